#include "host/cli/stimulus_column.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/cli/import_options.h"
#include "host/import/heading.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// The first channel is the response. Empty if no other is called light.
std::string channel_of_light(const Arguments& arguments) {
  ByteSource file(arguments.text("FILE"));
  if (is_recording(file)) return {};
  const std::unique_ptr<Recording> table = recording_from(std::move(file), arguments);
  for (std::size_t i = 1; i < table->channels.size(); ++i) {
    const Heading heading(table->channels[i].name, Sought::kResponse);
    for (const char* word : {"light", "stimulus"}) {
      if (std::ranges::count(heading.words, word) > 0) return std::to_string(i);
    }
  }
  return {};
}

}  // namespace

void add_stimulus_column(NumberTable& sweeps, const Arguments& arguments) {
  const std::string path = arguments.text("FILE");
  if (std::error_code unreadable; !std::filesystem::is_regular_file(path, unreadable)) {
    if (!arguments.has("--stimulus")) return;
    throw InputError(fmt::format("{}: --stimulus needs a file, which can be read twice", path));
  }
  const std::string channel =
      arguments.has("--stimulus") ? arguments.text("--stimulus") : channel_of_light(arguments);
  if (channel.empty()) return;
  // One course of light may serve all repeats, so what chooses among those does not hold for it.
  Arguments of_light = arguments;
  for (const char* flag : {"--select", "--skip", "--spike-threshold", "--baseline-ms"})
    of_light.values[flag].clear();
  if (arguments.has("--stimulus")) of_light.values["--columns"].clear();
  of_light.values["--channel"] = {channel};
  const ChosenSweeps light = sweeps_from(ByteSource(path), of_light);
  if (light.length() != sweeps.lines.size()) {
    throw InputError(fmt::format("{}: the stimulus has {} samples, and the response {}", path,
                                 light.length(), sweeps.lines.size()));
  }
  NumberColumn& column = sweeps.columns.emplace_back(NumberColumn{.header = "stimulus"});
  light.average([&](std::size_t, const Moments& each) { column.values.push_back(each.mean); });
}

}  // namespace photorig

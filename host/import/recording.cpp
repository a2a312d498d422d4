#include "host/import/recording.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/import/abf.h"
#include "host/import/atf.h"
#include "host/import/readers/mat_file.h"
#include "host/import/readers/mat_recording.h"
#include "host/import/readers/text_exports.h"
#include "host/import/readers/winwcp.h"
#include "host/import/sweep_table.h"
#include "protocols/errors.h"

namespace photorig {

void Recording::read_values(std::size_t channel, std::size_t sweep, std::size_t first,
                            std::size_t count, std::vector<double>& values) {
  const Samples samples = read(channel, sweep, first, count);
  const double scale = channels[channel].scale;
  const double offset = channels[channel].offset;
  values.resize(count);
  std::visit(
      [&](const auto* stored) {
        for (std::size_t i = 0; i < count; ++i) {
          values[i] = offset + scale * static_cast<double>(stored[i * samples.stride]);
        }
      },
      samples.first);
}

std::size_t Recording::find_channel(std::string_view wanted) const {
  std::vector<std::string> choices;
  std::vector<std::size_t> named;
  for (std::size_t i = 0; i < channels.size(); ++i) {
    if (wanted == std::to_string(i)) return i;
    const std::string& each = channels[i].name;
    if (!each.empty() && lower_case(each) == lower_case(wanted)) named.push_back(i);
    choices.push_back(each.empty() ? std::to_string(i) : fmt::format("{} ({})", i, each));
  }
  if (named.size() == 1) return named.front();
  refuse(fmt::format("there is {} channel {}. The file has {}channel{} {}",
                     named.empty() ? "no" : "more than one", wanted,
                     channels.size() == 1 ? "only " : "", channels.size() == 1 ? "" : "s",
                     fmt::join(choices, ", ")));
}

double Recording::interval_of(std::size_t channel) const {
  const std::optional<ChannelClock>& clock = channels[channel].clock;
  return clock ? clock->interval_s : interval_s;
}

void Recording::refuse(std::string_view cause) const {
  throw InputError(fmt::format("{}: {}", name, cause));
}

bool is_recording(const ByteSource& file) {
  return is_abf(file) || is_atf(file) || is_winwcp(file) || is_mat(file) || find_text_export(file);
}

std::unique_ptr<Recording> open_recording(ByteSource file, const ReadingOptions& options) {
  if (file.size() == 0) file.refuse("the file is empty");
  if (is_mat(file)) return open_mat(file, options);
  if (options.rate_hz) file.refuse("--rate-hz is only for a MAT file of plain matrices");
  if (is_abf(file)) return open_abf(std::move(file));
  if (is_atf(file)) return open_atf(std::move(file).text(), options.time_unit_s);
  if (is_winwcp(file)) return open_winwcp(std::move(file));
  const std::optional<TextExport> kind = find_text_export(file);
  if (kind && !(kind->may_be_table && options.columns == TableColumns::kSweeps)) {
    ExportText text(std::move(file).text(), kind->separator, options.time_unit_s.value_or(1));
    return kind->read(text);
  }
  return recording_from_table(parse_labelled_table(std::move(file).text()), options);
}

}  // namespace photorig

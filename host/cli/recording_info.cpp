#include "host/cli/recording_info.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/cli/output.h"
#include "host/import/recording.h"
#include "protocols/control/rpc.h"
#include "protocols/errors.h"

namespace photorig {

bool names_a_recording(const std::string& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return false;
  const ByteSource file(path);
  return file.start(15) != "SQLite format 3" && is_recording(file);
}

void print_recording_info(const std::string& path, bool json) {
  const std::unique_ptr<Recording> recording = open_recording(ByteSource(path));
  for (const std::string& warning : recording->warnings) print_warning(warning);
  Json channels = Json::array();
  std::string text = fmt::format("{}: a recording, in the format {}\n", path, recording->format);
  for (std::size_t i = 0; i < recording->channels.size(); ++i) {
    const RecordedChannel& its = recording->channels[i];
    const auto [shortest, longest] = std::ranges::minmax(its.sweep_lengths);
    const double interval_s = recording->interval_of(i);
    channels.push_back({{"channel", i},
                        {"name", its.name},
                        {"unit", its.unit},
                        {"sweeps", its.sweep_lengths.size()},
                        {"rejected_sweeps", its.set_aside.size()},
                        {"samples", shortest},
                        {"rate_hz", interval_s > 0 ? Json(1 / interval_s) : Json()}});
    text +=
        fmt::format("channel {}: {} ({}, {}), {} sweeps of {}{} samples, {} left out\n", i,
                    its.name, its.unit.empty() ? "no unit" : its.unit,
                    interval_s > 0 ? fmt::format("{:g} Hz", 1 / interval_s) : "no even rate",
                    its.sweep_lengths.size(), shortest,
                    longest > shortest ? fmt::format(" to {}", longest) : "", its.set_aside.size());
  }
  fmt::print("{}",
             json ? rpc::to_line({{"format", recording->format}, {"channels", channels}}) : text);
}

void refuse_to_replay_a_recording(const std::string& path) {
  if (!names_a_recording(path)) return;
  throw InputError(fmt::format(
      "{}: this is another program's recording, and holds no experiment to replay. `photorig "
      "average` and `photorig fit` take it",
      path));
}

}  // namespace photorig

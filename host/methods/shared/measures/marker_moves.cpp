#include "host/methods/shared/measures/marker_moves.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/methods/analysed_session.h"
#include "host/methods/shared/measures/session_measures.h"
#include "host/session/amendment.h"
#include "protocols/errors.h"

namespace photorig {

void check_marker_time(double time_ms, double end_ms) {
  if (time_ms > 0 && time_ms <= end_ms) return;
  throw InputError(fmt::format(
      "a marker must lie after the flash and within the sweep, which ends at {:g} ms, and {:g} ms "
      "does not",
      end_ms, time_ms));
}

MarkerMove checked_move(const std::filesystem::path& path, MarkerMove move, bool is_writer) {
  if (move.marker != kAMarker && move.marker != kBMarker)
    throw InputError(fmt::format("there is no marker {:?}. An ERG has a and b", move.marker));
  AnalysedSession session(path, is_writer);
  const std::vector<ExperimentSummary>& all = session.summary().experiments;
  if (std::ranges::count(all, move.experiment, &ExperimentSummary::number) == 0)
    throw InputError(fmt::format("there is no experiment {}", move.experiment));
  if (move.input.empty()) move.input = session.summary().channels.at(kResponseChannel).name;
  session.use_input(move.input);
  const std::map<int, AveragedResponse> responses = responses_of(*session.analyse(move.experiment));
  const auto found = responses.find(move.condition);
  if (found == responses.end()) {
    throw InputError(
        fmt::format("experiment {} has no averaged response to a flash as condition {}",
                    move.experiment, move.condition));
  }
  const AveragedResponse& response = found->second;
  if (move.time_ms)
    check_marker_time(*move.time_ms,
                      response.time_ms(static_cast<double>(response.mean.size() - 1)));
  return move;
}

std::vector<std::string> move_marker(const std::filesystem::path& session, const MarkerMove& move) {
  const Event event = marker_event(checked_move(session, move));
  const auto record = [&](Database& draft) {
    add_last_event(draft, event);
    return true;
  };
  return amend_session(session, record).warnings;
}

}  // namespace photorig

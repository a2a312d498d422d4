// A replay's session holds its future too, which the window must not give away.
#pragma once

#include <map>

#include "host/gui/session_results.h"

namespace photorig::gui {

// `played` has the sweeps so far of each experiment that has left the queue.
inline void keep_replayed_part(SessionSummary& summary, const std::map<int, std::int64_t>& played) {
  for (ExperimentSummary& each : summary.experiments) {
    const auto found = played.find(each.number);
    const bool begun = found != played.end();
    if (begun && found->second >= each.sweeps + each.rejected_sweeps) continue;
    each.state = begun ? run_state::kRunning : run_state::kQueued;
    each.sweeps = begun ? found->second : 0;
    each.rejected_sweeps = 0;
  }
}

}  // namespace photorig::gui

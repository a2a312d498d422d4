// A session's particulars, as names and values.
#pragma once

#include <string>
#include <vector>

#include "host/gui/session_results.h"

namespace photorig::gui {

// A value is empty if it was not given.
std::vector<std::vector<std::string>> session_facts(const SessionContents& contents);

// "Pulse, cell 2"
std::string experiment_title(const ExperimentSummary& experiment);
// "done, 32 sweeps, 1 left out"
std::string experiment_text(const ExperimentSummary& experiment);

}  // namespace photorig::gui

// The engine's state and results as messages.
#pragma once

#include "host/daemon/mail.h"
#include "host/engine/engine_status.h"
#include "protocols/control/messages.h"

namespace photorig {

// Each of these is quick, and leaves the work to whoever writes the draft.
TextDraft status_draft(EngineStatus status);
TextDraft session_draft(RunReport run, std::optional<int> first_experiment = {});
TextDraft results_draft(ResultsReport results);
// These two are whole notifications.
TextDraft event_draft(EventReport report);
TextDraft sweep_draft(SweepReport report);

// Those that the daemon makes once the experiment has ended.
std::vector<std::string> fits_to_come(const ResultsReport& results);

}  // namespace photorig

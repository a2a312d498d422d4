// The engine's state and results as JSON.
#pragma once

#include "host/daemon/mail.h"
#include "host/engine/engine_status.h"
#include "protocols/control/rpc.h"

namespace photorig {

TextDraft plain_draft(Json value);
// `object`, with one more member.
TextDraft nested_draft(Json object, const char* key, TextDraft member);

// Each of these is quick, and leaves the work to whoever writes the draft.
// With each table as a list of objects, and the members of `more`.
TextDraft results_draft(ResultsReport results, Json more = Json::object());
TextDraft run_draft(RunReport run, Json more = Json::object());
TextDraft status_draft(EngineStatus status);

Json light_report(const LightReport& light);

}  // namespace photorig

// The requests that need a rig, and so are refused by a replay.
#pragma once

#include <string>

#include "host/daemon/mail.h"
#include "host/engine/engine.h"
#include "protocols/control/rpc.h"

namespace photorig {

bool is_by_hand(const std::string& method);
// On the rig's loop. Gives the answer.
Task<TextDraft> carry_out_on_rig(Engine& engine, const std::string& method, const Json& params);
// On any thread.
Json check_experiments(const Planner& planner, const Json& params);

}  // namespace photorig

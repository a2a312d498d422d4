// The requests that need a rig, and so are refused by a replay.
#pragma once

#include "host/daemon/mail.h"
#include "host/engine/engine.h"
#include "protocols/control/messages.h"
#include "protocols/control/rpc.h"

namespace photorig {

bool is_by_hand(Verb verb);
// On the rig's loop. Gives the answer.
Task<TextDraft> carry_out_on_rig(Engine& engine, Verb verb, const Json& params);
// On any thread.
message::Checked check_experiments(const Planner& planner, const Json& params);

}  // namespace photorig

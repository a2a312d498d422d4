// What an experiment will play, for a small plot before it runs.
#pragma once

#include "protocols/control/messages.h"
#include "protocols/stimulus/plan.h"

namespace photorig {

// The first sweep of each condition with the pause before it, or two sweeps of an only condition.
// The adaptation is left out. It uses the plan up.
message::Stimulus preview_of(Plan& plan, const Apparatus& apparatus);

}  // namespace photorig

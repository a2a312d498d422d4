// Refusing beforehand what the board could not play, or its firmware's caps would cut off.
#pragma once

#include "host/methods/method.h"

namespace photorig {

// Throws InputError. The level's cap is checked as the plan is made, by LightRange.
// `made` is the experiment's plan, which saves making another if it can be copied.
void check_playable(const Experiment& experiment, const Apparatus& apparatus, bool streams,
                    const Plan* made = nullptr);

}  // namespace photorig

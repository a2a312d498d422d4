// Refusing beforehand what the board could not play, or its firmware's caps would cut off.
#pragma once

#include "host/methods/method.h"

namespace photorig {

// Throws InputError. The level's cap is checked as the plan is made, by LightRange.
void check_playable(const Experiment& experiment, const Apparatus& apparatus, bool streams);

}  // namespace photorig

// Refusing beforehand what the firmware's caps would cut off.
#pragma once

#include "host/methods/method.h"

namespace photorig {

// Throws InputError if the experiment would keep the shutter open for longer than the rig allows.
// The level's cap is checked as the plan is made, by LightRange.
void check_shutter_cap(const Experiment& experiment, const Apparatus& apparatus);

}  // namespace photorig

// What the current after a step of voltage says of the pipette and of the membrane.
#pragma once

#include "host/methods/fit.h"
#include "host/methods/models/electrode/step_sweeps.h"

namespace photorig {

// The sweeps have nA in place of mV and the reverse, so each of their MOhm is a microsiemens.
// Throws InputError if they give no number.
FitResult fit_clamp_steps(const StepSweeps& sweeps);

}  // namespace photorig

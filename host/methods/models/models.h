// The fits that methods' records may name. Each is made in its own folder.
#pragma once

#include "host/methods/fit.h"

namespace photorig {

FitKind bumps_fit();
FitKind cascade_fit();
FitKind intensity_fit();
FitKind lead_fit();
FitKind pigment_fit();
FitKind power_law_fit();

}  // namespace photorig

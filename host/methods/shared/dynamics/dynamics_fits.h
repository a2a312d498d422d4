// The fits of a cell's dynamics and range: Marimont's, Pinter's and Thorson's.
#pragma once

#include "host/methods/fit.h"

namespace photorig {

// The kinds, one a file.
FitKind cascade_fit();
FitKind intensity_fit();
FitKind lead_fit();
FitKind power_law_fit();

inline std::vector<FitKind> dynamics_fits() {
  return {cascade_fit(), intensity_fit(), lead_fit(), power_law_fit()};
}

}  // namespace photorig

// The columns and figures that the fits of a cell's dynamics share.
#pragma once

#include "host/methods/presentation.h"

namespace photorig::display {

inline FitColumn time_column() { return {"time_s", "Time (s)"}; }
inline FitColumn frequency_column() { return {"frequency_hz", "Frequency (Hz)", true}; }

inline std::vector<FitColumn> response_panels() {
  return {{"response", "Response (UNIT)", false, "", "fitted"}, {"residual", "Residual (UNIT)"}};
}

// Of gain_and_phase_residuals().
inline FitFigure gain_figure() {
  return {"gain",
          frequency_column(),
          {{"gain", "Gain (UNIT/level)", true, "", "fitted_gain"},
           {"residual_gain", "Residual (UNIT/level)"}}};
}
inline FitFigure phase_figure() {
  return {"phase",
          frequency_column(),
          {{"phase_deg", "Phase (°)", false, "", "fitted_phase_deg"},
           {"residual_phase_deg", "Residual (°)"}}};
}

}  // namespace photorig::display

#include "host/methods/shared/dynamics/dynamics_presentation.h"

namespace photorig::display {

FitPresentation present_cascade_fit() {
  FitPresentation its;
  its.figures = {{"",
                  time_column(),
                  {{"response_mv", "Response (mV)", false, "", "fitted_mv"},
                   {"residual_mv", "Residual (mV)"}}},
                 gain_figure(),
                 phase_figure()};
  its.layout.usual_headers.push_back({"sweep", "time_s", "level", "response_mv"});
  its.layout.has_times = true;
  its.layout.converts_response = true;
  its.headlines = {"stages", "tau_ms", "feedback_mv", "sensitivity_mv"};
  its.ratios = {"sensitivity_mv"};
  return its;
}

}  // namespace photorig::display

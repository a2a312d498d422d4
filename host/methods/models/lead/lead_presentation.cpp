#include "host/methods/shared/dynamics/dynamics_presentation.h"

namespace photorig::display {

FitPresentation present_lead_fit() {
  FitPresentation its;
  its.figures = {gain_figure(), phase_figure()};
  its.layout.usual_headers.push_back({"frequency_hz", "gain", "phase_deg"});
  its.headlines = {"k", "tau_s"};
  its.ratios = {"k", "gain"};
  return its;
}

}  // namespace photorig::display

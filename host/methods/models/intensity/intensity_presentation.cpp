#include "host/methods/shared/dynamics/dynamics_presentation.h"

namespace photorig::display {

FitPresentation present_intensity_fit() {
  FitPresentation its;
  its.figures = {{"", {"intensity", "Intensity (level)", true}, response_panels()},
                 {"steady", {"log_intensity", "Level (log units)"}, response_panels()}};
  its.headlines = {"v_max", "half_intensity", "exponent"};
  its.ratios = {"half_intensity"};
  its.layout.usual_headers.push_back({"intensity", "response"});
  return its;
}

}  // namespace photorig::display

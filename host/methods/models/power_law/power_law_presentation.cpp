#include "host/methods/shared/dynamics/dynamics_presentation.h"

namespace photorig::display {

FitPresentation present_power_law_fit() {
  FitPresentation its;
  its.figures = {{"step", {"time_s", "Time (s)", true}, response_panels()},
                 gain_figure(),
                 phase_figure(),
                 {"rates",
                  {"rate_per_s", "Rate (1/s)", true},
                  {{"weight_per_decade", "Weight per decade", false, "weight_per_decade_se"}}}};
  its.layout.recording = FitLayout::Takes::kTheirMean;
  its.layout.usual_headers.push_back({"frequency_hz", "gain", "phase_deg"});
  its.layout.usual_headers.push_back({"time_s", "response"});
  its.layout.has_times = true;
  its.headlines = {"k"};
  its.ratios = {"gain_at_1_hz"};
  return its;
}

}  // namespace photorig::display

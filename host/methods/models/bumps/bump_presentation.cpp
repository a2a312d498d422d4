#include "host/methods/shared/dynamics/dynamics_presentation.h"

namespace photorig::display {

FitPresentation present_bumps_fit() {
  FitPresentation its;
  its.figures = {{"noise",
                  frequency_column(),
                  {{"power", "Relative power", true, "power_se", "fit"},
                   {"residual_log", "Residual (log)", false, "residual_se_log"}}},
                 {"course",
                  time_column(),
                  {{"rate_per_s", "Rate (1/s)", false, "rate_se_per_s"},
                   {"amplitude_UNIT", "Height (UNIT)", false, "amplitude_se_UNIT"}}},
                 {"moments",
                  time_column(),
                  {{"mean_UNIT", "Mean (UNIT)", false, "mean_se_UNIT"},
                   {"variance_UNIT2", "Variance (UNIT²)", false, "variance_se_UNIT2"}}},
                 {"levels",
                  {"level", "Flash (level)", true},
                  {{"bumps_per_flash", "Bumps", true, "bumps_per_flash_se"},
                   {"mean_amplitude_UNIT", "Height (UNIT)", false, "mean_amplitude_se_UNIT"}}}};
  its.layout.table = FitLayout::Holds::kSweeps;
  its.layout.recording = FitLayout::Takes::kEachSweep;
  its.headlines = {"mean_amplitude_mv", "mean_amplitude_na", "duration_ms", "bumps_per_flash"};
  its.ratios = {"bumps_per_flash"};
  return its;
}

}  // namespace photorig::display

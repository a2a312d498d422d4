// The acceptance angle: the full width at half height of a Gaussian in sensitivity.
#pragma once

#include "host/methods/shared/flashes/axis_analysis.h"
#include "host/methods/shared/flashes/flash_presentation.h"

namespace photorig {

struct ReceptiveField {
  double peak = 1;
  double axis_deg = 0;
  double width_deg = 0;
};

// Roughly, from sensitivities that weigh alike. Some are above 0.
ReceptiveField rough_field(std::span<const double> angles_deg,
                           std::span<const double> sensitivities);

// `source_deg` is the light's diameter as the eye sees it. Throws InputError unless the angles show
// the field's top and its flanks.
AxisFit fit_angular(const Tuning& tuning, double source_deg);

FitKind angular_fit();
display::AxisWords angular_words();

}  // namespace photorig

// Polarisation sensitivity: S = a (1 + m cos 2(angle - best)), and PS = (1 + m) / (1 - m).
#pragma once

#include "host/methods/shared/flashes/axis_analysis.h"
#include "host/methods/shared/flashes/flash_presentation.h"

namespace photorig {

// Throws InputError if they leave too wide a gap.
void require_half_turn(std::vector<double> angles_deg);
// `degree` is that to which the polariser polarises. Throws InputError for too few angles.
AxisFit fit_polarisation(const Tuning& tuning, double degree);

FitKind polarisation_fit();
display::AxisWords polarisation_words();

}  // namespace photorig

// Light as a paper's legend gives it: in photons where the rig is calibrated, else in log units.
#pragma once

#include <string>

#include "host/results/tables.h"

namespace photorig::display {

// With so many significant digits and a true minus: "−0.25", "3.2×10¹²", "10⁻⁵".
std::string typeset(double value, int digits);
// The same, always with a power of ten.
std::string as_power(double value, int digits);

// "3.2×10¹² photons/cm²/s". If `photons_per_cm2_s` is NaN, counted from level 1: "−4.15 log units".
std::string light_text(double level, double photons_per_cm2_s);
// With the photons that a table `conditions` or `bode` has for that mean level.
std::string mean_light_text(double level, const Table& table);

}  // namespace photorig::display

// What lies between the light and a cell's own model: its view.
#pragma once

#include <cmath>
#include <numbers>

namespace photorig::sim {

// Each gives the share of the light that counts, with 1 at its best angle.
struct View {
  double polarisation_sensitivity = 1;
  double polarisation_angle_deg = 0;
  double acceptance_angle_deg = 2;  // the full width at half height
  double optical_axis_deg = 0;

  double through_polariser(double degrees) const {
    const double along = std::cos((degrees - polarisation_angle_deg) * std::numbers::pi / 180);
    return std::lerp(1 / polarisation_sensitivity, 1.0, along * along);
  }
  double from_angle(double degrees) const {
    const double half_widths =
        2 * std::remainder(degrees - optical_axis_deg, 360) / acceptance_angle_deg;
    return std::exp2(-half_widths * half_widths);
  }
};

}  // namespace photorig::sim

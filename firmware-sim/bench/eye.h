// What lies between the light or the current and a cell's own model: its view and its membrane.
#pragma once

#include <cmath>
#include <numbers>

#include "firmware-sim/cells/cell.h"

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

struct MembraneSettings {
  double input_resistance_mohm = 30;
  double tau_s = 0.006;
  double bridge_error_mohm = 0;  // the electrode's resistance, less what the bridge takes off
};

// What an injected current adds to the electrode's potential.
class Membrane {
 public:
  explicit Membrane(const MembraneSettings& settings) : settings_(settings) {}

  void set_current_na(double current_na) { current_na_ = current_na; }
  void advance(double interval_s) {
    const double final_mv = current_na_ * settings_.input_resistance_mohm;
    if (mv_ == final_mv) return;
    const double left_mv = (mv_ - final_mv) * std::exp(-interval_s / settings_.tau_s);
    mv_ = final_mv + (std::abs(left_mv) < kNegligible ? 0 : left_mv);
  }

  double across_cell_mv() const { return mv_; }
  double across_bridge_mv() const { return current_na_ * settings_.bridge_error_mohm; }

 private:
  MembraneSettings settings_;
  double current_na_ = 0;
  double mv_ = 0;
};

}  // namespace photorig::sim

// The cascade of Fuortes and Hodgkin:  tau dv_i/dt = v_(i-1) - v_i (1 + v_j / w),  v_0 = S * level.
#pragma once

#include <complex>
#include <span>

#include "host/numerics/trace.h"

namespace photorig {

inline constexpr int kMostCascadeStages = 20;

struct CascadeModel {
  int stages = 1;
  int feedback_stage = 1;
  double tau_s = 0;
  // Both are negative for a response that goes down.
  double feedback_mv = 0;
  double sensitivity_mv = 0;
  // A lead network after the last stage:  1 - sag / (s + recovery).
  double sag_per_s = 0;
  double recovery_per_s = 0;
  // A dead time.
  double delay_s = 0;

  double steady_mv(double level) const;

  // For small signals about a steady level, in mV per unit of level.
  std::complex<double> transfer(double level, double radians_per_s) const;

  // Fills `means_mv` with the response in each bin, from its steady value at `adapted_level`. False
  // if the equations are so stiff that they would need steps below `shortest_step_s`.
  bool respond(double adapted_level, std::span<const LightChange> changes,
               std::span<const Bin> bins, double shortest_step_s, std::span<double> means_mv) const;
};

}  // namespace photorig

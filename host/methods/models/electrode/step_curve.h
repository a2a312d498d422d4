// The curve through the mean response to a step: a jump, and as many exponentials as the data
// demand, perhaps behind a low-pass filter. It does not say which of them is the membrane.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "host/methods/fit.h"
#include "host/methods/models/electrode/step_sweeps.h"

namespace photorig {

struct StepCurve {
  struct Charging {
    double tau_s = 0;
    double mohm = 0;
  };

  double jump_mohm = 0;
  std::vector<Charging> chargings;  // the fastest first
  double filter_delay_s = 0;

  double total_mohm() const;
  // That long after the current was switched on for good.
  double mohm_after(double time_s) const;
};

inline constexpr const char* kMisfitWarning =
    "the curve does not describe the response, and the errors are widened for that. Look at the "
    "residuals, and check when the step begins and ends";

// Whether chance would hardly give it.
bool stands_out(const Estimate& estimate);

class FittedStep {
 public:
  // `sweeps` must have one at least, and outlive this.
  explicit FittedStep(const StepSweeps& sweeps);

  const StepCurve& curve() const { return curve_; }
  // Of any smooth function of the curve, with its error.
  Estimate estimate(std::string name, std::string unit,
                    const std::function<double(const StepCurve&)>& of) const;
  // The logarithm of a charging's time constant after the offset over that after the onset. None
  // if the sweeps do not show the offset.
  std::optional<Estimate> asymmetry(std::size_t charging) const;
  // time_s, and response, fitted and residual with that unit, in each bin and from the baseline.
  FitTable residual_table(std::string_view unit) const;
  // The rms over the bins of what the curve leaves, if noise cannot explain it. Otherwise 0.
  double misfit_mohm() const { return misfit_mohm_; }

 private:
  Estimate along(const std::vector<double>& whitened_weights, Estimate estimate) const;

  const StepSweeps& sweeps_;
  StepCurve curve_;
  std::vector<double> fitted_mohm_;
  double misfit_mohm_ = 0;
  double excess_ = 1;  // by which a misfit widens the errors
  // Matrices by columns. The others are of bins that the first has made independent.
  std::vector<double> whitening_;
  std::vector<double> slopes_;  // by the curve's parameters, and then the baseline's
  std::vector<double> residuals_;
};

}  // namespace photorig

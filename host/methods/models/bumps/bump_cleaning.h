// Takes out of an ensemble what is not its bumps, before their noise is analysed.
#pragma once

#include "host/methods/models/bumps/bump_ensemble.h"
#include "host/numerics/stable_period.h"

namespace photorig {

struct CleanEnsemble {
  // Without hum, pick-up, spikes, drift and run-down. The response goes up from an early baseline.
  Ensemble ensemble;
  StablePeriod period;  // the sweeps that are left
  std::vector<std::string> warnings;

  // The logarithm of the first response's size over the mean, if a steady change was found. The
  // error also counts a loss that is only hinted at.
  double log_start = 0;
  double log_start_se = 0;

  // Near the response's peak, without the recording's noise: its standard deviation over its mean.
  double relative_scatter = 0;
  double variance_rise = 0;        // the variance there, over that of the quiet time
  double response_duration_s = 0;  // as a bump's T
  bool cropped = false;            // the sweeps were far longer than the response

  // For the user, if those figures are why no bumps can be told.
  std::string why_no_bumps() const;
};

// Throws InputError, also if the responses vary no more than the noise between them.
CleanEnsemble clean_ensemble(Ensemble ensemble, const BumpOptions& options);

}  // namespace photorig

// Thorson's method run backwards: from a response to a weighting over rate constants.
#pragma once

#include <span>

#include "host/methods/shared/dynamics/frequency_response.h"

namespace photorig {

// Both give the table "rate_weights", with weights that are positive and smooth in log rate.

// response = c + sum of w exp(-a t), for a response above 0.
FitTable rate_weights_of_step(std::span<const double> times_s, std::span<const double> response);

// H = c + sum of w s / (s + a), for points of rising frequency.
FitTable rate_weights_of_transfer(const std::vector<GainAndPhase>& points, bool with_delay);

// Their errors take the points as independent. `factor` is what slow noise did to the error of k.
void widen_rate_weights(FitTable& weights, double factor);

}  // namespace photorig

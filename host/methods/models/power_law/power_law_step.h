// Thorson's power law in a step response, and the verdict on any fit of that law.
#pragma once

#include "host/methods/fit.h"
#include "host/numerics/trace.h"

namespace photorig {

// Time 0 is the onset, and what comes before is the baseline. Without `from_s`, the fit begins once
// the response has risen.
FitResult fit_power_law_step(Trace step, std::optional<double> from_s, double to_s);

struct PowerLawMiss {
  std::string data;  // "gain" or "response"
  // The rms of the whole miss and of what noise does not explain, over that of the data's
  // variation.
  double whole = 0;
  double systematic = 0;
  std::string caveat;
};

// Adds any warning to a result that has its k. Throws InputError if the data are flat.
void judge_power_law(const PowerLawMiss& miss, FitResult& result);

}  // namespace photorig

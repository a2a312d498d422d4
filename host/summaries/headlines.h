// The few estimates that sum a fit up, in words.
#pragma once

#include <string>
#include <vector>

#include "host/methods/fit.h"
#include "host/results/wording.h"

namespace photorig::display {

struct Headline {
  Estimate estimate;
  std::string name;  // "λmax"
  std::string text;  // "540.2 ± 0.8 nm", with the standard error
};

// Those of the kind's headlines that this fit has.
std::vector<Headline> headlines_of(const FitKind& kind, const FitResult& fit);

// For an estimate named NAME_lower_bound or NAME_upper_bound: the one that it bounds.
std::optional<Estimate> bounded_by(const Estimate& estimate);
// With a capital. The fit knows the unit of an estimate that is in the response's.
Quantity quantity_in(const FitResult& fit, const Estimate& estimate);
// What the fit's label KEY_is says of an estimate that was not plainly measured; or nothing.
std::string caveat_of(const FitResult& fit, const Estimate& estimate);

}  // namespace photorig::display

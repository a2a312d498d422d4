// One figure for each visit to a wavelength. The criteria of a ramp share the cell's state at that
// moment, so they are not independent readings.
#pragma once

#include <map>
#include <span>
#include <vector>

#include "host/methods/shared/scanning/response_shifts.h"
#include "host/methods/shared/scanning/spectral.h"

namespace photorig {

struct Visit {
  enum class Kind { kValue, kUpperBound, kLowerBound };

  double wavelength_nm = 0;
  double log_sensitivity = 0;
  Kind kind = Kind::kValue;
  double time_s = 0;
  std::int64_t sweep = 0;  // its last
  // These two come from refine_visits(), and are 0 from pool_criteria().
  // The standard error of this one visit, from the noise in the scan's traces, and with an
  // allowance for changes of gain that no trace shows. It is independent from visit to visit, and
  // leaves out run-down. A bound has its margin already, and here the error of a usual value.
  double se_log = 0;
  // The error that repeats do not lessen, from the shape of the response curve. It matters only for
  // responses far smaller than the rest.
  double shape_se_log = 0;
};

using Visits = std::vector<Visit>;

// Shifts each criterion onto the one with most values, by their mean difference within visits, and
// averages. A visit without a value gives its tightest bound, and one with faults alone nothing.
Visits pool_criteria(std::span<const Reading> readings);

// The same visits on the same scale, each estimated from its whole course. `courses` go by the
// visit's sweep; one without a visit only helps to find the curve. An upper bound becomes a value
// where most visits to its wavelength gave one, and a value that is lost in the noise becomes a
// bound.
// A visit that made no reading comes as an upper bound of -infinity, and is kept only as a value.
Visits refine_visits(Visits pooled, const std::map<std::int64_t, ResponseCourse>& courses);

}  // namespace photorig

// A scan's one best curve, from its visits, with the cell's run-down taken out.
#pragma once

#include <optional>
#include <vector>

#include "host/methods/shared/scanning/visits.h"
#include "host/quality/finding.h"
#include "host/results/table.h"

namespace photorig {

extern const TableSpec kSensitivityTable;

class SensitivityCurve {
 public:
  struct Point {
    double wavelength_nm = 0;
    Visit::Kind kind = Visit::Kind::kValue;
    double log_sensitivity = 0;  // or the bound; the largest value is 0
    // Of the distance from the largest value, and for that itself of its own visits. 0 for a bound.
    double se_log = 0;
    std::int64_t visits = 0;
  };

  // The visits have their errors. With `raw`, run-down is measured but left in.
  SensitivityCurve(const Visits& visits, bool raw);

  // In rising order of wavelength.
  const std::vector<Point>& points() const { return points_; }
  const Finding& run_down() const { return run_down_; }
  // By how much the first visit found the cell keener than later ones, if that is beyond doubt.
  std::optional<double> first_visit_excess_log() const { return first_excess_log_; }

 private:
  std::vector<Point> points_;
  Finding run_down_;
  std::optional<double> first_excess_log_;
};

}  // namespace photorig

// The slow change of a cell's sensitivity during a scan, from its visits to a reference wavelength.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "host/methods/shared/scanning/visits.h"

namespace photorig {

// A polynomial in time. Joining the visits by straight lines would pass their noise on in full.
class SensitivityDrift {
 public:
  // None without two values at the reference.
  static std::optional<SensitivityDrift> fit(std::span<const Visit> visits, double reference_nm);

  // In log units, since the first of those values.
  double at(double time_s) const;
  // The readings as they would have been at that time.
  std::vector<Reading> taken_from(std::vector<Reading> readings) const;
  Visits taken_from(Visits visits) const;
  // The scatter of the values about the polynomial. None if it passes through them all.
  std::optional<double> scatter_log() const { return scatter_log_; }

  // The terms' errors are independent. This is what one standard error of a term adds to at(), if
  // single visits scatter by 1.
  std::size_t terms() const { return coefficients_.size(); }
  double unit_error(std::size_t term, double time_s) const;

 private:
  // A step of the recurrence for polynomials that are orthonormal over the values' times.
  struct Step {
    double centre_s;
    double norm_s;
  };
  double basis(std::size_t degree, double time_s) const;

  double first_s_ = 0;
  double last_s_ = 0;
  double constant_ = 0;
  std::vector<Step> steps_;
  std::vector<double> coefficients_;  // from the linear term
  std::optional<double> scatter_log_;
};

}  // namespace photorig

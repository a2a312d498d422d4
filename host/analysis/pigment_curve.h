// One model of a pigment fitted to a spectrum, with the evidence that the spectrum gives it.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "host/analysis/pigment_models.h"
#include "host/analysis/pigment_spectrum.h"

namespace photorig {

// A point scatters by its visits' noise, which goes with its size, and by the cell's departure from
// the model, which is a share of the peak. The two are equal at the `crossover`, so the fit is
// logarithmic above it and linear below, where the tails would otherwise rule.
struct CurveAssumptions {
  const PigmentModel* model = nullptr;
  PigmentTemplate pigment = nullptr;
  double crossover = 1;  // as a share of the largest value
  bool runs_down = false;
  // The share of the points that count, where neighbours miss the curve together.
  double independence = 1;
};

class PigmentCurve {
 public:
  // The most promising places to start from, as a fit has several optima.
  static std::vector<PigmentCurve> starts(const PigmentSpectrum& spectrum,
                                          const CurveAssumptions& assumed);
  // The optimum nearest to this curve. None if the model does not admit it.
  std::optional<PigmentCurve> refitted(const PigmentSpectrum& spectrum,
                                       const CurveAssumptions& assumed) const;
  bool is_same_optimum(const PigmentCurve& other) const;

  const CurveAssumptions& assumed() const { return assumed_; }
  double lambda_max_nm() const;
  double se_nm() const;
  double degrees_of_freedom() const { return freedom_; }
  // The likelihood, integrated over the parameters' priors by Laplace's method.
  double log_evidence() const { return log_evidence_; }
  // Of single visits, and so without the departure from the model.
  double scatter_log() const;
  std::vector<double> shape_values() const;
  double run_down_log_per_min() const;
  // What the model's shape is multiplied by in the first scan, and its relative standard error.
  double amplitude() const;
  double amplitude_relative_se() const;
  // As a share of the scan's largest value.
  double at(std::size_t scan, double wavelength_nm, double minutes = 0) const;
  // Of each value's residual with that of the next wavelength.
  double neighbour_correlation(const PigmentSpectrum& spectrum) const;
  // By how much one more visit of the first scan would lessen the peak's variance, in nm².
  double gain_nm2(double wavelength_nm, double visits_so_far) const;

 private:
  std::size_t first_shape() const { return 1 + scans_; }
  double slope() const;
  // Fills one for each point, and returns all squares of the data, the repeats' included.
  double misses(const PigmentSpectrum& spectrum, std::span<double> out) const;
  // Each has a standard normal prior.
  double prior_miss(std::size_t parameter) const;

  CurveAssumptions assumed_;
  std::size_t scans_ = 0;
  // The peak in hundreds of nm, each scan's level, the shape's z, and the run-down's.
  std::vector<double> parameters_;
  std::vector<double> covariance_;
  double scatter_ = 0;  // of the misses
  double unit_ = 1;     // of the misses, in natural logarithms at the peak
  double freedom_ = 0;
  double log_evidence_ = 0;
};

}  // namespace photorig

// One model of a pigment fitted to a spectrum, with the evidence that the spectrum gives it.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "host/methods/models/pigment/pigment_errors.h"
#include "host/methods/models/pigment/pigment_models.h"

namespace photorig {

// How far a cell's curve lies from a model's.
struct Misfit {
  double rms = 0;  // as a share of the largest value
  double worst_nm = 0;
};

// The template misses measured honeybee receptors by up to 0.05, and those of Drosophila, with
// their screening and sensitising pigments, by 0.09 or more.
inline constexpr double kOrdinaryMisfit = 0.07;

struct CurveAssumptions {
  const PigmentModel* model = nullptr;
  PigmentTemplate pigment = nullptr;
  std::shared_ptr<const PointErrors> errors;  // of the spectrum that is fitted
};

class PigmentCurve {
 public:
  // What one more visit is expected to give, as a share of its scan's largest value.
  struct Forecast {
    double value;
    double variance;
    double with_peak_nm;  // their covariance
  };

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
  // That departure, over the range of peaks and as far as the points show it.
  const Misfit& departure() const { return departure_; }
  bool is_close() const { return assumed_.errors->sizes().is_close(); }
  // Of each miss with the next, beyond what the errors expect.
  double neighbour_correlation() const;
  std::vector<double> shape_values() const;
  double run_down_log_per_min() const;
  double run_down_se_log_per_min() const;
  // What the model's shape is multiplied by in the first scan, and its relative standard error.
  double amplitude() const;
  double amplitude_relative_se() const;
  // Near 1 at the peak, unless a filter dims it.
  double shape_at(double wavelength_nm) const;
  // As a share of the scan's largest value.
  double at(std::size_t scan, double wavelength_nm, double minutes = 0) const;
  // For a point of a scan that has yet to be measured; its value is not used.
  Forecast forecast(const PigmentSpectrum::Point& next) const;

 private:
  std::size_t first_shape() const { return 1 + scans_; }
  double run_down_spread() const { return assumed_.errors->sizes().run_down_log_per_min; }
  double slope() const;
  // The fitted values, and then their derivatives by each parameter in turn.
  std::vector<double> values_at(std::span<const PigmentSpectrum::Point> points,
                                bool with_derivatives) const;
  // Fills misses_, and returns all squares of the data, the repeats' included.
  double measure(const PigmentSpectrum& spectrum, bool with_derivatives);
  std::span<const double> column(std::size_t index) const;
  // Each has a standard normal prior. The slope is that of the miss.
  PointErrors::Miss prior_miss(std::size_t parameter) const;
  double prior_squares() const;
  // Sets the covariance and the evidence, and returns the gradient of half the squares.
  std::optional<std::vector<double>> linearise(const PigmentSpectrum& spectrum, double squares);
  bool descend(const PigmentSpectrum& spectrum, double squares, std::span<const double> step);
  void weigh_departure(const PigmentSpectrum& spectrum);

  CurveAssumptions assumed_;
  std::size_t scans_ = 0;
  // The peak in hundreds of nm, each scan's level, the shape's z, and the run-down's.
  std::vector<double> parameters_;
  std::vector<double> covariance_;
  std::size_t points_ = 0;
  std::vector<double> misses_;  // whitened, and then their derivatives by each parameter in turn
  double scatter_ = 0;          // of the misses
  double freedom_ = 0;
  double log_evidence_ = 0;
  Misfit departure_;
};

}  // namespace photorig

// The ways in which a spectrum's points may miss a pigment's model.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "host/methods/models/pigment/pigment_spectrum.h"

namespace photorig {

// A visit's noise goes with its size. These come on top, as shares of the peak for each unit of
// that noise.
struct ErrorSizes {
  double even = 0;  // noise that is the same in the tails as at the peak
  // The cell's own departure from the model. It changes smoothly with wavelength, so that no
  // repeats and no closer wavelengths lessen it.
  double departure = 0;
  // The prior sd of a steady change in sensitivity, which tilts the curve of a single run.
  double run_down_log_per_min = 0;
  double prior = 1;
  bool is_slight = false;  // the departure

  // A model that misses by no more than this has explained the curve.
  bool is_close() const { return departure == 0 || is_slight; }
};

// Rival accounts of the same data, from the most lenient to the strictest in the tails.
std::vector<ErrorSizes> error_sizes_for(const PigmentSpectrum& spectrum);

// Puts the points' misses on a scale where they are independent and scatter alike. That scale is
// logarithmic where the visits' noise rules, and linear in the tails, where the rest does.
class PointErrors {
 public:
  struct Miss {
    double size;
    double slope;  // its change with the fitted value
  };

  PointErrors(const PigmentSpectrum& spectrum, const ErrorSizes& sizes);

  const ErrorSizes& sizes() const { return sizes_; }
  // The misses are this many times their size in natural logarithms at the peak.
  double unit() const { return unit_; }
  // Makes the likelihoods under different sizes comparable.
  double log_jacobian() const { return log_jacobian_; }

  // A bound that the curve keeps to has none.
  Miss miss(std::size_t point, double fitted) const;
  // Takes out of each miss what those before it foretell.
  void whiten(std::span<double> misses) const;

  // The cell's departure at these places, where the model has these values, by the whitened misses.
  std::vector<double> departures(std::span<const PigmentSpectrum::Point> places,
                                 std::span<const double> values,
                                 std::span<const double> misses) const;
  // For a further visit that is expected to give `value`: the sd of its miss, as a share of the
  // peak for each unit of scatter, and that miss's correlation with the whitened ones.
  double spread_of(double value, double visits) const;
  std::vector<double> correlations_of(double wavelength_nm, double value, double visits) const;

 private:
  struct Scaled {
    PigmentSpectrum::Point point;
    double crossover;  // the value at which the visits' noise equals the rest
    double stabilised;
    double log_nm;
    double departing;  // the departure's share of the sd
  };

  double departure_at(double value) const;

  ErrorSizes sizes_;
  double unit_ = 1;
  double log_jacobian_ = 0;
  std::vector<Scaled> points_;
  std::vector<double> factor_;  // Cholesky's, of the correlations. Empty without a departure
};

}  // namespace photorig

// Errors that allow for slow noise. The noise of evenly spaced values is taken as white noise plus
// a part whose correlation decays exponentially. A short record leaves that part's size and time
// open, so all sizes and times are weighted by how well they explain it.
#pragma once

#include <span>
#include <vector>

namespace photorig {

class NoiseFit {
 public:
  struct Slow {
    double variance = 0;
    double correlation = 0;  // from one value to the next
  };

  // `values` are data or residuals. `columns` are what a fit may take out of them: a constant and a
  // time, say, or a model's derivatives. The time grows as values x columns^2 x log(values), so
  // long traces should come in bins.
  NoiseFit(std::span<const double> values, std::span<const std::vector<double>> columns);

  // With none, or with columns that depend on each other, all variances are NaN.
  double degrees_of_freedom() const { return freedom_; }
  // Whether the values show slow noise. If not, they count as independent.
  bool correlated() const;
  // How much better slow noise explains them than white noise does.
  double odds() const { return odds_; }
  double autocovariance(double lag) const;
  // Of the sum of weights[i] x values[i]. Any linear estimate is such a sum.
  double variance_of(std::span<const double> weights) const;
  // The same, with whatever slow noise the values cannot rule out: for decisions, such as to stop.
  double cautious_variance_of(std::span<const double> weights) const;
  // The same, if slow noise is known to be there. 0 where odds() is.
  double variance_with_slow(std::span<const double> weights) const;
  // Empty unless correlated().
  std::span<const Slow> slow() const;

 private:
  double freedom_ = 0;
  double independent_ = 0;  // the variance, if there is no slow noise
  double odds_ = 0;         // that there is
  double white_ = 0;        // if there is
  std::vector<Slow> slow_;
};

// Whether chance would give so large a value less than once in a thousand times.
bool beyond_doubt(double value, double se, double degrees_of_freedom);

}  // namespace photorig

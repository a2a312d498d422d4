// The sweeps of one pulse condition in fifty stretches, where noise counts for little: their sizes,
// their scatter and their baselines.
#pragma once

#include <span>
#include <vector>

#include "host/methods/shared/averaging/diagnostics.h"
#include "host/quality/series.h"

namespace photorig {

class PulseShape {
 public:
  // `response` is a whole sweep, from its baseline.
  void add(std::span<const double> response, std::size_t onset, double baseline, double time_s);

  // Sizes are then blind to these frequencies, in turns a sample.
  void ignore_hum(std::vector<double> turns) { hum_turns_ = std::move(turns); }

  std::int64_t n() const { return n_; }
  const Drift& drift() const { return drift_; }
  double peak() const;
  // From the first sweep's baseline to the last's, per second.
  double baseline_change() const;
  // Of the last stretch's mean. NaN for a single sweep.
  double end_se() const;

  // How the size went after the first sweep. Sizes are in the direction of `response`, a whole
  // sweep.
  TimeCourse size(std::span<const double> response, std::size_t onset) const;
  double first_size(std::span<const double> response, std::size_t onset) const;
  double first_s() const { return first_s_; }

  // (a - b) / (a + b) for responses of the sizes a and b to opposite pulses: 0 for a linear cell.
  static Diagnostic asymmetry(const PulseShape& up, const PulseShape& down);

 private:
  std::vector<double> direction_of(std::span<const double> response, std::size_t onset) const;
  // Of the sum of mean[i] x direction[i].
  double variance_along(std::span<const double> direction) const;

  std::int64_t n_ = 0;
  std::vector<double> mean_;
  std::vector<double> products_;  // of every two stretches' deviations
  Drift drift_;
  std::vector<double> hum_turns_;
  std::vector<double> first_;
  SweepSeries later_;
  double first_s_ = 0;
  double first_baseline_ = 0;
  double last_s_ = 0;
  double last_baseline_ = 0;
};

double mean_of(std::span<const double> values);
// By its size, whatever its sign.
double largest_of(std::span<const double> values);
// Of equal stretches, at most `count`. What is left over at the end is dropped.
std::vector<double> stretch_means(std::span<const double> values, std::size_t count);

}  // namespace photorig

// What each sweep or cycle measured, kept in bounded memory, and how it went over time.
#pragma once

#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "host/quality/noise.h"

namespace photorig {

// The mean of `count` consecutive values.
struct TimedMean {
  double time_s = 0;
  double value = 0;
  double count = 1;
};

// Holds at most 64 bins: when they are full, each two become one.
class SweepSeries {
 public:
  // Always as many values.
  void add(double time_s, std::span<const double> values);

  // Each bin's sum of values[i] x direction[i].
  std::vector<TimedMean> along(std::span<const double> direction) const;
  std::vector<TimedMean> of(std::size_t index) const;

 private:
  struct Bin {
    double count = 0;
    double times_s = 0;
    std::vector<double> sums;
  };

  std::vector<Bin> bins_;
  double full_count_ = 1;
};

// A series' mean and straight line, with errors from its own correlation. Errors that the series is
// too short to give are NaN.
struct TimeCourse {
  TimeCourse() = default;
  explicit TimeCourse(std::span<const TimedMean> series);

  double mean = 0;
  double se = NAN;
  double independent_se = NAN;  // as if there were no slow noise
  double se_if_slow = NAN;      // as if there were some. 0 if the series is too short to size it
  double freedom = 0;

  double middle_s = 0;
  double time_variance = 0;
  double slope = 0;
  // With whatever slow noise the series cannot rule out.
  double slope_se = NAN;
  double se_about_line = NAN;
  double independent_se_about_line = NAN;
  double se_about_line_if_slow = NAN;

  // That there is slow noise about the line.
  double slow_odds = 0;
  // What the noise about the line gives a mean over that time. NaN from under four values.
  double variance_over(double duration_s) const;

 private:
  double step_s_ = 0;
  double white_ = NAN;
  std::vector<NoiseFit::Slow> slow_;
};

}  // namespace photorig

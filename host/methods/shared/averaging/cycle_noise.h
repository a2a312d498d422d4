// The error of a phasor's mean over cycles. Noise that adds to the response is the same along and
// across the phasor, and is new in each cycle. A sensitivity that wanders is neither, and a short
// run of cycles can hardly show it. But it moves the baseline too, and by several times as much.
#pragma once

#include <span>

#include "host/numerics/phasor.h"
#include "host/quality/series.h"

namespace photorig {

// One value a cycle: the baseline, or one part of a phasor.
struct CycleCourse : TimeCourse {
  CycleCourse() = default;
  explicit CycleCourse(std::span<const TimedMean> bins);

  // The variance of a few long stretches about their straight line, times their number of cycles.
  double sway = 0;
  double sway_freedom = 0;
};

// What the baselines of one curve show of the cell's sensitivity, if it is that which moves them.
class BaselineWitness {
 public:
  // Each condition's, in any order. They must outlive this object.
  void add(const CycleCourse& course, std::span<const TimedMean> bins, double cycle_s);
  // What a change of sensitivity by a factor e would do to the baseline: the steady gain times the
  // mean level, with the response's sign.
  void set_scale(double scale) { scale_ = scale; }

  double scale() const { return scale_; }
  // Of the baseline's mean over so long a time, apart from its steady drift.
  double variance_over(double duration_s) const;
  // The loss of sensitivity, as a share per second, for which the baseline sinks towards its value
  // in the dark faster than noise would have it. Often 0.
  double suspected_loss_per_s() const;

 private:
  struct Condition {
    const CycleCourse* course;
    std::span<const TimedMean> bins;
    double cycle_s;
    double duration_s;
  };

  std::vector<Condition> conditions_;
  double scale_ = 0;
};

// One frequency of one condition.
struct ToneNoise {
  ToneNoise() = default;
  ToneNoise(Phasor mean_phasor, std::span<const TimedMean> along_bins,
            std::span<const TimedMean> across_bins);

  // For few cycles: the variance of a mean's part at frequencies nearby that the light lacks.
  void borrow(double variance, double freedom);

  struct Errors {
    double along = NAN;
    double across = NAN;
  };
  // Without wander, as behind a shut shutter.
  Errors added() const;
  // `baseline` is of the same cycles, which last `duration_s`.
  Errors with_wander(const CycleCourse& baseline, const BaselineWitness& witness,
                     double duration_s) const;

  Phasor mean;
  CycleCourse along;  // the mean's direction
  CycleCourse across;

 private:
  double cycles_ = 0;
  double variance_ = NAN;  // of either part of the mean, from noise that adds
  double freedom_ = 0;
};

}  // namespace photorig

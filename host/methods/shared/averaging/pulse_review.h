// What one pulse condition's average shows of hum, drift and the like, in the response's unit.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "host/methods/shared/averaging/pulse_shape.h"
#include "host/numerics/phasor.h"

namespace photorig {

class PulseReview {
 public:
  // `level_baselines` are of all sweeps at the condition's mean level. `blank` is none, or the
  // review of its blank.
  PulseReview(const AnalysisSetup& setup, int number, const SweepAverage& average,
              const PulseShape& shape, const Trend& level_baselines, const PulseReview* blank,
              bool seek_hum);

  // The rows for cut_short, pick_up and not_recovered.
  std::vector<Finding> findings() const { return findings_; }
  bool cut_short() const { return cut_short_; }

  std::optional<double> hum_rms;
  std::vector<double> hum;  // empty if none was found
  std::vector<Phasor> hum_transform;
  std::optional<double> slope;  // of the baseline, per second; none if it cannot be told
  double drift_per_s = 0;       // as much of that as is beyond doubt
  double drift_se = 0;
  // From the baseline, without hum, drift and blank.
  std::vector<double> response;
  TimeCourse size;
  // These are 0 unless they are beyond doubt.
  double tail = 0;
  double pick_up = 0;

 private:
  struct Sizes;
  void find_drift(const Sizes& sizes, const PulseShape& shape, const Trend& level_baselines);
  Finding judge_tail(const Sizes& sizes, const PulseShape& shape);
  Finding judge_onset(const Sizes& sizes, const PulseReview* blank);
  Finding judge_recovery(const Sizes& sizes, const PulseShape& shape) const;

  std::vector<Finding> findings_;
  bool cut_short_ = false;
};

// The samples before the onset. If there are none, the first is still too early for a response.
std::span<const double> baseline_of(std::span<const double> sweep, std::size_t onset);

}  // namespace photorig

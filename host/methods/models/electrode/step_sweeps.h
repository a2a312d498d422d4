// The responses to steps of current, in bins, and what is known of their noise.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "host/numerics/trace.h"

namespace photorig {

inline constexpr std::size_t kLeastStepSamples = 10;

struct StepTiming {
  double interval_s = 0;
  std::size_t samples = 0;
  // The samples at which the current starts and stops. It may last to the end.
  std::size_t onset = 0;
  std::size_t offset = 0;
  double skew_s = 0;  // how long after its edge each of those is taken

  double width_s() const { return static_cast<double>(offset - onset) * interval_s; }
  // From the onset.
  double time_s(std::size_t sample) const {
    return (static_cast<double>(sample) - static_cast<double>(onset)) * interval_s + skew_s;
  }
  // An electrode's transient there looks like a spike.
  bool has_edge_in(std::size_t from, std::size_t to) const {
    return (from <= onset + 1 && onset <= to) || (from <= offset + 1 && offset <= to);
  }
  bool shows_rest() const { return onset > 0 || offset + 2 < samples; }
};

// Noise by octaves: the mean square difference between neighbouring means of 1, 2, 4... samples.
class OctaveNoise {
 public:
  void add(std::span<const double> noise);
  bool empty() const { return counts_.empty(); }
  // Of the bins' means, by rows. It is that of white noise, at least `least_sd`, and of slower
  // parts two octaves apart, which together have these octaves.
  std::vector<double> covariance(std::span<const Bin> bins, double least_sd) const;

 private:
  std::vector<double> squares_;
  std::vector<double> counts_;
};

// Values are kept in mV for each nA, which is MOhm, so steps of several sizes can be averaged.
class StepSweeps {
 public:
  explicit StepSweeps(const StepTiming& timing);

  void add(std::span<const double> potential_mv, double current_na);

  const StepTiming& timing() const { return timing_; }
  // They widen with the time since an edge. The sample at an edge is in none.
  const std::vector<Bin>& bins() const { return bins_; }
  std::size_t size() const { return currents_na_.size(); }
  const std::vector<double>& bins_mohm(std::size_t sweep) const { return bins_mohm_[sweep]; }
  // Its part in the mean.
  double share(std::size_t sweep) const;
  std::vector<double> mean_mohm() const;
  // One sweep with this current would be as noisy as the mean.
  double pooled_na() const;
  double typical_na() const;
  double rest_mv() const { return rests_mv_ / static_cast<double>(size()); }
  // In mV, from the differences between sweeps. Empty until there are two.
  const OctaveNoise& noise() const { return noise_; }
  const std::vector<double>& latest_mohm() const { return latest_mohm_; }

 private:
  StepTiming timing_;
  std::vector<Bin> bins_;
  std::vector<double> currents_na_;
  std::vector<std::vector<double>> bins_mohm_;
  std::vector<double> latest_mohm_;
  double squares_na2_ = 0;
  double rests_mv_ = 0;
  OctaveNoise noise_;
};

}  // namespace photorig

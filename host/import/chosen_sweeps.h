// The sweeps of one channel that the user chose, and their average, in flat memory.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <utility>

#include "host/import/sweep_cuts.h"
#include "host/numerics/moments.h"

namespace photorig {

// From and to, both included, counted from 1.
using SweepRanges = std::vector<std::pair<std::size_t, std::size_t>>;

struct SweepChoice {
  std::size_t channel = 0;
  CutPlan cuts;
  SweepRanges select;  // empty for all
  SweepRanges skip;
  std::optional<double> spike_threshold;
  // From, and up to but not including. Each sweep's mean there is taken off it.
  std::optional<std::pair<double, double>> baseline_s;
};

class ChosenSweeps {
 public:
  // Throws InputError.
  ChosenSweeps(std::unique_ptr<Recording> recording, const SweepChoice& choice);

  const std::string& name() const { return recording_->name; }
  std::size_t channel() const { return channel_; }
  const std::string& unit() const { return recording_->channels[channel_].unit; }
  const std::vector<std::string>& warnings() const { return warnings_; }
  const std::vector<Cut>& cuts() const { return cuts_; }
  std::size_t length() const { return length_; }
  double time_s(std::size_t sample) const;

  // Each calls back for every sample, in order.
  void average(const std::function<void(std::size_t sample, const Moments&)>& take) const;
  void each_row(const std::function<void(std::size_t sample, std::span<const double>)>& take) const;

 private:
  void select(const SweepChoice& choice);
  void pass_over_set_aside(bool selected);
  void cut_to_shortest();
  void reject_spikes(double threshold);
  bool has_spike(const Cut& cut, double threshold) const;
  void measure_baselines(double from_s, double to_s);
  // Less its baseline.
  void read_values(std::size_t sweep, std::size_t first, std::size_t count,
                   std::vector<double>& values) const;

  std::unique_ptr<Recording> recording_;
  std::size_t channel_;
  std::vector<std::string> warnings_;
  std::vector<Cut> cuts_;
  std::vector<double> baselines_;
  std::size_t length_ = 0;
  std::span<const double> listed_times_s_;  // in the recording
  double interval_s_;
  double before_s_ = 0;
};

}  // namespace photorig

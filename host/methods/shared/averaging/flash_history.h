// What the responses to one flash, repeated, show of the cell's state. They are kept as the means
// of fifty stretches, in bounded memory. The running experiment and the fit of bumps share this.
#pragma once

#include <span>
#include <vector>

#include "host/methods/shared/averaging/diagnostics.h"
#include "host/quality/series.h"
#include "host/quality/spikes.h"

namespace photorig {

// How the responses' size went from flash to flash.
struct SizeChange {
  TimeCourse size;
  // From the first flash to the last along a straight line, as a share of the mean size.
  double share = 0;
  // Whether the change is too large, or too far from that line, to be corrected.
  bool large = false;
  bool uneven = false;
};

class FlashHistory {
 public:
  // The flash begins at the sample `onset`.
  FlashHistory(std::size_t onset, double rate_hz) : onset_(onset), rate_hz_(rate_hz) {}

  // A flash is `usual` if it came one interval after an equal one.
  void add(std::span<const double> response, double time_s, bool usual = true);
  // Of the latest response.
  void add_spikes(std::span<const SpikeSpan> spikes);

  double first_s() const { return first_s_; }
  const Trend& baselines() const { return baselines_; }
  SizeChange change() const;
  // Spikes come at any time. Brief events that crowd into the response are its bumps.
  bool spikes_follow_flash() const;

  Finding cut_short(double drift_per_s) const;
  Finding not_recovered(double drift_per_s) const;

 private:
  std::vector<double> mean(double drift_per_s = 0) const;
  // By how much the unusual flashes' responses differ in a direction, if beyond doubt; or else 0.
  double unusual_difference(std::span<const double> direction) const;

  std::size_t onset_;
  double rate_hz_;
  std::size_t stretch_ = 1;  // in samples
  std::int64_t n_ = 0;
  double first_s_ = 0;
  Trend baselines_;
  SweepAverage stretches_;
  SweepAverage unusual_;
  SweepSeries series_;
  std::vector<unsigned> spikes_;  // in each stretch
};

}  // namespace photorig

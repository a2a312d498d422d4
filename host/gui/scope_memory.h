// The last half minute of the live trace.
#pragma once

#include <vector>

#include "host/gui/display_filters.h"
#include "host/gui/figure.h"
#include "host/session/timeline.h"
#include "protocols/rig/stream.h"

namespace photorig::gui {

class ScopeMemory {
 public:
  static constexpr double kLengthS = 30;
  using Block = std::vector<std::vector<float>>;  // by channel

  // Samples that were skipped become a gap. Another rate, another number of channels, or a count
  // that starts again clears it.
  void add(SampleIndex first, double rate_hz, const Block& block);
  // It may be told before or after the samples that follow it.
  void add_break(Break gap);
  // How long ago the last sample came, while the connection is broken.
  void set_silence(double silence_s) { silence_s_ = silence_s; }
  // For all that is drawn, back to the oldest sample. The light monitor is never filtered.
  void set_filters(const DisplayFilters& filters);
  // Those that the rate allows.
  DisplayFilters filters() const { return wanted_.at_rate(rate_hz_); }
  SampleIndex end() const { return end_; }
  double rate_hz() const { return rate_hz_; }
  std::size_t channels() const { return rings_.size(); }

  // The last `length_s` against seconds before now, as the extremes of about `columns` stretches.
  Series trace(std::size_t channel, double length_s, std::size_t columns) const;
  // The same for what it has of `span_s`, in seconds from the sample `trigger`.
  Series sweep(std::size_t channel, SampleIndex trigger, Span span_s, std::size_t columns) const;
  // Of the last `length_s`, unfiltered. NaN if any of it is missing.
  double latest_mean(std::size_t channel, double length_s) const;

 private:
  void put(std::size_t channel, SampleIndex sample, float value);
  void restart_filters();
  void filter_from(SampleIndex first);
  void add_extremes(Series& line, double time_s, std::size_t channel, SampleIndex from,
                    SampleIndex to) const;

  double rate_hz_ = 0;
  SampleIndex begin_ = 0;
  SampleIndex end_ = 0;
  std::vector<Break> breaks_;  // in order
  double silence_s_ = 0;
  Block rings_;  // of a size that is a power of two
  DisplayFilters wanted_;
  // Both by channel, and empty without filters.
  std::vector<FilterChain> chains_;
  Block filtered_;
};

}  // namespace photorig::gui

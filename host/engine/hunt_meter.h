// Reads resting potential, resistance and peak off the response to each cycle of a hunt.
#pragma once

#include <deque>
#include <optional>
#include <span>
#include <vector>

#include "host/engine/hunt_settings.h"

namespace photorig {

// As the board played it.
struct HuntCycle {
  SampleIndex start = 0;
  std::optional<SampleIndex> pulse;
  std::optional<SampleIndex> flash;
  SampleIndex end = 0;  // of what is measured
};

// What could not be measured is left out.
struct HuntReading {
  HuntCycle cycle;
  std::optional<double> resting;
  std::optional<double> peak;
  std::optional<double> resistance_mohm;
};

class HuntMeter {
 public:
  void add(const Apparatus& apparatus, SampleIndex first, std::span<const std::uint16_t> codes);
  void forget_before(SampleIndex sample);
  SampleIndex end() const { return first_ + std::ssize(codes_); }

  HuntReading read(const HuntCycle& cycle, const HuntSettings& settings,
                   const Apparatus& apparatus) const;

 private:
  // In the response's unit. Empty if any of it was lost or clipped.
  std::vector<double> stretch(SampleIndex from, SampleIndex to, const Apparatus& apparatus) const;

  SampleIndex first_ = 0;
  std::deque<std::uint16_t> codes_;  // of the response, without a gap
};

}  // namespace photorig

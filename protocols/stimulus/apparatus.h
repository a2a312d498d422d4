// A rig and its board at one sample rate: the conversions from the lab's units to the board's.
#pragma once

#include <cstdint>
#include <vector>

#include "protocols/rig/rig.h"
#include "protocols/rig/stream.h"
#include "protocols/stimulus/epoch.h"

namespace photorig {

// A sweep is held in memory until it ends.
inline constexpr std::int64_t kMaxSweepSamples = 20'000'000;

// value = offset + scale * code
struct ChannelScale {
  std::string name;
  std::string unit;
  double scale = 1;
  double offset = 0;
  double skew_s = 0;

  double value(double code) const { return offset + scale * code; }
};

struct Apparatus {
  // The board's clock gives the rate nearest to `wanted_rate_hz`.
  Apparatus(Rig rig, BoardInfo board, double wanted_rate_hz);

  Rig rig;
  BoardInfo board;
  std::uint16_t period_ticks;
  double rate_hz;
  // Those of the stream: response, monitor, and the rig's further inputs.
  std::vector<ChannelScale> channels;

  std::int64_t samples(double seconds) const;
  double seconds(std::int64_t samples) const { return static_cast<double>(samples) / rate_hz; }
  const ChannelScale& channel(std::size_t index) const { return channels.at(index); }
  // With one of the further channels in the response's place, and no others.
  Apparatus seen_from(std::size_t index) const;

  // Between nA and the levels of the current's output. The rig must have one.
  std::uint16_t current_level(double current_na) const;
  double current_na(double level) const;

  // Of the rig's `light`, and at least one sample long.
  Epoch steady(double seconds, std::uint16_t level = 0, std::uint16_t flags = 0) const;

  // In the board's units of 1/65536 steps and samples.
  std::uint16_t wedge_acceleration() const;
  std::uint32_t wedge_speed(double steps_per_s) const;
  double top_wedge_steps_per_s() const;
  // These are empty if the board has no wedge to move.
  Epochs await_wedge_rest() const;
  Epochs home_wedge() const;
  Epochs move_wedge(double steps) const;
};

}  // namespace photorig

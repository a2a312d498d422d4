// A rig and its board at one sample rate: the conversions from the lab's units to the board's.
#pragma once

#include <cstdint>
#include <vector>

#include "protocols/rig/rig.h"
#include "protocols/rig/stream.h"

namespace photorig {

using Segments = std::vector<wire::Segment>;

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

  std::int64_t samples(double seconds) const;
  double seconds(std::int64_t samples) const { return static_cast<double>(samples) / rate_hz; }
  ChannelScale channel(std::size_t index) const;

  // At least one sample long.
  wire::Segment steady(double seconds, std::uint16_t level = 0, std::uint16_t flags = 0) const;
  wire::Table linearisation() const;
  // None if the rig file sets none.
  std::optional<wire::Caps> caps() const;

  // In the board's units of 1/65536 steps and samples.
  std::uint16_t wedge_acceleration() const;
  std::uint32_t wedge_speed(double steps_per_s) const;
  double top_wedge_steps_per_s() const;
  // These are empty if the board has no wedge to move.
  Segments await_wedge_rest() const;
  Segments home_wedge() const;
  Segments move_wedge(double steps) const;
};

}  // namespace photorig

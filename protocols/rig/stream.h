// What a board says of itself, and the stream of samples and marks that comes from it.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>

#include "protocols/wire/signals.h"

namespace photorig {

// Samples are numbered through a whole session, and segments through a connection. Neither wraps.
using SampleIndex = std::int64_t;
using SegmentNumber = std::int64_t;

// Every stream begins with these two, and a rig's further inputs follow. An analysis is given one
// electrode at a time, with the monitor, as such a pair.
inline constexpr std::size_t kPairChannels = 2;
inline constexpr std::size_t kResponseChannel = 0;
inline constexpr std::size_t kMonitorChannel = 1;

struct BoardInfo {
  std::string name;
  int protocol_version = 0;
  int adc_bits = 0;
  int dac_bits = 0;
  double tick_hz = 0;
  double min_rate_hz = 0;
  double max_rate_hz = 0;
  std::size_t queue_segments = 0;
  int max_steps_per_sample = 0;
  std::array<double, wire::kMaxInputs> skew_s{};  // of each input
  // What it has, by its own word. None for a board of protocol 1.
  std::optional<wire::Description> offer;

  bool is_signed_input(int input) const {
    return offer && (offer->signed_inputs >> input & 1) != 0;
  }
};

using wire::MarkKind;

// A wire::Mark with its counters unwrapped.
struct Mark {
  MarkKind kind = MarkKind::kSegmentStart;
  SegmentNumber segment = 0;
  SampleIndex sample = 0;
  std::uint16_t ticks = 0;
  std::uint16_t wedge_steps = 0;
  std::uint16_t wedge_lines = 0;
  std::uint16_t k_lines = 0;

  bool ends_segment() const {
    return kind == MarkKind::kSegmentEnd || kind == MarkKind::kSegmentTimeOut;
  }
  bool operator==(const Mark&) const = default;
};

}  // namespace photorig

// A recorded sweep: all that an analysis gets to see, online or from a session.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "protocols/stimulus/apparatus.h"

namespace photorig {

// Only `ok` sweeps enter a result. Sessions store these words.
namespace sweep_status {
inline constexpr std::string_view kOk = "ok";
inline constexpr std::string_view kInterrupted = "interrupted";
inline constexpr std::string_view kLostData = "lost_data";
inline constexpr std::string_view kRanDry = "ran_dry";  // the board lacked its waveform's levels
inline constexpr std::string_view kGap = "gap";
inline constexpr std::string_view kClipped = "clipped";
inline constexpr std::string_view kWedgeFault = "wedge_fault";
inline constexpr std::string_view kSpike = "spike";
inline constexpr std::string_view kRejected = "rejected";  // by the user
// Never stored: what a reader makes of a sweep whose samples or waveform fail their checksum.
inline constexpr std::string_view kDamaged = "damaged";
}  // namespace sweep_status

struct Sweep {
  std::int64_t number = 0;  // through the session, from 1
  int experiment = 0;
  int condition = 0;
  std::int64_t repeat = 0;
  std::string status{sweep_status::kOk};
  std::optional<double> wedge_steps;  // if the wedge stood still
  SampleIndex first_sample = 0;
  std::int64_t samples = 0;
  double breaks_s = 0;  // that have passed without samples, in breaks of the connection before it
  SegmentNumber first_segment = 0;
  Epochs epochs;
  std::vector<Mark> marks;
  std::vector<std::uint16_t> codes;  // `channels` a sample; may be empty unless ok()
  std::size_t channels = kPairChannels;
  AxisPositions axes;  // of those that were set

  bool ok() const { return status == sweep_status::kOk; }
  // All its samples and marks arrived, whatever was then made of it.
  bool whole() const {
    return status != sweep_status::kLostData && status != sweep_status::kInterrupted &&
           status != sweep_status::kRanDry && status != sweep_status::kDamaged;
  }
  // The first mark of that kind in the sweep's `part`th epoch.
  const Mark* find_mark(std::size_t part, MarkKind kind) const;
  // Where the comparator shut the shutter in that epoch, if it did.
  const Mark* comparator_trip(std::size_t part) const;
  // Whether the response was past the threshold as the epoch began, so that no light came.
  bool began_past_threshold(std::size_t part) const;
  // Where an epoch starts and ends, counted from the sweep's start. For sweeps that are ok().
  std::size_t start_of(std::size_t part) const;
  std::size_t end_of(std::size_t part) const;
};

// One electrode's part of a sweep: that channel in the response's place, and the monitor.
Sweep seen_from(const Sweep& sweep, std::size_t channel);

// Whether the response reaches the end of the converter's or the amplifier's range.
bool is_clipped(std::span<const std::uint16_t> codes, const Apparatus& apparatus);

// The status that a sweep which arrived whole deserves.
std::string_view inspect_sweep(const Sweep& sweep, const Apparatus& apparatus);

// The wedge's position by its encoder, in steps. None if the lines hold no valid code.
std::optional<double> encoder_steps(const Mark& mark, const WedgeSpec& wedge);
// How far encoder and motor may disagree.
double encoder_tolerance_steps(const WedgeSpec& wedge);

}  // namespace photorig

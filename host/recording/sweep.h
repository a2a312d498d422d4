// A recorded sweep: all that an analysis gets to see, online or from a session.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "protocols/rig/apparatus.h"

namespace photorig {

// Only `ok` sweeps enter a result. Sessions store these words.
namespace sweep_status {
inline constexpr std::string_view kOk = "ok";
inline constexpr std::string_view kInterrupted = "interrupted";
inline constexpr std::string_view kLostData = "lost_data";
inline constexpr std::string_view kGap = "gap";
inline constexpr std::string_view kClipped = "clipped";
inline constexpr std::string_view kWedgeFault = "wedge_fault";
inline constexpr std::string_view kSpike = "spike";
inline constexpr std::string_view kRejected = "rejected";  // by the user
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
  Segments segments;
  std::vector<Mark> marks;
  std::vector<std::uint16_t> codes;  // kChannels a sample; may be empty unless ok()

  bool ok() const { return status == sweep_status::kOk; }
  // All its samples and marks arrived, whatever was then made of it.
  bool whole() const {
    return status != sweep_status::kLostData && status != sweep_status::kInterrupted;
  }
  // The first mark of that kind in the sweep's `part`th segment.
  const Mark* find_mark(std::size_t part, wire::MarkKind kind) const;
  // Where a segment starts and ends, counted from the sweep's start. For sweeps that are ok().
  std::size_t start_of(std::size_t part) const;
  std::size_t end_of(std::size_t part) const;
};

// Whether the response reaches the end of the converter's or the amplifier's range.
bool is_clipped(std::span<const std::uint16_t> codes, const Apparatus& apparatus);

// The status that a sweep which arrived whole deserves.
std::string_view inspect_sweep(const Sweep& sweep, const Apparatus& apparatus);

// The wedge's position by its encoder, in steps. None if the lines hold no valid code.
std::optional<double> encoder_steps(const Mark& mark, const WedgeSpec& wedge);
// How far encoder and motor may disagree.
double encoder_tolerance_steps(const WedgeSpec& wedge);

}  // namespace photorig

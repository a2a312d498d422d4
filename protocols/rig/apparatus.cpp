#include "protocols/rig/apparatus.h"

#include <algorithm>
#include <cmath>

namespace photorig {
namespace {

constexpr double kFixedOne = 65536;
// Homing ends without braking, so it runs at a speed from which a stepper can stop dead.
constexpr double kHomingTurnsPerS = 1;

wire::Segment until_wedge_rests(const Apparatus& apparatus, double steps_per_s) {
  const double turn_s = apparatus.rig.wedge.steps_per_turn / steps_per_s;
  const double speeding_up_s = static_cast<double>(apparatus.wedge_speed(steps_per_s)) /
                               apparatus.wedge_acceleration() / apparatus.rate_hz;
  wire::Segment segment = apparatus.steady(0.5 + 1.2 * turn_s + 2 * speeding_up_s);
  segment.until = wire::Until::kWedgeAtRest;
  segment.wedge_speed = apparatus.wedge_speed(steps_per_s);
  return segment;
}

}  // namespace

Apparatus::Apparatus(Rig the_rig, BoardInfo the_board, double wanted_rate_hz)
    : rig(std::move(the_rig)),
      board(std::move(the_board)),
      period_ticks(static_cast<std::uint16_t>(std::lround(
          board.tick_hz / std::clamp(wanted_rate_hz, board.min_rate_hz, board.max_rate_hz)))),
      rate_hz(board.tick_hz / period_ticks) {}

std::int64_t Apparatus::samples(double seconds) const { return std::llround(seconds * rate_hz); }

ChannelScale Apparatus::channel(std::size_t index) const {
  const double volts_per_code = std::ldexp(rig.board.range_v, -board.adc_bits);
  if (index == kMonitorChannel) return {"monitor", "V", volts_per_code, 0, board.skew_s[index]};
  const double units_per_volt = 1000 / rig.response.gain;
  return {"response", rig.response.unit, volts_per_code * units_per_volt,
          rig.response.offset - rig.board.range_v / 2 * units_per_volt, board.skew_s[index]};
}

wire::Segment Apparatus::steady(double seconds, std::uint16_t level, std::uint16_t flags) const {
  wire::Segment segment;
  segment.samples = static_cast<std::uint32_t>(std::max<std::int64_t>(samples(seconds), 1));
  segment.level = level;
  segment.flags = flags;
  return segment;
}

wire::Table Apparatus::linearisation() const {
  wire::Table table;
  for (std::size_t i = 0; i < wire::kTablePoints; ++i) {
    const double level = static_cast<double>(i) / (wire::kTablePoints - 1);
    const double drive = rig.light.drive_for(level);
    table.drive[i] = static_cast<std::uint16_t>(std::min(std::round(drive * kFixedOne), 65535.0));
  }
  return table;
}

std::optional<wire::Caps> Apparatus::caps() const {
  if (rig.light.max_level == 1 && !rig.shutter.max_open_s) return std::nullopt;
  wire::Caps caps;
  caps.max_level = static_cast<std::uint16_t>(std::lround(rig.light.max_level * wire::kFullLevel));
  if (const std::optional<double>& open_s = rig.shutter.max_open_s) {
    caps.max_open_samples = static_cast<std::uint32_t>(samples(*open_s));
  }
  return caps;
}

std::uint16_t Apparatus::wedge_acceleration() const {
  const double per_sample = rig.wedge.acceleration_steps_per_s2 / (rate_hz * rate_hz);
  return static_cast<std::uint16_t>(std::clamp(per_sample * kFixedOne, 1.0, 65535.0));
}

std::uint32_t Apparatus::wedge_speed(double steps_per_s) const {
  return static_cast<std::uint32_t>(std::max(std::round(steps_per_s / rate_hz * kFixedOne), 1.0));
}

double Apparatus::top_wedge_steps_per_s() const {
  return std::min(rig.wedge.max_steps_per_s, board.max_steps_per_sample * rate_hz);
}

Segments Apparatus::await_wedge_rest() const {
  if (!rig.wedge.stepped_by_board) return {};
  // Long enough for the rest of the slowest ramp.
  wire::Segment segment = steady(120);
  segment.until = wire::Until::kWedgeAtRest;
  return {segment};
}

Segments Apparatus::home_wedge() const {
  if (!rig.wedge.stepped_by_board) return {};
  wire::Segment segment = until_wedge_rests(
      *this, std::min(kHomingTurnsPerS * rig.wedge.steps_per_turn, top_wedge_steps_per_s()));
  segment.flags = wire::Segment::kHomeWedge;
  return {segment};
}

Segments Apparatus::move_wedge(double steps) const {
  if (!rig.wedge.stepped_by_board) return {};
  wire::Segment segment = until_wedge_rests(*this, top_wedge_steps_per_s());
  segment.flags = wire::Segment::kMoveWedge;
  segment.wedge_target = static_cast<std::uint16_t>(std::lround(steps));
  return {segment};
}

}  // namespace photorig

#include "protocols/stimulus/apparatus.h"

#include <algorithm>
#include <cmath>

namespace photorig {
namespace {

constexpr double kFixedOne = 65536;
// Homing ends without braking, so it runs at a speed from which a stepper can stop dead.
constexpr double kHomingTurnsPerS = 1;

Epoch until_wedge_rests(const Apparatus& apparatus, double steps_per_s) {
  const double turn_s = apparatus.rig.wedge.steps_per_turn / steps_per_s;
  const double speeding_up_s = static_cast<double>(apparatus.wedge_speed(steps_per_s)) /
                               apparatus.wedge_acceleration() / apparatus.rate_hz;
  Epoch epoch = apparatus.steady(0.5 + 1.2 * turn_s + 2 * speeding_up_s);
  epoch.until = Until::kWedgeAtRest;
  epoch.wedge_speed = apparatus.wedge_speed(steps_per_s);
  return epoch;
}

}  // namespace

Apparatus::Apparatus(Rig the_rig, BoardInfo the_board, double wanted_rate_hz)
    : rig(std::move(the_rig)),
      board(std::move(the_board)),
      period_ticks(static_cast<std::uint16_t>(std::lround(
          board.tick_hz / std::clamp(wanted_rate_hz, board.min_rate_hz, board.max_rate_hz)))),
      rate_hz(board.tick_hz / period_ticks) {
  const double volts_per_code = std::ldexp(rig.board.range_v, -board.adc_bits);
  const double half_range_v = rig.board.range_v / 2;
  const auto scale_of = [&](const InputSpec& input) {
    const double units_per_volt = 1000 / input.gain;
    // A signed input needs no stage that shifts the signal, so none is presumed.
    const bool shifted = input.offset_is_given || !board.is_signed_input(input.channel);
    return ChannelScale{input.name, input.unit, volts_per_code * units_per_volt,
                        (shifted ? input.offset : 0) - half_range_v * units_per_volt,
                        board.skew_s.at(static_cast<std::size_t>(input.channel))};
  };
  channels = {scale_of(rig.response),
              {"monitor", "V", volts_per_code, board.is_signed_input(1) ? -half_range_v : 0,
               board.skew_s[kMonitorChannel]}};
  for (const InputSpec& input : rig.inputs) channels.push_back(scale_of(input));
}

std::int64_t Apparatus::samples(double seconds) const { return std::llround(seconds * rate_hz); }

Apparatus Apparatus::seen_from(std::size_t index) const {
  Apparatus pair = *this;
  if (index != kResponseChannel) pair.rig.response = rig.inputs.at(index - kPairChannels);
  pair.rig.inputs.clear();
  pair.channels = {channel(index), channel(kMonitorChannel)};
  return pair;
}

std::uint16_t Apparatus::current_level(double current_na) const {
  const double share = current_na / rig.current.value().na_per_v / rig.board.output_range_v;
  return static_cast<std::uint16_t>(
      std::clamp<double>(kZeroCurrentLevel + std::round(share * kFixedOne), 0, kFullLevel));
}

double Apparatus::current_na(double level) const {
  return (level - kZeroCurrentLevel) / kFixedOne * rig.board.output_range_v *
         rig.current.value().na_per_v;
}

Epoch Apparatus::steady(double seconds, std::uint16_t level, std::uint16_t flags) const {
  Epoch epoch;
  epoch.samples = static_cast<std::uint32_t>(std::max<std::int64_t>(samples(seconds), 1));
  epoch.light = {static_cast<std::uint8_t>(rig.light.channel), level};
  epoch.flags = flags;
  return epoch;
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

Epochs Apparatus::await_wedge_rest() const {
  if (!rig.wedge.stepped_by_board) return {};
  // Long enough for the rest of the slowest ramp.
  Epoch epoch = steady(120);
  epoch.until = Until::kWedgeAtRest;
  return {epoch};
}

Epochs Apparatus::home_wedge() const {
  if (!rig.wedge.stepped_by_board) return {};
  Epoch epoch = until_wedge_rests(
      *this, std::min(kHomingTurnsPerS * rig.wedge.steps_per_turn, top_wedge_steps_per_s()));
  epoch.flags = Epoch::kHomeWedge;
  return {epoch};
}

Epochs Apparatus::move_wedge(double steps) const {
  if (!rig.wedge.stepped_by_board) return {};
  Epoch epoch = until_wedge_rests(*this, top_wedge_steps_per_s());
  epoch.flags = Epoch::kMoveWedge;
  epoch.wedge_target = static_cast<std::uint16_t>(std::lround(steps));
  return {epoch};
}

}  // namespace photorig

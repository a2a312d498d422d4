#include "host/methods/shared/scanning/ramp.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace photorig {
namespace {

constexpr double kFewestRampSamples = 64;
constexpr double kFreeWedgeTolerance = 0.1;
// A code must stay in the firmware's window for two samples.
constexpr double kMostCountsPerSample = wire::kWedgeCodeWindow / 3.0;

// The wedge gathers speed, and brakes, outside its gradient, so that the ramp is exponential.
void drive_wedge(const Settings& settings, const Apparatus& apparatus, Ramp& ramp) {
  const WedgeSpec& wedge = apparatus.rig.wedge;
  const double gradient_steps = wedge.positions.back() - wedge.positions.front();
  const double steps_per_s = gradient_steps / (settings.number("ramp_ms") / 1000);
  if (steps_per_s > apparatus.top_wedge_steps_per_s()) {
    settings.refuse(
        {"ramp_ms"},
        fmt::format("ramp_ms must be at least {:.0f} with this wedge.max_steps_per_s "
                    "and sample_rate_hz",
                    std::ceil(1000 * gradient_steps / apparatus.top_wedge_steps_per_s())));
  }
  // In steps and samples, as the firmware counts.
  const double speed = apparatus.wedge_speed(steps_per_s) / 65536.0;
  const double acceleration = apparatus.wedge_acceleration() / 65536.0;
  const double speeding_samples = std::floor(speed / acceleration);
  const double speeding_steps = acceleration * speeding_samples * (speeding_samples + 1) / 2;
  const double margin_steps = std::ceil(speeding_steps + speed) + 2;
  const double start = std::floor(wedge.positions.front() - margin_steps);
  const double stop = std::ceil(wedge.positions.back() + margin_steps);
  if (start < 0 || stop >= wedge.steps_per_turn) {
    settings.refuse({"ramp_ms"},
                    fmt::format("at this ramp_ms the wedge needs {} steps before and after "
                                "wedge.positions to gather speed and brake. Lengthen ramp_ms or "
                                "raise wedge.acceleration_steps_per_s2",
                                margin_steps));
  }
  ramp.lead_in = apparatus.move_wedge(start);
  Epoch& run_up = ramp.sweep[kRampRunUp];
  run_up.flags |= Epoch::kMoveWedge;
  run_up.wedge_target = static_cast<std::uint16_t>(stop);
  run_up.wedge_speed = apparatus.wedge_speed(steps_per_s);
  run_up.samples = static_cast<std::uint32_t>(
      speeding_samples + std::ceil((wedge.positions.front() - start - speeding_steps) / speed));
}

void follow_wedge(const Settings& settings, const Apparatus& apparatus, Ramp& ramp) {
  const WedgeSpec& wedge = apparatus.rig.wedge;
  const double own_ms = 1000 * wedge.turn_s * (wedge.positions.back() - wedge.positions.front()) /
                        wedge.steps_per_turn;
  if (std::abs(settings.number("ramp_ms") / own_ms - 1) > kFreeWedgeTolerance) {
    settings.refuse({"ramp_ms"}, fmt::format("ramp_ms must be {:.0f}: that is how long the "
                                             "gradient takes at this wedge.turn_ms",
                                             own_ms));
  }
  const double counts_per_s = wedge.encoder_counts_per_turn / wedge.turn_s;
  if (counts_per_s / apparatus.rate_hz > kMostCountsPerSample) {
    settings.refuse({"sample_rate_hz"},
                    fmt::format("sample_rate_hz must be at least {:.0f} to follow a wedge with "
                                "this wedge.turn_ms",
                                std::ceil(counts_per_s / kMostCountsPerSample)));
  }
  const auto await_code = [&](Epoch& epoch, double steps, double time_out_s) {
    epoch.until = Until::kWedgeCode;
    epoch.samples = static_cast<std::uint32_t>(apparatus.samples(time_out_s));
    epoch.wedge_target = static_cast<std::uint16_t>(
        std::lround(steps * wedge.encoder_counts_per_turn / wedge.steps_per_turn));
  };
  await_code(ramp.sweep[kRampRunUp], wedge.positions.front(), 2.5 * wedge.turn_s);
  await_code(ramp.sweep[kRampLight], wedge.positions.back(), 1.25 * own_ms / 1000);
}

}  // namespace

std::optional<std::string> why_no_ramps(const Rig& rig) {
  if (!rig.board.has_comparator) return "the rig has board.comparator = false";
  if (!rig.shutter.device.on_board()) {
    return fmt::format("shutter.driver = \"{}\" is too slow and too loosely timed for a ramp",
                       rig.shutter.device.driver);
  }
  if (rig.wedge.is_filter_set) return "wedge.driver = \"manual\" gives only single filters";
  if (!rig.wedge.device.on_board() && !rig.wedge.free_running()) {
    return fmt::format("wedge.driver = \"{}\" is too slow and too loosely timed for a ramp",
                       rig.wedge.device.driver);
  }
  return std::nullopt;
}

Ramp make_ramp(const Settings& settings, const Apparatus& apparatus, double criterion) {
  const double ramp_s = settings.number("ramp_ms") / 1000;
  if (ramp_s * apparatus.rate_hz < kFewestRampSamples) {
    settings.refuse({"sample_rate_hz", "ramp_ms"},
                    fmt::format("this ramp_ms needs a sample_rate_hz of at least {:.0f}",
                                std::ceil(kFewestRampSamples / ramp_s)));
  }
  const std::uint16_t direction = criterion < 0 ? Epoch::kFalling : 0;
  Ramp ramp;
  ramp.sweep = {apparatus.steady(kScanBaselineS, 0, Epoch::kMeasureBaseline),
                apparatus.steady(0, 0, Epoch::kSetThreshold | direction),
                apparatus.steady(ramp_s, 0,
                                 Epoch::kShutterOpen | Epoch::kArmComparator | Epoch::kTrackWedge |
                                     Epoch::kSweepTrigger | direction),
                // Long enough to see the response fall, which tells how far it lags.
                apparatus.steady(0.6 * ramp_s)};
  const double range =
      std::ldexp(apparatus.channel(kResponseChannel).scale, apparatus.board.adc_bits);
  ramp.sweep[kRampRunUp].threshold = static_cast<std::uint16_t>(
      std::min(std::round(std::abs(criterion) / range * 65536), 65535.0));
  if (apparatus.rig.wedge.free_running()) {
    follow_wedge(settings, apparatus, ramp);
  } else {
    drive_wedge(settings, apparatus, ramp);
  }
  return ramp;
}

}  // namespace photorig

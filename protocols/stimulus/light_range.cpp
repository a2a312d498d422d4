#include "protocols/stimulus/light_range.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "protocols/stimulus/stimulus.h"

namespace photorig {
namespace {

// The firmware dithers between steps, but a stimulus of fewer than this is mostly dither.
constexpr double kFewestConverterSteps = 8;
constexpr double kRoundingSlack = 1e-12;

}  // namespace

LightRange::LightRange(const Settings& settings, const Apparatus& apparatus,
                       double brightest_level) {
  const LightSpec& light = apparatus.rig.light;
  if (!light.device.on_board()) {
    settings.refuse({"protocol"},
                    fmt::format("this protocol needs light that the board times, but the rig has "
                                "light.driver = \"{}\". A source on its own port is too slow and "
                                "too loosely timed",
                                light.device.driver));
  }
  if (light.max_level < 1 && brightest_level > light.max_level + kRoundingSlack) {
    settings.refuse(
        {"amplitudes", "mean_levels", "levels", "background_level"},
        fmt::format("this asks for the level {:g}, but the rig has {}.max_level = {:g}",
                    brightest_level, apparatus.rig.leds.empty() ? "light" : "leds." + light.name,
                    light.max_level));
  }
  highest_code_ = level_code(light.max_level);
  if (light.through_shutter) flags_ = Epoch::kShutterOpen | Epoch::kHoldShutter;
  if (light.through_wedge) {
    wedge_steps_ = wedge_steps_for(apparatus.rig, brightest_level);
    full_level_ = full_level(apparatus.rig, *wedge_steps_);
    move_ = apparatus.move_wedge(*wedge_steps_);
  }
  finest_level_ = full_level_ * finest_fraction(apparatus.board);
  dimmest_level_ = full_level_ * light.output.front();
}

double LightRange::wedge_steps_for(const Rig& rig, double brightest_level) {
  const double clear = rig.wedge.density(rig.wedge.positions.back(), rig.light.wavelength_nm);
  // The firmware caps the source, so the wedge must leave it room.
  const double wanted = clear - std::log10(std::max(brightest_level / rig.light.max_level, 1e-30));
  return std::ceil(rig.wedge.steps_for(wanted, rig.light.wavelength_nm) - 1e-9);
}

double LightRange::finest_fraction(const BoardInfo& board) {
  return std::ldexp(kFewestConverterSteps, -board.dac_bits);
}

std::uint16_t LightRange::code(double level) const {
  return static_cast<std::uint16_t>(
      std::lround(std::clamp<double>(level / full_level_ * kFullLevel, 0, highest_code_)));
}

void LightRange::check_modulation(const Settings& settings, double mean_level, double modulation,
                                  double amplitude) const {
  if (!resolves(amplitude)) {
    settings.refuse({"modulation"},
                    fmt::format("modulation {} on {} of mean_levels is too fine for the light's "
                                "converter, which resolves a modulation of {:.2g} there",
                                modulation, mean_level, finest_level_ * modulation / amplitude));
  }
  if (mean_level * (1 - modulation) < dimmest_level_) {
    settings.refuse({"modulation"},
                    fmt::format("modulation {} on {} of mean_levels goes below the level {:.2g}, "
                                "where the source goes out",
                                modulation, mean_level, dimmest_level_));
  }
}

Epoch LightRange::modulated(const Apparatus& apparatus, double mean_level,
                            double modulation) const {
  Epoch epoch = apparatus.steady(0, code(mean_level), flags_ | Epoch::kHoldLevel);
  epoch.light.amplitude = std::min(code(mean_level * modulation),
                                   static_cast<std::uint16_t>(highest_code_ - epoch.light.level));
  return epoch;
}

Epochs LightRange::adaptation(const Apparatus& apparatus, double mean_level, double seconds) const {
  Epochs epochs = move_;
  // A shutter in the LED's path must be out of the way before the first sweep.
  if (flags_ != 0) seconds = std::max(seconds, 4 * apparatus.rig.shutter.delay_s);
  epochs.push_back(apparatus.steady(seconds, code(mean_level), flags_ | Epoch::kHoldLevel));
  return epochs;
}

}  // namespace photorig

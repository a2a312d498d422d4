#include "host/engine/hunt_settings.h"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "host/engine/bench_state.h"
#include "protocols/control/calls.h"

namespace photorig {
namespace {

using Kind = HandOrder::Kind;

constexpr double kUsualLevel = 0.01;
// Small and negative, so that it opens no potassium channels.
constexpr double kUsualCurrentNa = -0.25;
// Whole periods of both 50 and 60 Hz, and so is the second half of the usual pulse.
constexpr double kRestS = 0.1;
constexpr double kShortestIntervalS = 0.2;
constexpr double kLongestIntervalS = 60;

[[noreturn]] void refuse_hunt(std::string_view cause) {
  throw InputError(fmt::format("hunt: {}", cause));
}

void check_cycle(const HuntSettings& settings) {
  if (!(settings.interval_s >= kShortestIntervalS && settings.interval_s <= kLongestIntervalS)) {
    refuse_hunt(
        fmt::format("interval_s must be from {:g} to {:g}", kShortestIntervalS, kLongestIntervalS));
  }
  if (!settings.flash() && !settings.pulse()) {
    refuse_hunt(
        "it would give neither flash nor current. It needs an LED that the board drives, "
        "a lamp behind a shutter, or a current");
  }
  const double needed_s =
      settings.flash_at_s() + (settings.flash() ? settings.width_s + settings.rest_s() : 0);
  if (needed_s > settings.interval_s * (1 + 1e-9)) {
    refuse_hunt(fmt::format(
        "with their rests, pulse and flash take {:g} s, but interval_s is {:g}. Shorten them, or "
        "lengthen it",
        needed_s, settings.interval_s));
  }
}

}  // namespace

std::optional<HandOrder> HuntSettings::pulse() const {
  if (current_na == 0) return std::nullopt;
  return HandOrder{Kind::kCurrentPulse, current_na, current_s()};
}

std::optional<HandOrder> HuntSettings::flash() const {
  if (source == FlashSource::kLamp) return HandOrder{Kind::kLampFlash, 0, width_s};
  if (level == 0) return std::nullopt;
  return HandOrder{Kind::kFlash, level, width_s, 0, led};
}

double HuntSettings::rest_s() const { return std::min(kRestS, interval_s / 10); }

double HuntSettings::current_s() const { return given_current_s.value_or(2 * rest_s()); }

// After the pulse there is one rest for the membrane to settle, and one that is averaged.
double HuntSettings::flash_at_s() const {
  return rest_s() + (pulse() ? current_s() + 2 * rest_s() : 0);
}

std::string HuntSettings::text(const Rig& rig) const {
  std::vector<std::string> parts;
  if (pulse()) parts.push_back(fmt::format("{:g} nA for {:g} ms", current_na, 1000 * current_s()));
  if (source == FlashSource::kLamp) {
    parts.push_back(fmt::format("lamp for {:g} ms", 1000 * width_s));
  } else if (flash()) {
    const std::string name = rig.leds.empty() ? "LED" : led.empty() ? rig.light.name : led;
    parts.push_back(fmt::format("{} at {:g} for {:g} ms", name, level, 1000 * width_s));
  }
  return fmt::format("every {:g} s: {}", interval_s, fmt::join(parts, ", "));
}

HuntSettings usual_hunt(const Rig& rig) {
  HuntSettings settings;
  if (rig.light.device.on_board()) {
    settings.level = std::min(kUsualLevel, rig.light.max_level);
  } else if (has_lamp(rig)) {
    settings.source = FlashSource::kLamp;
  }
  // Neither a clamp nor the electrodes of an ERG are given a current that nobody asked for.
  if (rig.current && rig.response.unit == "mV") {
    settings.current_na = std::max(kUsualCurrentNa, -rig.current->max_na);
  }
  return settings;
}

HuntSettings amended(HuntSettings settings, const call::Hunt& asked) {
  if (asked.source == FlashSource::kLamp && (asked.level || asked.led)) {
    refuse_hunt("the lamp takes no level and no LED: the wedge sets its light");
  }
  if (asked.level || asked.led) settings.source = FlashSource::kLed;
  settings.source = asked.source.value_or(settings.source);
  settings.led = asked.led.value_or(settings.led);
  if ((asked.led || asked.source == FlashSource::kLed) && settings.level == 0) {
    settings.level = kUsualLevel;
  }
  settings.level = asked.level.value_or(settings.level);
  if (asked.width_ms) settings.width_s = *asked.width_ms / 1000;
  settings.current_na = asked.current_na.value_or(settings.current_na);
  if (asked.current_ms) settings.given_current_s = *asked.current_ms / 1000;
  settings.interval_s = asked.interval_s.value_or(settings.interval_s);
  check_cycle(settings);
  return settings;
}

}  // namespace photorig

#include "host/engine/bench_state.h"

#include <algorithm>
#include <cmath>

#include "host/recording/sweep.h"
#include "protocols/control/messages.h"
#include "protocols/rig/curve.h"
#include "protocols/stimulus/stimulus.h"

namespace photorig {
namespace {

std::optional<Reached<double>> find(const DeviceStates& states, const std::string& name) {
  const auto found = states.find(name);
  return found != states.end() ? std::optional(found->second) : std::nullopt;
}

}  // namespace

bool has_lamp(const Rig& rig) {
  return rig.shutter.device.present() &&
         (rig.selector.device.present() || !rig.light.through_shutter);
}

void BenchState::on_segments(SegmentNumber first, const Epochs& segments) {
  for (const Epoch& segment : segments) program_[first++] = segment;
}

void BenchState::on_halt() {
  // The wedge goes on to its target, and no mark will tell of that.
  if (playing_ && present_.has(Epoch::kMoveWedge)) last_mark_.reset();
  present_ = {};
  playing_ = false;
}

void BenchState::on_mark(const Mark& mark) {
  last_mark_ = mark;
  program_.erase(program_.begin(), program_.lower_bound(mark.segment));
  const auto shut = [this] { present_.flags &= static_cast<std::uint16_t>(~Epoch::kShutterOpen); };
  if (mark.kind == MarkKind::kSegmentStart && program_.contains(mark.segment)) {
    present_ = program_[mark.segment];
    playing_ = true;
  } else if (mark.kind == MarkKind::kHalted) {
    on_halt();
  } else if (mark.ends_segment()) {
    present_.light.waveform.reset();
    if (!present_.has(Epoch::kHoldLevel)) {
      present_.light = {};
      present_.others.clear();
    }
    if (!present_.has(Epoch::kHoldShutter) || present_.has(Epoch::kArmComparator)) shut();
    playing_ = false;
  } else if (mark.kind == MarkKind::kComparator || mark.kind == MarkKind::kComparatorAlreadyPast) {
    shut();
  }
}

std::optional<Reached<double>> BenchState::wedge_steps(const WedgeSpec& wedge, bool homed) const {
  if (!last_mark_ || (playing_ && present_.has(Epoch::kHomeWedge))) return std::nullopt;
  const bool tracked = playing_ && present_.has(Epoch::kTrackWedge);
  if (wedge.free_running() && !tracked) return std::nullopt;
  if (playing_ && present_.has(Epoch::kMoveWedge) && !tracked) {
    return Reached<double>{static_cast<double>(present_.wedge_target), false};
  }
  if (wedge.has_encoder()) {
    if (const auto steps = encoder_steps(*last_mark_, wedge)) return Reached<double>{*steps, true};
  }
  if (!homed || !wedge.stepped_by_board) return std::nullopt;
  return Reached<double>{static_cast<double>(last_mark_->wedge_steps), false};
}

// With the course of the light. Otherwise that output is at its safe level.
bool BenchState::drives(int channel) const {
  return present_.light.output == channel && (playing_ || present_.has(Epoch::kHoldLevel));
}

// Of a course that moves, the level about which it does.
void BenchState::add_signals(const Apparatus& apparatus, DeviceStates& states) const {
  const auto level_of = [this](int channel, double safe) -> double {
    const auto other = std::ranges::find(present_.others, channel, &Course::output);
    if (other != present_.others.end()) return other->level;
    return drives(channel) ? present_.light.level : safe;
  };
  for (const LightSpec& led : apparatus.rig.leds) {
    states[message::bench::level_of(led.name)] = {
        level_of(led.channel, led.safe_level * kFullLevel) / kFullLevel};
  }
  if (const std::optional<CurrentSpec>& current = apparatus.rig.current) {
    states[message::bench::kCurrentNa] = {
        apparatus.current_na(level_of(current->channel, kZeroCurrentLevel))};
  }
}

// The board knows what it puts on its pins, not what the blade or the lamp does. So those states
// are never confirmed.
DeviceStates BenchState::states(const Apparatus& apparatus, const DeviceStates& instruments,
                                bool wedge_homed) const {
  const Rig& rig = apparatus.rig;
  DeviceStates states;
  add_signals(apparatus, states);
  const auto put = [&](const char* name, std::optional<Reached<double>> state) {
    if (state) states[name] = *state;
  };
  const auto wavelength_nm = find(instruments, "wavelength_nm");
  put("wavelength_nm", wavelength_nm);
  for (const AxisSpec& axis : rig.axes) {
    const std::string name = message::bench::degrees_of(axis.name);
    put(name.c_str(), find(instruments, name));
  }
  put("shutter_open", rig.shutter.device.on_board()
                          ? Reached<double>{present_.has(Epoch::kShutterOpen) ? 1.0 : 0.0, false}
                          : find(instruments, "shutter_open"));
  const auto steps = rig.wedge.device.on_board() || rig.wedge.free_running()
                         ? wedge_steps(rig.wedge, wedge_homed)
                         : find(instruments, "wedge_steps");
  if (steps) {
    const double nm = wavelength_nm ? wavelength_nm->value : rig.light.wavelength_nm;
    put("wedge_density", Reached<double>{rig.wedge.density(steps->value, nm), steps->confirmed});
  }
  const auto shutter = find(states, "shutter_open");
  const bool shut = shutter && shutter->value == 0;
  const auto density = find(states, "wedge_density");
  if (has_lamp(rig) && shutter) {
    if (shut || !rig.wedge.device.present()) {
      put("lamp_level", shutter);
    } else if (density) {
      put("lamp_level", Reached<double>{std::pow(10.0, -density->value),
                                        shutter->confirmed && density->confirmed});
    }
  }
  std::optional<Reached<double>> level = find(instruments, "light_drive");
  if (level && level->value > 0) {
    level->value = interpolate(rig.light.drive, rig.light.output, level->value);
  }
  if (rig.light.device.on_board()) {
    const bool rests = present_.light.level == 0 && !drives(rig.light.channel);
    level = {rests ? rig.light.safe_level : present_.light.level / double{kFullLevel}, false};
  }
  if (level && shut && rig.light.through_shutter) level->value = 0;
  if (level && level->value > 0 && rig.light.through_wedge) {
    if (!steps) return states;
    level->value *= full_level(rig, steps->value);
  }
  put("light_level", level);
  return states;
}

bool BenchState::dark(const DeviceStates& instruments) const {
  const auto is_on = [&](const char* name) {
    return find(instruments, name).value_or(Reached<double>{}).value > 0;
  };
  return is_dark(present_) && !is_on("shutter_open") && !is_on("light_drive");
}

}  // namespace photorig

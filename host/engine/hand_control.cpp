#include "host/engine/hand_control.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "drivers/serial_port.h"
#include "protocols/stimulus/light_range.h"
#include "protocols/stimulus/stimulus.h"
#include "protocols/stimulus/surroundings.h"

namespace photorig {
namespace {

using Kind = HandOrder::Kind;

constexpr std::size_t kMostOrders = 32;

// The LED that the order is for, unless that is the rig's first.
const LightSpec* other_led(const HandOrder& order, const Rig& rig) {
  if (order.kind != Kind::kFlash && order.kind != Kind::kLight) return nullptr;
  if (order.subject.empty() || order.subject == rig.light.name) return nullptr;
  return order.unless_refused([&] { return &rig.light_named(order.subject); });
}

// Whether an LED that is on needs the shutter open.
bool shines_through_shutter(const std::map<std::uint8_t, std::uint16_t>& others, const Rig& rig) {
  return std::ranges::any_of(rig.leds, [&](const LightSpec& led) {
    return led.through_shutter && others.contains(static_cast<std::uint8_t>(led.channel));
  });
}

// The wavelength at which a density by hand is meant.
double wedge_wavelength_nm(const LiveRig& rig) {
  const auto selected = rig.states().find("wavelength_nm");
  return selected != rig.states().end() ? selected->second.value : rig.rig().light.wavelength_nm;
}

double steps_for_density(const HandOrder& order, const WedgeSpec& wedge, double wavelength_nm) {
  const double clear = wedge.density(wedge.positions.back(), wavelength_nm);
  const double dense = wedge.density(wedge.positions.front(), wavelength_nm);
  // A calibrated wedge's ends differ a little from one wavelength to another.
  constexpr double kMargin = 0.005;
  if (!(order.value >= clear - kMargin && order.value <= dense + kMargin)) {
    order.refuse(fmt::format("density must be from {:.2f} to {:.2f}", clear, dense));
  }
  return std::round(wedge.steps_for(std::clamp(order.value, clear, dense), wavelength_nm));
}

// Whether the source gives both levels well, with the wedge there.
bool can_give(const Apparatus& apparatus, std::optional<double> wedge_steps, double steady,
              double peak) {
  const LightSpec& light = apparatus.rig.light;
  if (peak == 0) return true;
  if (light.through_wedge && !wedge_steps) return false;
  const double full = full_level(apparatus.rig, wedge_steps.value_or(0));
  const double least =
      full * std::max(light.output.front(), LightRange::finest_fraction(apparatus.board));
  return peak <= full * light.max_level * (1 + 1e-9) && peak >= least &&
         (steady == 0 || steady >= least);
}

}  // namespace

void HandControl::add(const HandOrder& order, const Apparatus& apparatus) {
  Step step = step_for(order, apparatus);
  if (steps_.size() >= kMostOrders) order.refuse("too many orders are waiting");
  planned_ = step.after;
  steps_.push_back(std::move(step));
}

bool HandControl::holds_anything() const {
  return planned_.level > 0 || planned_.shutter_open || !planned_.others.empty();
}

HandControl::Step HandControl::step_for(const HandOrder& order, const Apparatus& apparatus) const {
  check_order(order, apparatus);
  const Rig& rig = apparatus.rig;
  Step step{order, planned_};
  Setting& after = step.after;
  if (order.kind == Kind::kWavelength)
    after = {.wedge_steps = planned_.wedge_steps, .others = planned_.others};
  if (order.kind == Kind::kWedge) {
    after = {.wedge_steps = steps_for_density(order, rig.wedge, wedge_wavelength_nm(rig_)),
             .others = planned_.others};
    step.moves_wedge = true;
  }
  if (order.kind == Kind::kShutter) after.shutter_open = order.value != 0;
  const bool is_for_other = order.kind == Kind::kCurrent || other_led(order, rig) != nullptr;
  if (order.kind == Kind::kLight && !is_for_other) after.level = order.value;
  if (order.kind == Kind::kLampFlash) {
    if (after.shutter_open || (rig.light.through_shutter && after.level > 0)) {
      order.refuse("the shutter is open already");
    }
    if (rig.selector.device.present() && !rig_.states().contains("wavelength_nm") && !busy()) {
      order.refuse("the lamp's wavelength is not known. Set it first");
    }
  }
  if (order.kind == Kind::kCurrentPulse) {
    set_pulse(step, apparatus);
  } else if (is_for_other) {
    set_other(step, apparatus);
  } else {
    place_wedge(step, apparatus);
  }
  return step;
}

void HandControl::set_pulse(Step& step, const Apparatus& apparatus) {
  const CurrentSpec& current = *apparatus.rig.current;
  const auto channel = static_cast<std::uint8_t>(current.channel);
  const auto steady = step.after.others.find(channel);
  const double steady_na =
      steady != step.after.others.end() ? apparatus.current_na(steady->second) : 0;
  const double sum_na = steady_na + step.order.value;
  // The steady current has been rounded to a level.
  const double level_na = std::abs(apparatus.current_na(kZeroCurrentLevel + 1));
  if (std::abs(sum_na) > current.max_na + level_na / 2) {
    step.order.refuse(fmt::format(
        "with the steady current that would be {:.3g} nA, but the rig has current.max_na = {:g}",
        sum_na, current.max_na));
  }
  step.other_flash = {channel,
                      apparatus.current_level(std::clamp(sum_na, -current.max_na, current.max_na))};
}

void HandControl::set_other(Step& step, const Apparatus& apparatus) {
  const HandOrder& order = step.order;
  std::map<std::uint8_t, std::uint16_t>& others = step.after.others;
  const LightSpec* led = other_led(order, apparatus.rig);
  const auto channel =
      static_cast<std::uint8_t>(led != nullptr ? led->channel : apparatus.rig.current->channel);
  double level = order.value;
  if (order.kind == Kind::kFlash && others.contains(channel))
    level += others[channel] / double{kFullLevel};
  if (led != nullptr)
    order.unless_refused([&] { check_steady_level(*led, apparatus.board, level); });
  if (order.kind == Kind::kFlash) {
    step.other_flash = {channel, level_code(level)};
  } else if (level == 0) {
    others.erase(channel);
  } else {
    others[channel] = led != nullptr ? level_code(level) : apparatus.current_level(level);
  }
}

void HandControl::place_wedge(Step& step, const Apparatus& apparatus) const {
  const Rig& rig = apparatus.rig;
  const HandOrder& order = step.order;
  Setting& after = step.after;
  const double peak = after.level + (order.kind == Kind::kFlash ? order.value : 0);
  if (peak > 1) order.refuse(fmt::format("with the steady light, the level would be {:g}", peak));
  if (peak > rig.light.max_level) {
    order.refuse(fmt::format("the level would be {:g}, but the rig has light.max_level = {:g}",
                             peak, rig.light.max_level));
  }
  // Room for flashes is left where the steady light can still be given well.
  double reach = peak > 0 ? std::min(peak + order.flash_level, rig.light.max_level) : 0;
  if (rig.light.through_wedge && reach > peak &&
      (after.shutter_open ||
       !can_give(apparatus, LightRange::wedge_steps_for(rig, reach), after.level, reach))) {
    reach = peak;
  }
  if (rig.light.through_wedge && !can_give(apparatus, after.wedge_steps, after.level, reach)) {
    if (after.shutter_open) {
      order.refuse("the wedge would have to move for that level. Close the shutter first");
    }
    if (order.kind == Kind::kFlash && after.level > 0) {
      order.refuse(
          "the wedge would have to move, and the steady light go out meanwhile. Switch that on "
          "again with this flash_level, which leaves room for it");
    }
    after.wedge_steps = LightRange::wedge_steps_for(rig, reach);
    step.moves_wedge = true;
  }
  if (!can_give(apparatus, after.wedge_steps, after.level, peak)) {
    order.refuse(fmt::format("the source cannot give a level as low as {:g}{}",
                             after.level > 0 ? after.level : peak,
                             peak > after.level && after.level > 0 ? " with this flash" : ""));
  }
  // The lamp never shines through a wedge that no order has set.
  const bool opens =
      order.kind == Kind::kLampFlash || (order.kind == Kind::kShutter && order.value != 0);
  if (opens && !after.wedge_steps && can_set_wedge(rig)) {
    after.wedge_steps = std::ceil(rig.wedge.positions.front());
    step.moves_wedge = true;
    if (!rig.light.through_shutter) step.lit_meanwhile = after.level;
  }
}

void HandControl::forget() {
  steps_.clear();
  planned_ = {.wedge_steps = standing_steps_};
  void_ = true;
}

Task<> HandControl::park_wedge(const Apparatus& apparatus, bool& wedge_homed) {
  planned_ = {.wedge_steps = std::ceil(apparatus.rig.wedge.positions.front())};
  steps_.push_back({.order = {Kind::kWedge}, .after = planned_, .moves_wedge = true});
  return play_next(apparatus, wedge_homed);
}

Task<> HandControl::play_next(const Apparatus& apparatus, bool& wedge_homed) {
  const Step step = steps_.front();
  steps_.pop_front();
  others_ = step.after.others;
  used_ = true;
  void_ = false;
  timed_out_ = false;
  onset_.reset();
  playing_ = true;
  const std::shared_ptr<void> done(nullptr, [this](void*) { playing_ = false; });
  try {
    co_await play_step(step, apparatus, wedge_homed);
  } catch (const Halted&) {
    if (!void_) forget();
  }
  if (timed_out_) throw DeviceError("wedge: it did not get to its place. Check motor and switch");
}

Task<> HandControl::play_step(const Step& step, const Apparatus& apparatus, bool& wedge_homed) {
  if (!rig_.board().ready()) {
    co_await rig_.board().clear();
    first_unfinished_ = rig_.board().next_segment();
  }
  check();
  if ((step.moves_wedge && step.lit_meanwhile == 0) || step.order.kind == Kind::kWavelength) {
    const Epochs dark = {apparatus.steady(4 * apparatus.rig.shutter.delay_s)};
    co_await play(dark);
    co_await rig_.set_serial_shutter(false);
    co_await rig_.set_serial_drive(0);
    check();
  }
  if (step.order.kind == Kind::kWavelength) co_await rig_.select_wavelength(step.order.value);
  if (step.order.kind == Kind::kAxis) co_await rig_.turn_axis(step.order.subject, step.order.value);
  if (step.moves_wedge) co_await move_wedge(step, apparatus, wedge_homed);
  check();
  co_await shine(step, apparatus);
}

Task<> HandControl::move_wedge(const Step& step, const Apparatus& apparatus, bool& wedge_homed) {
  const auto lit = [&](Epochs segments) {
    if (step.lit_meanwhile == 0 || !apparatus.rig.light.device.on_board()) return segments;
    for (Epoch& segment : segments) {
      segment.light.level = level_code(step.lit_meanwhile);
      segment.flags |= Epoch::kHoldLevel;
    }
    return segments;
  };
  standing_steps_.reset();
  co_await play(lit(apparatus.await_wedge_rest()));
  if (!wedge_homed) co_await play(lit(apparatus.home_wedge()));
  wedge_homed = true;
  co_await rig_.move_stage(*step.after.wedge_steps);
  const Epochs move = lit(apparatus.move_wedge(*step.after.wedge_steps));
  co_await play(move);
  if (!move.empty() && WedgeArrival::can_check(move.back(), apparatus.rig.wedge)) {
    arrival_.check(rig_.board().next_segment() - 1, apparatus.rig.wedge, true);
  }
  standing_steps_ = step.after.wedge_steps;
}

Task<> HandControl::shine(const Step& step, const Apparatus& apparatus) {
  const Rig& rig = apparatus.rig;
  const Setting& after = step.after;
  const double full = after.wedge_steps ? full_level(rig, *after.wedge_steps) : 1;
  const auto hold = [&](double seconds, double level, bool open) {
    const double fraction =
        rig.light.device.on_board() ? std::min(level / full, rig.light.max_level) : 0;
    return apparatus.steady(
        seconds, level_code(fraction),
        open ? Epoch::kHoldLevel | Epoch::kShutterOpen | Epoch::kHoldShutter : Epoch::kHoldLevel);
  };
  const bool open = after.shutter_open || (rig.light.through_shutter && after.level > 0) ||
                    shines_through_shutter(after.others, rig);
  const Kind kind = step.order.kind;
  if (kind == Kind::kFlash) {
    const LightSpec* other = other_led(step.order, rig);
    const bool open_for_flash = open || (other != nullptr ? *other : rig.light).through_shutter;
    const double peak = after.level + (other != nullptr ? 0 : step.order.value);
    Epochs flash = {hold(4 * rig.shutter.delay_s, after.level, open_for_flash),
                    hold(step.order.width_s, peak, open_for_flash), hold(0, after.level, open)};
    flash[1].flags |= Epoch::kSweepTrigger;
    if (step.other_flash) flash[1].others = {*step.other_flash};
    co_await play_when_due(step.order.due, flash);
  } else if (kind == Kind::kLampFlash) {
    Epochs flash = {hold(step.order.width_s, after.level, true), hold(0, after.level, false)};
    flash[0].flags |= Epoch::kSweepTrigger;
    co_await play_when_due(step.order.due, flash);
  } else if (kind == Kind::kCurrentPulse) {
    Epochs pulse = {hold(step.order.width_s, after.level, open), hold(0, after.level, open)};
    pulse[0].others = {*step.other_flash};
    co_await play_when_due(step.order.due, pulse);
  } else {
    const Epochs steady = {hold(0, after.level, open)};
    co_await play(steady);
    co_await rig_.set_serial_drive(after.level > 0 ? rig.light.drive_for(after.level / full) : 0);
    check();
  }
  co_await rig_.set_serial_shutter(open);
}

// The last of the epochs is the rig at rest, and the one before it the stimulus.
Task<> HandControl::play_when_due(std::optional<SampleIndex> due, Epochs epochs) {
  const bool opens = epochs.front().has(Epoch::kShutterOpen);
  const bool moves_shutter = rig_.has_serial_shutter() && !rig_.serial_shutter_is(opens);
  if (due) {
    Epochs wait = {epochs.back()};
    const std::int64_t lead = set_samples(std::span(epochs).first(epochs.size() - 2));
    wait[0].until = Until::kSample;
    wait[0].samples = static_cast<std::uint32_t>(std::max(*due - lead, rig_.board().next_sample()));
    if (moves_shutter) {
      co_await play(wait);
      // Light may come before the shutter says that it is open.
      onset_ = rig_.board().next_sample();
    } else {
      epochs.insert(epochs.begin(), wait[0]);
    }
  }
  co_await rig_.set_serial_shutter(opens);
  stimulus_ = rig_.board().next_segment() + std::ssize(epochs) - 2;
  co_await play(epochs);
}

// The other outputs stay as they are throughout.
Task<> HandControl::play(Epochs epochs) {
  check();
  for (Epoch& epoch : epochs) {
    for (const auto& [output, level] : others_) {
      if (std::ranges::count(epoch.others, output, &Course::output) == 0)
        epoch.others.push_back({output, level});
      epoch.flags |= Epoch::kHoldLevel;
    }
  }
  on_segments_(rig_.board().next_segment(), epochs);
  co_await rig_.enqueue(epochs);
  for (check(); first_unfinished_ < rig_.board().next_segment(); check()) co_await changed_.wait();
}

void HandControl::check() const {
  if (!rig_.board().fault().empty()) throw DeviceError(rig_.board().fault());
  if (void_ || timed_out_ || !rig_.board().ready()) throw Halted();
}

void HandControl::on_mark(const Mark& mark) {
  arrival_.on_mark(mark);
  if (mark.kind == MarkKind::kSegmentStart && mark.segment == stimulus_ && !onset_)
    onset_ = mark.sample;
  if (mark.ends_segment()) on_progress(mark.segment + 1);
  if (mark.kind == MarkKind::kSegmentTimeOut && playing_) timed_out_ = true;
}

void HandControl::on_progress(SegmentNumber first_unfinished) {
  first_unfinished_ = std::max(first_unfinished_, first_unfinished);
}

}  // namespace photorig

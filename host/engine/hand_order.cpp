#include "host/engine/hand_order.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "host/engine/bench_state.h"
#include "protocols/stimulus/surroundings.h"

namespace photorig {
namespace {

using Kind = HandOrder::Kind;

constexpr double kLongestFlashS = 10;
constexpr double kSameFilterNm = 0.5;

void check_width(const HandOrder& order, const Apparatus& apparatus, bool opens_shutter) {
  if (!(order.width_s * apparatus.rate_hz >= 1 && order.width_s <= kLongestFlashS)) {
    order.refuse(fmt::format("{} must be from {:g} to {:g}",
                             order.kind == Kind::kCurrentPulse ? "current_ms" : "width_ms",
                             1000 / apparatus.rate_hz, 1000 * kLongestFlashS));
  }
  const ShutterSpec& shutter = apparatus.rig.shutter;
  if (opens_shutter && shutter.max_open_s &&
      order.width_s + 4 * shutter.delay_s > *shutter.max_open_s) {
    order.refuse(fmt::format("it is too long for shutter.max_open_s = {:g}", *shutter.max_open_s));
  }
}

void check_light(const HandOrder& order, const Apparatus& apparatus) {
  const DeviceSpec& light = apparatus.rig.light.device;
  if (!light.present()) order.refuse("the rig has no light source");
  if (!(order.value >= 0 && order.value <= 1)) order.refuse("level must be from 0 to 1");
  if (!(order.flash_level >= 0 && order.flash_level <= 1)) {
    order.refuse("flash_level must be from 0 to 1");
  }
  if (order.kind != Kind::kFlash) return;
  if (!light.on_board()) order.refuse("a source on its own port is too loosely timed for it");
  check_width(order, apparatus, apparatus.rig.light.through_shutter);
}

void check_lamp_flash(const HandOrder& order, const Apparatus& apparatus) {
  if (!has_lamp(apparatus.rig)) order.refuse("the rig has no lamp behind a shutter");
  check_width(order, apparatus, true);
  if (const double delay_s = apparatus.rig.shutter.delay_s; order.width_s < delay_s) {
    order.refuse(fmt::format("the shutter takes {:g} ms to open, so width_ms cannot be less",
                             1000 * delay_s));
  }
}

void check_wavelength(const HandOrder& order, const DeviceSpec& selector) {
  if (!selector.present()) order.refuse("the rig has no wavelength selector");
  if (!(order.value >= 200 && order.value <= 1100)) {
    order.refuse("wavelength_nm must be from 200 to 1100");
  }
  const auto is_near = [&](double nm) { return std::abs(nm - order.value) <= kSameFilterNm; };
  if (!selector.wavelengths_nm.empty() && std::ranges::none_of(selector.wavelengths_nm, is_near)) {
    order.refuse(fmt::format("there is no filter for {:g} nm; the wheel has {:g}", order.value,
                             fmt::join(selector.wavelengths_nm, ", ")));
  }
}

void check_current(const HandOrder& order, const Rig& rig) {
  if (!rig.current) order.refuse("the rig has no [current]");
  if (std::abs(order.value) <= rig.current->max_na) return;
  order.refuse(fmt::format("that is {:g} nA, but the rig has current.max_na = {:g}", order.value,
                           rig.current->max_na));
}

}  // namespace

void HandOrder::refuse(std::string_view cause) const {
  throw InputError(fmt::format("{}: {}", kind == Kind::kLampFlash ? "flash" : name(), cause));
}

std::string HandOrder::name() const {
  constexpr std::array kNames = {"flash",      "light",   "shutter", "wavelength", "wedge",
                                 "lamp_flash", "current", "axis",    "current"};
  return kNames.at(static_cast<std::size_t>(kind));
}

bool can_set_wedge(const Rig& rig) {
  return rig.wedge.device.present() && !rig.wedge.free_running();
}

void check_order(const HandOrder& order, const Apparatus& apparatus) {
  const Rig& rig = apparatus.rig;
  if (order.kind == Kind::kFlash || order.kind == Kind::kLight) check_light(order, apparatus);
  if (order.kind == Kind::kLampFlash) check_lamp_flash(order, apparatus);
  if (order.kind == Kind::kWavelength) check_wavelength(order, rig.selector.device);
  if (order.kind == Kind::kCurrent || order.kind == Kind::kCurrentPulse) check_current(order, rig);
  if (order.kind == Kind::kCurrentPulse) check_width(order, apparatus, false);
  if (order.kind == Kind::kAxis) {
    order.unless_refused([&] { check_axis_position(rig, order.subject, order.value); });
  }
  if (order.kind == Kind::kShutter && !rig.shutter.device.present()) {
    order.refuse("the rig has no shutter");
  }
  if (order.kind == Kind::kWedge && !can_set_wedge(rig)) {
    order.refuse("the rig has no wedge that can be set");
  }
}

}  // namespace photorig

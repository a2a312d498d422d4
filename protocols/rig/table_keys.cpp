#include "protocols/rig/table_keys.h"

#include <fmt/format.h>

#include <algorithm>

#include "protocols/rig/curve.h"
#include "protocols/rig/device_checks.h"

namespace photorig {
namespace {

std::optional<int> optional_integer(const Settings& settings, const std::string& key) {
  if (!settings.has(key)) return std::nullopt;
  return static_cast<int>(settings.integer(key));
}

}  // namespace

DeviceSpec port_of(const Settings& settings, const std::string& role) {
  return {.role = role,
          .port = settings.text(role + ".port"),
          .usb_id = settings.text(role + ".usb_id"),
          .usb_serial = settings.text(role + ".usb_serial"),
          .baud = optional_integer(settings, role + ".baud")};
}

void require_port(const Settings& settings, const DeviceSpec& device) {
  const std::string& role = device.role;
  if (device.port == kEmulatedPort) {
    settings.refuse({role + ".port"},
                    fmt::format("{}.port = \"sim\" needs a [simulation] table", role));
  }
  const bool by_usb = !device.usb_id.empty() || !device.usb_serial.empty();
  if (device.port.empty() != by_usb) {
    settings.refuse({role + ".port", role},
                    fmt::format("give either {0}.port, or {0}.usb_id and {0}.usb_serial{1}", role,
                                role == "board" ? "; or a [simulation] table" : ""));
  }
}

DeviceSpec device_of(const Settings& settings, const std::string& role) {
  DeviceSpec device = device_keys(settings, role);
  if (has_own_port(device)) require_port(settings, device);
  return device;
}

std::pair<std::vector<double>, std::vector<double>> curve_of(const Settings& settings,
                                                             std::string_view x_key,
                                                             std::string_view y_key) {
  std::pair curve(settings.numbers(x_key), settings.numbers(y_key));
  if (curve.first.size() != curve.second.size() || curve.first.size() == 1) {
    settings.refuse(
        {y_key, x_key},
        fmt::format("{} and {} must be equally long, with two numbers or more", x_key, y_key));
  }
  if (!rises(curve.first)) settings.refuse({x_key}, fmt::format("{} must rise throughout", x_key));
  return curve;
}

DeviceSpec device_keys(const Settings& settings, const std::string& role) {
  DeviceSpec device = port_of(settings, role);
  device.driver = settings.text(role + ".driver");
  device.address = optional_integer(settings, role + ".address");
  device.speed = optional_integer(settings, role + ".speed");
  device.channel = settings.text(role + ".channel");
  device.stand_in_port = settings.text(role + ".stand_in_port");
  if (role == "wedge" || role.starts_with("axes.")) {
    device.microsteps_per_turn = optional_integer(settings, role + ".microsteps_per_turn");
  }
  if (role == "wavelength_selector")
    device.wavelengths_nm = settings.numbers(role + ".wavelengths_nm");
  return device;
}

std::vector<double> filter_densities(const Settings& settings) {
  std::vector<double> densities = settings.numbers("wedge.densities");
  std::ranges::sort(densities, std::greater());
  if (densities.size() < 2 || !falls(densities)) {
    settings.refuse({"wedge.densities", "wedge.driver"},
                    "wedge.driver = \"manual\" needs wedge.densities: two or more filters, each "
                    "once, with 0 for none, such as [0, 0.5, 1, 2]");
  }
  return densities;
}

}  // namespace photorig

#include "protocols/rig/device_checks.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "protocols/rig/signals.h"

namespace photorig {
namespace {

struct Range {
  int min = 0;
  int max = 0;
};

struct Model {
  std::string_view role;
  std::string_view driver;
  std::string_view channels;  // the letters that `channel` may be
  bool needs_channel = false;
  std::optional<Range> address;
  std::optional<Range> speed;
  std::size_t filters = 0;  // the most that a wheel holds
};

constexpr std::string_view kSelector = "wavelength_selector";

constexpr std::array kModels = {
    Model{.role = "shutter", .driver = "thorlabs-sc10"},
    Model{.role = "shutter", .driver = "uniblitz-vcm-d1", .address = Range{0, 7}},
    Model{.role = "shutter", .driver = "sutter-lambda", .channels = "AB"},
    Model{.role = kSelector, .driver = "thorlabs-fw102c", .speed = Range{0, 1}, .filters = 12},
    Model{.role = kSelector,
          .driver = "sutter-lambda",
          .channels = "ABC",
          .speed = Range{0, 7},
          .filters = 10},
    Model{.role = kSelector, .driver = "newport-cornerstone"},
    // Address 0 would move every stage on the chain.
    Model{.role = "wedge", .driver = "zaber", .channels = "ABCD", .address = Range{1, 99}},
    Model{.role = kPolariserRole, .driver = "zaber", .channels = "ABCD", .address = Range{1, 99}},
    Model{.role = kAngleRole, .driver = "zaber", .channels = "ABCD", .address = Range{1, 99}},
    Model{.role = "power_meter", .driver = "thorlabs-pm100"},
    // A guessed channel would give light of the wrong colour.
    Model{.role = "light", .driver = "coolled-pe", .channels = "ABCDEFGH", .needs_channel = true},
};

const Model* find_model(const DeviceSpec& device) {
  const auto* model = std::ranges::find_if(kModels, [&](const Model& each) {
    return each.role == device.role && each.driver == device.driver;
  });
  return model != kModels.end() ? model : nullptr;
}

bool is_usb_id(std::string_view text) {
  const auto is_digit = [](unsigned char letter) { return std::isxdigit(letter) != 0; };
  return text.size() == 9 && text[4] == ':' && std::ranges::count_if(text, is_digit) == 8;
}

bool name_one_port(const DeviceSpec& a, const DeviceSpec& b) {
  const bool named = !a.port.empty() || !a.usb_id.empty() || !a.usb_serial.empty();
  return named && a.port == b.port && lower_case(a.usb_id) == lower_case(b.usb_id) &&
         a.usb_serial == b.usb_serial;
}

// "ROLE.KEY <cause> ROLE.driver = "DRIVER""
[[noreturn]] void refuse(const Settings& settings, const DeviceSpec& device, std::string_view key,
                         std::string_view cause, std::string_view advice = "") {
  const std::string driver_key = device.role + ".driver";
  const std::string full_key = fmt::format("{}.{}", device.role, key);
  settings.refuse({full_key, driver_key},
                  fmt::format("{} {} {} = \"{}\"{}{}", full_key, cause, driver_key, device.driver,
                              advice.empty() ? "" : ". ", advice));
}

void check_number(const Settings& settings, const DeviceSpec& device, std::string_view key,
                  std::optional<int> value, std::optional<Range> range) {
  if (!value) return;
  if (!range) refuse(settings, device, key, "does not go with");
  if (*value < range->min || *value > range->max) {
    refuse(settings, device, key,
           fmt::format("must be from {} to {} with", range->min, range->max));
  }
}

void check_channel(const Settings& settings, const DeviceSpec& device, const Model& model) {
  if (!settings.has(device.role + ".channel") && !model.needs_channel) return;
  if (model.channels.empty()) refuse(settings, device, "channel", "does not go with");
  if (device.channel.size() != 1 || model.channels.find(device.channel) == std::string_view::npos) {
    refuse(settings, device, "channel",
           fmt::format("must be one of \"{}\" with", fmt::join(model.channels, "\", \"")));
  }
}

void check_filters(const Settings& settings, const DeviceSpec& device, const Model& model) {
  const std::vector<double>& filters_nm = device.wavelengths_nm;
  if (std::ranges::none_of(filters_nm, [](double filter_nm) { return filter_nm > 0; })) {
    refuse(settings, device, "wavelengths_nm", "must name a filter with",
           "List the filters by position, with 0 for an empty one, such as [340, 380, 0, 460]");
  }
  if (filters_nm.size() > model.filters) {
    refuse(settings, device, "wavelengths_nm",
           fmt::format("can have at most {} positions with", model.filters));
  }
}

void check_device(const Settings& settings, const DeviceSpec& device) {
  const Model* found = find_model(device);
  const Model model = found != nullptr ? *found : Model{};
  for (const char* key : {"port", "usb_id", "usb_serial", "baud"}) {
    if (found == nullptr && settings.has(fmt::format("{}.{}", device.role, key))) {
      refuse(settings, device, key, "does not go with",
             fmt::format("The drivers that use a port are {}",
                         fmt::join(instrument_drivers(device.role), ", ")));
    }
  }
  check_number(settings, device, "address", device.address, model.address);
  check_number(settings, device, "speed", device.speed, model.speed);
  if (device.microsteps_per_turn && found == nullptr) {
    refuse(settings, device, "microsteps_per_turn", "does not go with",
           "It is for a stage on its own port; a motor on the board has wedge.steps_per_turn");
  }
  check_channel(settings, device, model);
  if (model.filters > 0) check_filters(settings, device, model);
}

void check_apart(const Settings& settings, const DeviceSpec& a, const DeviceSpec& b) {
  if (share_a_unit(a, b)) {
    if (are_one_stage(a, b) && a.port != kEmulatedPort) {
      settings.refuse({b.role + ".address", b.role},
                      fmt::format("{0} and {1} name the same stage. On a daisy chain, give "
                                  "{0}.address and {1}.address",
                                  a.role, b.role));
    }
    if (a.baud == b.baud) return;
    settings.refuse({b.role + ".baud", a.role + ".baud"},
                    fmt::format("{}.baud and {}.baud must be the same, as the two share a port",
                                a.role, b.role));
  }
  if (!name_one_port(a, b) || a.port == kEmulatedPort) return;
  const char* key = !a.port.empty() ? ".port" : (a.usb_serial.empty() ? ".usb_id" : ".usb_serial");
  settings.refuse({b.role + key},
                  fmt::format("{0}{2} and {1}{2} name the same port. Give each device its own; "
                              "`photorig devices` lists them",
                              a.role, b.role, key));
}

}  // namespace

std::vector<std::string> instrument_drivers(const std::string& role) {
  std::vector<std::string> drivers;
  for (const Model& model : kModels) {
    if (model.role == role) drivers.emplace_back(model.driver);
  }
  return drivers;
}

bool has_own_port(const DeviceSpec& device) { return find_model(device) != nullptr; }

bool share_a_unit(const DeviceSpec& a, const DeviceSpec& b) {
  return a.driver == b.driver && has_own_port(a) && name_one_port(a, b);
}

bool are_one_stage(const DeviceSpec& a, const DeviceSpec& b) {
  const auto axis = [](const DeviceSpec& device) {
    return std::pair(device.address.value_or(1), device.channel.empty() ? 'A' : device.channel[0]);
  };
  return a.driver == "zaber" && share_a_unit(a, b) && axis(a) == axis(b);
}

void check_devices(const Settings& settings) {
  std::vector<DeviceSpec> devices = {{.role = "board",
                                      .port = settings.text("board.port"),
                                      .usb_id = settings.text("board.usb_id"),
                                      .usb_serial = settings.text("board.usb_serial")}};
  for (const std::string& role : instrument_roles()) {
    devices.push_back(device_keys(settings, role));
    check_device(settings, devices.back());
  }
  for (auto device = devices.begin(); device != devices.end(); ++device) {
    if (const std::string key = device->role + ".usb_id";
        settings.has(key) && !is_usb_id(device->usb_id)) {
      settings.refuse({key}, fmt::format("{} must be vendor and product in hexadecimal, such as "
                                         "\"0403:6001\". `photorig devices` lists them",
                                         key));
    }
    for (auto earlier = devices.begin(); earlier != device; ++earlier) {
      check_apart(settings, *earlier, *device);
    }
  }
}

}  // namespace photorig

#include "drivers/discovery.h"

#include <fmt/format.h>
#include <libserialport.h>
#include <sys/stat.h>

#include <memory>
#include <stdexcept>

#include "drivers/system_files.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

Port identify_serial_port(const std::string& path) {
  Port port{.path = path};
  sp_port* found = nullptr;
  if (sp_get_port_by_name(path.c_str(), &found) != SP_OK) return port;
  const std::unique_ptr<sp_port, void (*)(sp_port*)> owner(found, sp_free_port);
  int vendor = 0;
  int product = 0;
  if (sp_get_port_usb_vid_pid(found, &vendor, &product) != SP_OK) return port;
  const auto text = [](const char* told) { return told != nullptr ? told : ""; };
  port.usb_id = fmt::format("{:04x}:{:04x}", vendor, product);
  port.usb_serial = text(sp_get_port_usb_serial(found));
  port.manufacturer = text(sp_get_port_usb_manufacturer(found));
  port.product = text(sp_get_port_usb_product(found));
  return port;
}

std::string identity(const std::string& usb_id, const std::string& usb_serial) {
  if (usb_serial.empty()) return usb_id;
  return fmt::format("{}{}serial {}", usb_id, usb_id.empty() ? "" : ", ", usb_serial);
}

std::string listing(std::span<const Port> ports) {
  std::vector<std::string> items;
  for (const Port& port : ports) {
    items.push_back(fmt::format("{} ({})", port.path, identity(port.usb_id, port.usb_serial)));
  }
  return fmt::format("{}", fmt::join(items, ", "));
}

const Port* port_named(const std::string& path, std::span<const Port> ports) {
  std::error_code ignored;
  const auto found =
      std::ranges::find(ports, fs::weakly_canonical(path, ignored).string(), &Port::path);
  return found == ports.end() ? nullptr : &*found;
}

// A pseudo-terminal's number goes to whatever program next wants one. 0 for any other path.
std::int64_t terminal_made_ns(const std::string& path) {
  struct stat node{};
  if (!path.starts_with("/dev/pts/") || stat(path.c_str(), &node) != 0) return 0;
  return node.st_ctim.tv_sec * 1'000'000'000 + node.st_ctim.tv_nsec;
}

bool has_identity(const DeviceSpec& device) {
  return !device.usb_id.empty() || !device.usb_serial.empty();
}

}  // namespace

// libserialport's own sp_list_ports() opens every built-in port to see whether it is real, which
// raises DTR on whatever is plugged in there. sysfs tells the same.
std::vector<std::string> serial_port_paths(const fs::path& root) {
  std::vector<std::string> paths;
  for (const fs::path& terminal : entries_of(root / "sys/class/tty")) {
    std::error_code ignored;
    const bool has_hardware = fs::exists(terminal / "device", ignored);
    const bool empty_slot = first_line_of(terminal / "type") == "0";
    if (has_hardware && !empty_slot) paths.push_back("/dev" / terminal.filename());
  }
  return paths;
}

std::vector<Port> usbtmc_ports(const fs::path& root) {
  std::vector<Port> ports;
  for (const fs::path& node : entries_of(root / "sys/class/usbmisc")) {
    if (!node.filename().string().starts_with("usbtmc")) continue;
    const fs::path usb = node / "device/..";  // `device` is a link to one of its interfaces
    ports.push_back({"/dev" / node.filename(), PortKind::kUsbtmc, usb_id_of(usb),
                     first_line_of(usb / "serial"), first_line_of(usb / "manufacturer"),
                     first_line_of(usb / "product")});
  }
  return ports;
}

std::vector<Port> list_ports() {
  std::vector<Port> ports;
  for (const std::string& path : serial_port_paths("/")) {
    ports.push_back(identify_serial_port(path));
  }
  for (Port& port : usbtmc_ports("/")) ports.push_back(std::move(port));
  return ports;
}

std::string match_port(const DeviceSpec& device, PortKind kind, std::span<const Port> ports) {
  std::vector<Port> on_usb;
  std::vector<Port> matches;
  for (const Port& port : ports) {
    if (port.kind != kind || port.usb_id.empty()) continue;
    on_usb.push_back(port);
    if ((device.usb_id.empty() || lower_case(device.usb_id) == port.usb_id) &&
        (device.usb_serial.empty() || device.usb_serial == port.usb_serial)) {
      matches.push_back(port);
    }
  }
  if (matches.size() == 1) return matches.front().path;
  if (matches.empty()) {
    throw std::runtime_error(fmt::format(
        "no port has this USB identity. Check the cable and the rig file. {}",
        on_usb.empty() ? "No port of its kind is on USB" : "There is " + listing(on_usb)));
  }
  const bool serials_differ = std::ranges::any_of(
      matches, [&](const Port& port) { return port.usb_serial != matches.front().usb_serial; });
  throw std::runtime_error(fmt::format(
      "several ports have this USB identity: {}. Choose one with {}.{}", listing(matches),
      device.role, serials_differ ? "usb_serial" : "port, by its name in /dev/serial/by-path"));
}

DeviceSpec bound_to_port(DeviceSpec device, std::span<const Port> ports) {
  if (device.port.empty() || has_identity(device) || device.terminal_made_ns != 0) return device;
  device.terminal_made_ns = terminal_made_ns(device.port);
  if (const Port* port = port_named(device.port, ports)) {
    device.usb_id = port->usb_id;
    device.usb_serial = port->usb_serial;
  }
  return device;
}

std::string follow_port(const DeviceSpec& device, PortKind kind, std::span<const Port> ports) {
  const Port* port = port_named(device.port, ports);
  const bool same = has_identity(device) ? port != nullptr && port->usb_id == device.usb_id &&
                                               port->usb_serial == device.usb_serial
                                         : device.terminal_made_ns == terminal_made_ns(device.port);
  if (same) return device.port;
  // Many devices share an adapter's vendor and product, so those alone lead to no other port.
  if (!device.usb_serial.empty()) return match_port(device, kind, ports);
  throw std::runtime_error(
      "the device is gone, or another has been given its port's name. Check the cable");
}

std::string find_port(const DeviceSpec& device, PortKind kind) {
  if (!device.port.empty()) {
    if (!has_identity(device) && device.terminal_made_ns == 0) return device.port;
    return follow_port(device, kind, list_ports());
  }
  // Without this, the only port on USB would match.
  if (!has_identity(device)) throw std::runtime_error("the rig file names no port for it");
  return match_port(device, kind, list_ports());
}

std::string device_label(const DeviceSpec& device, const std::string& path) {
  std::string place = path.empty() ? device.port : path;
  if (place.empty()) place = "USB " + identity(device.usb_id, device.usb_serial);
  return fmt::format("{} on {}", device.role, place);
}

}  // namespace photorig

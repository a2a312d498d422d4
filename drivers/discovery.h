// Which ports there are, and which of them a rig file means. Nothing here opens a port.
#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "protocols/rig/rig.h"

namespace photorig {

enum class PortKind { kSerial, kUsbtmc };

struct Port {
  std::string path;
  PortKind kind = PortKind::kSerial;
  // Each is empty where the port is not on USB, or the device does not say.
  std::string usb_id;
  std::string usb_serial;
  std::string manufacturer;
  std::string product;
};

// Serial ports, then USBTMC nodes.
std::vector<Port> list_ports();

// From the sysfs under `root`.
std::vector<std::string> serial_port_paths(const std::filesystem::path& root);
std::vector<Port> usbtmc_ports(const std::filesystem::path& root);

// The path of the one port with the device's USB identity. Throws std::runtime_error, with what
// there is and what to do, if there is none or more than one.
std::string match_port(const DeviceSpec& device, PortKind kind, std::span<const Port> ports);

// The device tied to what its `port` is at this moment, so that it is not sought later in another
// device that has been given the name.
DeviceSpec bound_to_port(DeviceSpec device, std::span<const Port> ports);

// The port of a bound device: the named one while it is the same device, or else the one with its
// serial number. Throws std::runtime_error if there is none.
std::string follow_port(const DeviceSpec& device, PortKind kind, std::span<const Port> ports);

// The device's `port`, or else its match among the ports of this moment.
std::string find_port(const DeviceSpec& device, PortKind kind);

// "role on PATH", or "role on USB IDENTITY" while the path is not known.
std::string device_label(const DeviceSpec& device, const std::string& path = "");

}  // namespace photorig

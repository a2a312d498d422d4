// Which instruments a rig file may name, and which keys each of them takes.
#pragma once

#include <string>
#include <vector>

#include "protocols/rig/rig.h"

namespace photorig {

// The drivers of a role that talk to an instrument on a port of its own.
std::vector<std::string> instrument_drivers(const std::string& role);
bool has_own_port(const DeviceSpec& device);

// Whether two roles are one controller's, such as a Lambda's wheel and its shutter.
bool share_a_unit(const DeviceSpec& a, const DeviceSpec& b);
// Stages on one port are told apart by their address and axis.
bool are_one_stage(const DeviceSpec& a, const DeviceSpec& b);

// Throws InputError for a key that the role's driver does not take, or not with that value, and for
// two devices on one port.
void check_devices(const Settings& settings);

}  // namespace photorig

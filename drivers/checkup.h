// Tries every device of a rig without letting light reach the cell.
#pragma once

#include <string>
#include <vector>

#include "drivers/task.h"
#include "protocols/rig/rig.h"

namespace photorig {

struct DeviceFinding {
  DeviceSpec device;
  bool ok = true;
  bool moved = false;
  std::string identity;  // what it calls itself
  std::string detail;    // what was done, or what went wrong
  std::vector<std::string> warnings;
};

// One finding for the board and for each role and signal of the rig. A failure does not stop it.
Task<std::vector<DeviceFinding>> check_up(EventLoop& loop, Rig rig);

// One wire, between two of the rig's signals.
struct LoopbackPath {
  std::string output;
  std::string input;
};

// In the board's numbers. Throws InputError if the rig lacks either end.
std::string describe_loopback(const Rig& rig, const LoopbackPath& path);
// Drives the output over its whole range, up to its cap. Gives a finding for the board, and if that
// works one for the wire. No other device is touched.
Task<std::vector<DeviceFinding>> check_loopback(EventLoop& loop, Rig rig, LoopbackPath path);

}  // namespace photorig

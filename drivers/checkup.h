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

// One finding for the board and for each role that the rig fills. A failure does not stop it.
Task<std::vector<DeviceFinding>> check_up(EventLoop& loop, Rig rig);

}  // namespace photorig

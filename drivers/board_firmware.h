// Which firmware a board runs.
#pragma once

#include <string>
#include <vector>

#include "protocols/stimulus/apparatus.h"

namespace photorig {

struct BoardFirmware {
  BoardInfo info;
  std::vector<std::string> warnings;
};

// Opens the port, which resets an Arduino, and shakes hands. Throws DeviceError.
BoardFirmware ask_firmware(const std::string& port);

// "The board on PORT answers as ...", in whole lines.
std::string firmware_report(const std::string& port, const BoardFirmware& firmware);

}  // namespace photorig

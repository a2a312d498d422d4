// `photorig hunt`: starts, changes, watches or ends the repeating test stimulus.
#pragma once

#include <string>

#include "host/cli/command.h"
#include "protocols/control/messages.h"

namespace photorig {

Command hunt_command();
// What the last cycle showed. The status must have a hunt.
std::string hunt_line(const message::Status& status);

}  // namespace photorig

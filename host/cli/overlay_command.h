// `photorig overlay`.
#pragma once

#include "host/cli/command.h"

namespace photorig {

Command overlay_command();

}  // namespace photorig

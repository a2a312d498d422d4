// photorig keys
#pragma once

#include "host/cli/command.h"

namespace photorig {

Command keys_command();

}  // namespace photorig

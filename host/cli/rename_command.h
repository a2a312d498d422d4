// `photorig rename-cell`.
#pragma once

#include "host/cli/command.h"

namespace photorig {

Command rename_command();

}  // namespace photorig

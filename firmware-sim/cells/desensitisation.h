#pragma once

#include "firmware-sim/cells/cell.h"

namespace photorig::sim {

// Gives back `cell` itself if the settings have no recovery_ms.
std::unique_ptr<Cell> with_desensitisation(std::unique_ptr<Cell> cell, const Settings& settings);

}  // namespace photorig::sim

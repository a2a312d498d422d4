// A vertebrate retina, as an electrode on the cornea records it.
#pragma once

#include "firmware-sim/cells/cell.h"

namespace photorig::sim {

// Without the table's name.
Fields retina_fields();
std::unique_ptr<Cell> make_retina(const Settings& settings, std::uint64_t seed);

}  // namespace photorig::sim

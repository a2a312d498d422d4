// What simulation.disturbances stands for.
#pragma once

#include <string_view>

#include "protocols/settings/settings.h"

namespace photorig::sim {

Field disturbances_field();

// The keys under [simulation.cell] that `grade` sets, for a cell of this preset and model.
Document disturbance_keys(std::string_view grade, std::string_view preset, std::string_view model);

}  // namespace photorig::sim

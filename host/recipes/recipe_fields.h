// The keys of a recipe.
#pragma once

#include "protocols/settings/settings.h"

namespace photorig {

Fields recipe_fields();
// What a step takes besides an experiment's keys.
Fields recipe_step_fields();

}  // namespace photorig

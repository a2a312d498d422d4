#pragma once

#include "host/methods/fit.h"

namespace photorig {

std::vector<FitKind> bump_fits();

}  // namespace photorig

// The ways into `fit electrode`.
#pragma once

#include "host/methods/fit.h"

namespace photorig {

FitKind electrode_fit();

}  // namespace photorig

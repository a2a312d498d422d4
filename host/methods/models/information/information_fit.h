#pragma once

#include "host/methods/fit.h"

namespace photorig {

FitKind information_fit();

}  // namespace photorig

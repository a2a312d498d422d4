// Runs of equal flashes in the dark, for the analysis of their noise (Grzywacz).
#pragma once

#include "host/methods/method.h"

namespace photorig {

// Its conditions are the levels in their order, and then the baseline, with an amplitude of 0.
ExperimentKind flash_ensemble_kind();

}  // namespace photorig

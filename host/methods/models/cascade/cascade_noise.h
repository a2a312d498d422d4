// The noise of the sweeps that a cascade is fitted to: from their repeats, or else from a fit's
// misses.
#pragma once

#include "host/methods/models/cascade/cascade_search.h"

namespace photorig {

// Gives the sweeps their whitenings and series, and the data their loss and doubts. Returns the
// misses that no noise explains and that are worth a warning, each as a share of its sweep's peak.
std::vector<double> learn_noise(CascadeData& data, const CascadeCandidate& fitted);

}  // namespace photorig

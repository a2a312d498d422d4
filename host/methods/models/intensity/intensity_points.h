// The sizes of a family of flash or step responses, sweep by sweep.
#pragma once

#include "host/methods/shared/dynamics/pulse_responses.h"

namespace photorig {

// For each response, the size of each of its sweeps.
using SweepSizes = std::vector<std::vector<double>>;

// `family` is of rising amplitude, and has one width and mean level.
SweepSizes peaks_of(AnalysedSession& session, const std::vector<PulseResponse>& family);
// The means of the steps' last tenth.
SweepSizes plateaus_of(AnalysedSession& session, const std::vector<PulseResponse>& family);

}  // namespace photorig

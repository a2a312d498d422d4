// Which of a cell's responses make one curve against intensity.
#pragma once

#include "host/methods/shared/dynamics/pulse_responses.h"

namespace photorig {

// The increments that share their light, their surroundings, a mean level and a width, by rising
// amplitude. Of several such families, the largest; then the darkest; then the longest. An
// intensity series stands for all earlier ones in the same light. Throws InputError if there is
// none.
std::vector<PulseResponse> largest_family(AnalysedSession& session,
                                          const std::vector<int>& experiments, double shortest_s);

}  // namespace photorig

// What a sound session keeps to, and the analyses therefore rely on. Each gives the first thing
// that is wrong, or nothing.
#pragma once

#include <string_view>

#include "host/methods/analysis.h"

namespace photorig {

std::string_view damage_in(const BoardInfo& board);
std::string_view damage_in_rate(double rate_hz, const BoardInfo& board);
std::string_view damage_in(const AnalysisSetup& setup);
// For a sweep that has been read with its samples.
std::string_view damage_in(const Sweep& sweep);
// Whether the sweep is one that the experiment could have played.
std::string_view damage_in(const Sweep& sweep, const AnalysisSetup& setup);

}  // namespace photorig

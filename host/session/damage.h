// What a sound session keeps to, and the analyses therefore rely on. Each gives the first thing
// that is wrong, or nothing.
#pragma once

#include <string_view>
#include <vector>

#include "host/recording/stored_experiment.h"
#include "host/recording/sweep.h"

namespace photorig {

std::string_view damage_in(const BoardInfo& board);
std::string_view damage_in(const std::vector<ChannelScale>& channels);
std::string_view damage_in_rate(double rate_hz, const BoardInfo& board);
std::string_view damage_in(const StoredExperiment& experiment);
// For a sweep that has been read with its samples.
std::string_view damage_in(const Sweep& sweep);

}  // namespace photorig

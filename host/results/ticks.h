// Where an axis has its numbers.
#pragma once

#include <string>
#include <vector>

#include "host/results/figure.h"

namespace photorig::display {

// About `room` of them, and never fewer than the two that it takes to give a scale.
std::vector<double> ticks_in(Span shown, bool log, double room);
std::vector<std::string> tick_texts(const std::vector<double>& ticks, bool log);

}  // namespace photorig::display

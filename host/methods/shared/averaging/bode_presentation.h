// How gain and phase are shown.
#pragma once

#include "host/methods/presentation.h"

namespace photorig::display {

// Of a table `bode` that has rows.
Figure bode_figure(const Table& bode);
Brief bode_brief(const Measured& measured);
// Gain and phase, and what may have spoilt them.
std::vector<ReportedTable> bode_tables();

// For a method whose result is the Bode plot, and whose averages are of cycles.
Presentation periodic_presentation(std::string example);

}  // namespace photorig::display

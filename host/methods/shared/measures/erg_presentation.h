// An ERG with its markers.
#pragma once

#include <vector>

#include "host/results/figure.h"
#include "host/results/measured.h"

namespace photorig::display {

// One for each condition whose measures have an ERG's waves. Their time is in ms.
std::vector<Figure> erg_figures(const Measured& measured);

}  // namespace photorig::display

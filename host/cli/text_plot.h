// Small plots made of characters.
#pragma once

#include <string>

#include "host/results/figure.h"

namespace photorig {

// The points of the figure's first panel. Empty if there is nothing to draw.
std::string text_plot(const display::Figure& figure);

}  // namespace photorig

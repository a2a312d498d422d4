// Small plots made of characters.
#pragma once

#include <string>
#include <vector>

#include "host/results/figure.h"

namespace photorig {

// The points of the figure's first panel. Empty if there is nothing to draw.
std::string text_plot(const display::Figure& figure);
// The same in a few lines of 44 characters, without a legend.
std::vector<std::string> small_text_plot(const display::Figure& figure);
// For a figure of categories: each panel's values along a line for each category. A series in ink
// is a mean with its interval.
std::string text_strips(const display::Figure& figure);

}  // namespace photorig

// The figures that the window and the report draw.
#pragma once

#include <string>

#include "host/results/figure.h"

namespace photorig::gui {

using display::Axis;
using display::decimated;
using display::Figure;
using display::Guide;
using display::kFaint;
using display::kInk;
using display::Panel;
using display::Series;
using display::Span;
using display::Table;
using display::Tables;

// The values of every series, one point a row, and the markers.
std::string figure_csv(const Figure& figure);

}  // namespace photorig::gui

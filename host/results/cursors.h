// Cursors that read a figure's own points, never what lies between them.
#pragma once

#include <array>
#include <optional>
#include <string>

#include "host/results/figure.h"

namespace photorig::display {

// It outlasts the points that it was put on, since a running result keeps changing.
struct Cursor {
  std::size_t panel = 0;
  std::size_t series = 0;
  std::string name;  // of the series, which may move to another place
  double x = 0;
};

using CursorPair = std::array<std::optional<Cursor>, 2>;

struct CursorPoint {
  const Series* series = nullptr;
  std::size_t index = 0;

  double x() const { return series->x[index]; }
  double y() const { return series->y[index]; }
};

// The nearest that has a value. None if the series has gone, or has no such point.
std::optional<CursorPoint> point_of(const Figure& figure, const Cursor& cursor);

// On the first series of data, at `x`. None if the figure has no points.
std::optional<Cursor> first_cursor(const Figure& figure, double x);
// So many points to the right, or to the left if negative.
Cursor stepped(const Figure& figure, Cursor cursor, int points);
// On the next series, or with -1 the one before, through all panels.
Cursor on_next_series(const Figure& figure, Cursor cursor, int direction);
// Within `shown`: on the highest of single points, or where a line is furthest from its baseline.
Cursor at_peak(const Figure& figure, Cursor cursor, Span shown);

// "0.052 s, −48.3 ± 0.1 mV"
std::string point_text(const Figure& figure, std::size_t panel, CursorPoint point);
// A line for each cursor, and one for the second less the first.
std::string cursors_text(const Figure& figure, const CursorPair& cursors);
// A place on an axis, with its unit.
std::string place_text(const Axis& axis, double value);

}  // namespace photorig::display

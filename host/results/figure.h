// What a figure shows, apart from how it is drawn. The window, the report and the terminal draw
// them.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "host/results/tables.h"

namespace photorig::display {

struct Span {
  double from = 0;
  double to = 0;

  double size() const { return to - from; }
  bool operator==(const Span&) const = default;
};

struct Axis {
  std::string label;  // with its unit
  bool log = false;
  std::optional<Span> span;  // else it fits the data
  // If any, the axis has these names at 0, 1, 2 and so on, in place of numbers.
  std::vector<std::string> categories;
  // If the values are logarithms to base 10: the label for their powers, which can be shown
  // instead.
  std::string linear_label;
};

// More curves than this cannot be told apart.
inline constexpr std::size_t kMostCurves = 8;

// Colours that are not among the curves'.
inline constexpr int kInk = -1;
inline constexpr int kFaint = -2;

struct Series {
  enum class Style { kTrace, kLine, kPoints, kJoinedPoints, kUpperBounds, kLowerBounds };

  std::string name;  // in the legend, unless empty
  Style style = Style::kLine;
  int colour = 0;
  std::vector<double> x;            // rising
  std::vector<double> y;            // NaN breaks a line
  std::vector<double> error;        // if any: a band about a line, or bars on points
  std::vector<double> error_below;  // if it differs from `error`, which is then the one above
  bool dashed = false;

  void add(double at, double value) {
    x.push_back(at);
    y.push_back(value);
  }
};

// A labelled straight line across a panel, or a shaded band.
struct Guide {
  // A boundary and a band are vertical, and labelled at the top. A level is a horizontal line that
  // stands out, as a draggable one does. A marker is vertical, and the user can drag it.
  enum class Kind { kVertical, kHorizontal, kDraggable, kLevel, kBoundary, kBand, kMarker };

  Kind kind = Kind::kVertical;
  double at = 0;
  std::string label;
  double until = 0;  // the end of a band, or of what a boundary begins
  std::string id;    // by which a plot tells that a marker was moved
};

struct Panel {
  Axis y;
  std::vector<Series> series;
  std::vector<Guide> guides;
  double height = 1;  // relative to the other panels
  // The stretch of the horizontal axis over which each series has its baseline, if it has one.
  std::optional<Span> baseline;
  // It shows what was played, under the panels of the response.
  bool stimulus = false;
};

// Panels above one another, which share their horizontal axis.
struct Figure {
  std::string title;
  Axis x;
  std::vector<Panel> panels;
  std::string caption;
  std::string cell;  // the name of the one that it shows, if it has one
  // What has been done to its values for this view, as in "baseline subtracted". It is drawn too.
  std::vector<std::string> changes;
};

// The part of a line within `shown`, as the lowest and highest point of each of `columns`, so that
// a spike of one sample stays visible.
Series decimated(const Series& line, Span shown, std::size_t columns);

// Two columns of a table, in the order of `x`.
Series series_of(const Table& table, const std::string& x, const std::string& y, Series look,
                 const std::string& error = "");

}  // namespace photorig::display

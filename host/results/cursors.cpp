#include "host/results/cursors.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "host/results/figure_view.h"
#include "host/results/light_words.h"

namespace photorig::display {
namespace {

using Style = Series::Style;

// With a space before it.
std::string unit_of(const Axis& axis) {
  const std::size_t open = axis.label.rfind(" (");
  if (open == std::string::npos || !axis.label.ends_with(')')) return {};
  return " " + axis.label.substr(open + 2, axis.label.size() - open - 3);
}

const Series* series_under(const Figure& figure, const Cursor& cursor) {
  if (cursor.panel >= figure.panels.size()) return nullptr;
  const std::vector<Series>& all = figure.panels[cursor.panel].series;
  if (cursor.series < all.size() && all[cursor.series].name == cursor.name)
    return &all[cursor.series];
  const auto found = std::ranges::find(all, cursor.name, &Series::name);
  return found != all.end() && !cursor.name.empty() ? &*found : nullptr;
}

// One on each series that has a value.
std::vector<Cursor> cursors_at(const Figure& figure, double x) {
  std::vector<Cursor> all;
  for (std::size_t panel = 0; panel < figure.panels.size(); ++panel) {
    const std::vector<Series>& series = figure.panels[panel].series;
    for (std::size_t i = 0; i < series.size(); ++i) {
      Cursor cursor{panel, i, series[i].name, x};
      if (point_of(figure, cursor)) all.push_back(std::move(cursor));
    }
  }
  return all;
}

std::string value_text(const Axis& axis, double value, int digits) {
  const double place = std::round(value);
  if (place >= 0 && place < static_cast<double>(axis.categories.size()))
    return axis.categories[static_cast<std::size_t>(place)];
  return typeset(value, digits);
}

// Enough to tell a sample from its neighbour, an hour into a recording too.
int digits_of_place(CursorPoint point) {
  const std::vector<double>& x = point.series->x;
  const double spacing = (x.back() - x.front()) / static_cast<double>(x.size());
  if (spacing <= 0 || point.x() == 0) return 4;
  return static_cast<int>(std::clamp(std::log10(std::abs(point.x()) / spacing) + 2, 4.0, 10.0));
}

// No more than its error deserves.
int digits_of_value(CursorPoint point) {
  const double error = point.series->error.empty() ? NAN : point.series->error[point.index];
  if (!(error > 0) || point.y() == 0) return 5;
  const double digits = std::floor(std::log10(std::abs(point.y()))) - std::floor(std::log10(error));
  return static_cast<int>(std::clamp(digits + 2, 1.0, 6.0));
}

std::string error_text(CursorPoint point) {
  const Series& series = *point.series;
  if (series.error.empty() || std::isnan(series.error[point.index])) return {};
  const std::string above = typeset(series.error[point.index], 2);
  const std::string below =
      series.error_below.empty() ? above : typeset(series.error_below[point.index], 2);
  return above == below ? " ± " + above : fmt::format(" +{} −{}", above, below);
}

std::string difference_text(const Axis& axis, double first, double second) {
  std::string text = typeset(second - first, 5) + unit_of(axis);
  if (axis.log && first > 0) text += fmt::format(" (×{})", typeset(second / first, 4));
  return text;
}

}  // namespace

std::optional<CursorPoint> point_of(const Figure& figure, const Cursor& cursor) {
  const Series* series = series_under(figure, cursor);
  if (series == nullptr) return std::nullopt;
  const std::vector<double>& x = series->x;
  auto right = static_cast<std::size_t>(std::ranges::lower_bound(x, cursor.x) - x.begin());
  std::size_t left = right;  // one past the point
  while (right < x.size() && std::isnan(series->y[right])) ++right;
  while (left > 0 && std::isnan(series->y[left - 1])) --left;
  if (left == 0 && right == x.size()) return std::nullopt;
  const bool leftwards =
      right == x.size() || (left > 0 && cursor.x - x[left - 1] < x[right] - cursor.x);
  return CursorPoint{series, leftwards ? left - 1 : right};
}

std::optional<Cursor> first_cursor(const Figure& figure, double x) {
  const std::vector<Cursor> all = cursors_at(figure, x);
  if (all.empty()) return std::nullopt;
  // Models, and a sweep behind its mean, have none of the curves' colours.
  // Of the curves, the least may be all noise.
  return std::ranges::max(all, {}, [&](const Cursor& each) {
    const Series& series = *series_under(figure, each);
    if (each.panel != all.front().panel || series.colour < 0) return -1.0;
    double lowest = HUGE_VAL;
    double highest = -HUGE_VAL;
    for (const double value : series.y) {
      lowest = std::fmin(lowest, value);
      highest = std::fmax(highest, value);
    }
    return highest - lowest;
  });
}

Cursor stepped(const Figure& figure, Cursor cursor, int points) {
  const std::optional<CursorPoint> point = point_of(figure, cursor);
  if (!point) return cursor;
  const Series& series = *point->series;
  cursor.x = point->x();
  // Below 0, the index wraps round and ends the loop.
  for (std::size_t i = point->index; points != 0 && i < series.x.size(); points > 0 ? ++i : --i) {
    if (std::isnan(series.y[i]) || series.x[i] == cursor.x) continue;
    cursor.x = series.x[i];
    points += points > 0 ? -1 : 1;
  }
  return cursor;
}

Cursor on_next_series(const Figure& figure, Cursor cursor, int direction) {
  const std::vector<Cursor> all = cursors_at(figure, cursor.x);
  const auto present = std::ranges::find_if(all, [&](const Cursor& each) {
    return series_under(figure, each) == series_under(figure, cursor);
  });
  if (present == all.end()) return cursor;
  const auto count = std::ssize(all);
  return all[static_cast<std::size_t>((present - all.begin() + direction + count) % count)];
}

Cursor at_peak(const Figure& figure, Cursor cursor, Span shown) {
  const Series* series = series_under(figure, cursor);
  if (series == nullptr) return cursor;
  const std::optional<Span>& stretch = figure.panels[cursor.panel].baseline;
  double rest = stretch ? mean_over(*series, *stretch) : NAN;
  double highest = -HUGE_VAL;
  for (std::size_t i = 0; i < series->x.size(); ++i) {
    if (series->x[i] < shown.from || series->x[i] > shown.to) continue;
    if (std::isnan(rest)) rest = series->y[i];
    const double height = is_line(*series) ? std::abs(series->y[i] - rest) : series->y[i];
    if (!(height > highest)) continue;
    highest = height;
    cursor.x = series->x[i];
  }
  return cursor;
}

std::string place_text(const Axis& axis, double value) {
  return value_text(axis, value, 4) + unit_of(axis);
}

std::string point_text(const Figure& figure, std::size_t panel, CursorPoint point) {
  const Axis& y = figure.panels[panel].y;
  const char* relation = !is_bound(*point.series)                     ? ""
                         : point.series->style == Style::kUpperBounds ? "below "
                                                                      : "above ";
  return fmt::format("{}{}, {}{}{}{}", value_text(figure.x, point.x(), digits_of_place(point)),
                     unit_of(figure.x), relation, value_text(y, point.y(), digits_of_value(point)),
                     error_text(point), unit_of(y));
}

std::string cursors_text(const Figure& figure, const CursorPair& cursors) {
  std::vector<std::string> lines;
  std::vector<CursorPoint> points;
  for (std::size_t i = 0; i < cursors.size(); ++i) {
    const std::optional<CursorPoint> point =
        cursors[i] ? point_of(figure, *cursors[i]) : std::nullopt;
    if (!point) continue;
    points.push_back(*point);
    lines.push_back(fmt::format("{}: {}", i + 1, point_text(figure, cursors[i]->panel, *point)));
    if (!point->series->name.empty()) lines.back() += "  [" + point->series->name + "]";
  }
  if (points.size() == 2) {
    std::vector<std::string> parts;
    if (figure.x.categories.empty())
      parts.push_back(difference_text(figure.x, points[0].x(), points[1].x()));
    // Across panels the units differ, and a bound is no value.
    const Axis& y = figure.panels[cursors[0]->panel].y;
    if (cursors[0]->panel == cursors[1]->panel && y.categories.empty() &&
        !is_bound(*points[0].series) && !is_bound(*points[1].series)) {
      parts.push_back(difference_text(y, points[0].y(), points[1].y()));
    }
    if (!parts.empty()) lines.push_back(fmt::format("Δ: {}", fmt::join(parts, ", ")));
  }
  return fmt::format("{}", fmt::join(lines, "\n"));
}

}  // namespace photorig::display

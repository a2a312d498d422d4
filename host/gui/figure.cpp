#include "host/gui/figure.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "host/formats/csv.h"

namespace photorig::gui {
namespace {

TableCell cell_of(double value) { return std::isnan(value) ? TableCell() : TableCell(value); }

std::string category_at(const Axis& axis, double value) {
  const double place = std::round(value);
  if (!(place >= 0 && place < static_cast<double>(axis.categories.size()))) return {};
  return axis.categories[static_cast<std::size_t>(place)];
}

// In the picture, a stimulus or a bound is known by the colour of its response.
const std::string& name_above(const Figure& figure, const Series& stimulus) {
  const std::vector<Series>& above = figure.panels.front().series;
  const auto found = std::ranges::find(above, stimulus.colour, &Series::colour);
  return stimulus.name.empty() && found != above.end() ? found->name : stimulus.name;
}

}  // namespace

std::string figure_csv(const Figure& figure) {
  std::string text = csv_header({"",
                                 {"quantity", "series", "kind", figure.x.label, "value", "error",
                                  "cell", "error_below", "category", "changes"}});
  const std::string changes = fmt::format("{}", fmt::join(figure.changes, "; "));
  for (const Panel& panel : figure.panels) {
    const auto add_row = [&](const std::string& name, const char* kind, double x, double y,
                             double error, double error_below) {
      const std::string category = category_at(figure.x, x) + category_at(panel.y, y);
      const std::array<TableCell, 10> cells = {
          panel.y.label, name,           kind,        cell_of(x),
          cell_of(y),    cell_of(error), figure.cell, cell_of(error_below),
          category,      changes};
      append_csv_row(text, cells);
    };
    for (const Series& series : panel.series) {
      const char* kind = panel.stimulus ? "stimulus" : "value";
      if (series.style == Series::Style::kUpperBounds) kind = "upper_bound";
      if (series.style == Series::Style::kLowerBounds) kind = "lower_bound";
      const bool is_bound = std::string_view(kind).ends_with("bound");
      const std::string& name =
          panel.stimulus || is_bound ? name_above(figure, series) : series.name;
      for (std::size_t i = 0; i < series.x.size(); ++i) {
        add_row(name, kind, series.x[i], series.y[i], series.error.empty() ? NAN : series.error[i],
                series.error_below.empty() ? NAN : series.error_below[i]);
      }
    }
    for (const Guide& guide : panel.guides) {
      if (guide.kind == Guide::Kind::kMarker)
        add_row(guide.label, "marker", guide.at, NAN, NAN, NAN);
    }
  }
  return text;
}

}  // namespace photorig::gui

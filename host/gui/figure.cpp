#include "host/gui/figure.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "host/formats/csv.h"

namespace photorig::gui {

Series decimated(const Series& line, Span shown, std::size_t columns) {
  // One point beyond each end carries the line to the edge.
  auto first =
      static_cast<std::size_t>(std::ranges::lower_bound(line.x, shown.from) - line.x.begin());
  auto end = static_cast<std::size_t>(std::ranges::upper_bound(line.x, shown.to) - line.x.begin());
  first -= first > 0 ? 1 : 0;
  end += end < line.x.size() ? 1 : 0;

  Series thin{line.name, line.style, line.colour};
  const auto keep = [&](std::size_t i) {
    thin.add(line.x[i], line.y[i]);
    if (!line.error.empty()) thin.error.push_back(line.error[i]);
  };
  // Of equal width, since the points need not be evenly spaced.
  const double width = shown.size() / static_cast<double>(std::max<std::size_t>(columns, 1));
  for (std::size_t start = first, i = first; start < end; start = i) {
    const double edge = shown.from + width * (std::floor((line.x[start] - shown.from) / width) + 1);
    std::size_t lowest = start;
    std::size_t highest = start;
    std::optional<std::size_t> gap;
    for (; i < end && (i == start || line.x[i] < edge); ++i) {
      if (std::isnan(line.y[i])) gap = i;
      if (line.y[i] < line.y[lowest] || std::isnan(line.y[lowest])) lowest = i;
      if (line.y[i] > line.y[highest] || std::isnan(line.y[highest])) highest = i;
    }
    std::array<std::size_t, 3> kept = {lowest, highest, gap.value_or(lowest)};
    std::ranges::sort(kept);
    std::for_each(kept.begin(), std::unique(kept.begin(), kept.end()), keep);
  }
  return thin;
}

std::string figure_csv(const Figure& figure) {
  std::string text =
      csv_header({"", {"quantity", "series", "kind", figure.x.label, "value", "error", "cell"}});
  const auto cell = [](double value) { return std::isnan(value) ? TableCell() : TableCell(value); };
  for (const Panel& panel : figure.panels) {
    for (const Series& series : panel.series) {
      const char* kind = "value";
      if (series.style == Series::Style::kUpperBounds) kind = "upper_bound";
      if (series.style == Series::Style::kLowerBounds) kind = "lower_bound";
      for (std::size_t i = 0; i < series.x.size(); ++i) {
        const std::array<TableCell, 7> cells = {panel.y.label,
                                                series.name,
                                                kind,
                                                cell(series.x[i]),
                                                cell(series.y[i]),
                                                cell(series.error.empty() ? NAN : series.error[i]),
                                                figure.cell};
        append_csv_row(text, cells);
      }
    }
  }
  return text;
}

}  // namespace photorig::gui

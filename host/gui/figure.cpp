#include "host/gui/figure.h"

#include <array>
#include <cmath>

#include "host/formats/csv.h"

namespace photorig::gui {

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

#include <fmt/format.h>

#include "host/methods/shared/scanning/scan_presentation.h"

namespace photorig::display {
namespace {

using Style = Series::Style;

Figure intensity_series_figure(const Table& table, const Input& input) {
  return {"Intensity series",
          {"Relative quanta (log units)"},
          {{{input.label()},
            {series_of(table, "fitted_log_quanta", "response", {"curve", Style::kLine, kInk}),
             series_of(table, "log_quanta", "response", {"flashes", Style::kPoints})}}},
          fmt::format("Peak responses at {:g} nm, through which the other wavelengths are read.",
                      table.number(0, "wavelength_nm"))};
}

std::vector<Figure> figures_of(const Measured& measured, std::span<const FitOutcome> fits) {
  std::vector<Figure> figures = scan_figures(measured, fits);
  const Table& table = measured.tables["intensity_series"];
  if (!table.empty()) figures.push_back(intensity_series_figure(table, measured.input));
  return figures;
}

}  // namespace

Presentation present_flash_scan() {
  Presentation its = scan_presentation(
      "wavelengths_nm = [320, 350, 380, 410, 440, 470, 500, 530, 560, 590, 620]\n");
  its.figures = figures_of;
  return its;
}

}  // namespace photorig::display

#include <fmt/format.h>

#include <cmath>

#include "host/methods/shared/scanning/scan_presentation.h"
#include "host/results/wording.h"

namespace photorig::display {
namespace {

using Style = Series::Style;

Figure peak_search_figure(const Table& table) {
  return {"Peak search",
          {"Ramps"},
          {{{"λmax (nm)"},
            {series_of(table, "ramps", "lambda_max_nm", {"", Style::kJoinedPoints},
                       "lambda_max_se_nm")}}},
          fmt::format("The peak ± s.e. after each ramp. {}.",
                      title_of(table.text(table.size() - 1, "state")))};
}

std::vector<Figure> figures_of(const Measured& measured, std::span<const FitOutcome> fits) {
  std::vector<Figure> figures = scan_figures(measured, fits);
  const Table& table = measured.tables["peak_search"];
  if (!table.empty()) figures.push_back(peak_search_figure(table));
  return figures;
}

// Of the last step, if there is one.
std::string peak_line(const Tables& tables) {
  const Table& steps = tables["peak_search"];
  if (steps.empty()) return {};
  const std::size_t last = steps.size() - 1;
  const double peak_nm = steps.number(last, "lambda_max_nm");
  const std::string peak =
      std::isnan(peak_nm)
          ? "not known yet"
          : fmt::format("{:.1f} +/- {:.2g} nm", peak_nm, steps.number(last, "lambda_max_se_nm"));
  return fmt::format("peak after ramp {}: {} ({})\n", steps.number(last, "ramps"), peak,
                     quantity_of(steps.text(last, "state")).name);
}

}  // namespace

Presentation present_find_peak() {
  Presentation its = scan_presentation(
      "wavelengths_nm = [320, 340, 360, 380, 400, 420, 440, 460, 480, 500, 520, 540, 560, 580, "
      "600, 620]\n"
      "criteria = 10\n");
  its.figures = figures_of;
  its.tables.push_back({"peak_search", "Peak search"});
  its.brief = [](const Measured& measured) {
    return scan_brief(measured, peak_line(measured.tables));
  };
  its.running_lines = [](const Tables& tables) {
    return reading_lines(tables) + peak_line(tables);
  };
  return its;
}

}  // namespace photorig::display

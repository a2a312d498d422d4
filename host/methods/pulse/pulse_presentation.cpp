#include <fmt/format.h>

#include <cmath>

#include "host/methods/pulse/recovery_presentation.h"
#include "host/methods/shared/averaging/bode_presentation.h"
#include "host/methods/shared/averaging/gain_against_light.h"

namespace photorig::display {
namespace {

std::vector<std::string> names_of(const Table& conditions) {
  std::vector<std::string> names = condition_names(conditions);
  for (std::size_t row = 0; row < conditions.size(); ++row) {
    const double pulses = conditions.number(row, "pulses");
    if (std::isnan(pulses)) continue;
    const double delay_ms = conditions.number(row, "delay_ms");
    names[row] += pulses == 2 ? fmt::format(", probe at {:g} ms", delay_ms)
                              : fmt::format(", {:g} flashes {:g} ms apart", pulses, delay_ms);
  }
  return names;
}

// Gain and phase are derived from the averages, and so follow them.
std::vector<Figure> figures_of(const Measured& measured, std::span<const FitOutcome> fits) {
  std::vector<Figure> figures = average_figures(measured, fits);
  if (const Table& bode = measured.tables["bode"]; !bode.empty())
    figures.push_back(bode_figure(bode));
  add_gain_against_light(figures, measured.tables["bode"]);
  if (!measured.tables["recovery"].empty())
    figures.insert(figures.begin(), recovery_figure(measured));
  return figures;
}

// The figure's caption has the sentences.
std::string recovery_cell(const Table& table, std::size_t row, const std::string& column) {
  return column == "text" ? "" : plain_cell(table, row, column);
}

Brief brief_of(const Measured& measured) {
  if (!measured.tables["recovery"].empty()) return recovery_brief(measured);
  Brief brief = averages_brief(measured);
  if (!measured.tables["bode"].empty()) brief.text += "\n" + bode_brief(measured).text;
  return brief;
}

}  // namespace

Presentation present_pulse() {
  std::vector<ReportedTable> tables = bode_tables();
  tables.insert(tables.begin(), {"recovery", "Recovery", recovery_cell});
  return {.example =
              "amplitudes = [0.01, 0.03, 0.1]\n"
              "width_ms = 20\n"
              "sweep_ms = 1000\n"
              "interval_s = 2\n"
              "repeats = 5\n",
          .name_conditions = names_of,
          .figures = figures_of,
          .tables = std::move(tables),
          .brief = brief_of};
}

}  // namespace photorig::display

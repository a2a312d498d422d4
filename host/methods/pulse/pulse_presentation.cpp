#include "host/methods/shared/averaging/bode_presentation.h"
#include "host/methods/shared/averaging/gain_against_light.h"

namespace photorig::display {
namespace {

// Gain and phase are derived from the averages, and so follow them.
std::vector<Figure> figures_of(const Measured& measured, std::span<const FitOutcome> fits) {
  std::vector<Figure> figures = average_figures(measured, fits);
  if (const Table& bode = measured.tables["bode"]; !bode.empty())
    figures.push_back(bode_figure(bode));
  add_gain_against_light(figures, measured.tables["bode"]);
  return figures;
}

Brief brief_of(const Measured& measured) {
  Brief brief = averages_brief(measured);
  if (!measured.tables["bode"].empty()) brief.text += "\n" + bode_brief(measured).text;
  return brief;
}

}  // namespace

Presentation present_pulse() {
  return {.example =
              "amplitudes = [0.01, 0.03, 0.1]\n"
              "width_ms = 20\n"
              "sweep_ms = 1000\n"
              "interval_s = 2\n"
              "repeats = 5\n",
          .figures = figures_of,
          .tables = bode_tables(),
          .brief = brief_of};
}

}  // namespace photorig::display

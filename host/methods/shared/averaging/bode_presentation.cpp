#include "host/methods/shared/averaging/bode_presentation.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/methods/shared/averaging/gain_against_light.h"
#include "host/results/light_words.h"
#include "host/results/wording.h"

namespace photorig::display {
namespace {

using Style = Series::Style;

std::vector<Figure> periodic_figures(const Measured& measured, std::span<const FitOutcome> fits) {
  std::vector<Figure> figures;
  const Table& bode = measured.tables["bode"];
  if (!bode.empty()) figures.push_back(bode_figure(bode));
  add_gain_against_light(figures, bode);
  std::ranges::move(average_figures(measured, fits), std::back_inserter(figures));
  return figures;
}

}  // namespace

Figure bode_figure(const Table& bode) {
  Figure figure{"Bode plot",
                {"Frequency (Hz)", true},
                {{{fmt::format("Gain ({})", bode.text(0, "unit")), true}}, {{"Phase (°)"}}},
                "Gain and phase ± s.e. Lag is negative."};
  const bool modulations = bode.groups({"modulation"}).size() > 1;
  int colour = 0;
  for (const Table& curve : bode.groups({"mean_level", "modulation"})) {
    std::string name = mean_light_text(curve.number(0, "mean_level"), curve);
    if (modulations) name += fmt::format(", modulation {:.3g}", curve.number(0, "modulation"));
    figure.panels[0].series.push_back(
        series_of(curve, "frequency_hz", "gain", {name, Style::kJoinedPoints, colour}, "gain_se"));
    figure.panels[1].series.push_back(series_of(
        curve, "frequency_hz", "phase_deg", {name, Style::kJoinedPoints, colour}, "phase_se_deg"));
    ++colour;
  }
  return figure;
}

Brief bode_brief(const Measured& measured) {
  constexpr const char* kRow = "{:>10}{:>10}{:>16}{:>10}{:>14}{:>8}{:>7}\n";
  const Table& bode = measured.tables["bode"];
  if (bode.empty()) return averages_brief(measured);
  const std::string gain = fmt::format("gain ({})", bode.text(0, "unit"));
  Brief brief{fmt::format(kRow, "level", "Hz", gain, "se", "phase (deg)", "se", "n"),
              {.x = {"frequency (Hz)", true}}};
  for (std::size_t row = 0; row < bode.size(); ++row) {
    const auto cell = [&](const char* column, const char* format) {
      return or_dash(bode.number(row, column), format);
    };
    brief.text +=
        fmt::format(kRow, cell("mean_level", "{:g}"), cell("frequency_hz", "{:.4g}"),
                    cell("gain", "{:#.4g}"), cell("gain_se", "{:.2g}"), cell("phase_deg", "{:.1f}"),
                    cell("phase_se_deg", "{:.2f}"), cell("n", "{}"));
  }
  Panel& panel = brief.sketch.panels.emplace_back(Panel{{gain, true}});
  for (const Table& curve : bode.groups({"mean_level"})) {
    panel.series.push_back(series_of(curve, "frequency_hz", "gain",
                                     {or_dash(curve.number(0, "mean_level"), "level {:g}")}));
  }
  return brief;
}

std::vector<ReportedTable> bode_tables() {
  return {{"bode", "Gain and phase"}, {"diagnostics", "Distortion and drift"}};
}

Presentation periodic_presentation(std::string example) {
  return {.example = std::move(example),
          .figures = periodic_figures,
          .sweep_leads = false,
          .tables = bode_tables(),
          .brief = bode_brief};
}

}  // namespace photorig::display

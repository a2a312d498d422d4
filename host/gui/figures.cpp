#include "host/gui/figures.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/gui/wording.h"
#include "host/methods/shared/measures/erg_presentation.h"
#include "protocols/control/words.h"

namespace photorig::gui {
namespace {

using Style = Series::Style;

std::vector<Figure> named(std::vector<Figure> figures, const Results& results) {
  for (Figure& figure : figures) figure.cell = results.experiment.cell;
  return figures;
}

}  // namespace

std::vector<Figure> result_figures(const Results& results, const std::vector<FitOutcome>& fits) {
  std::vector<Figure> figures = results.presentation.figures(results.measured, fits);
  std::ranges::move(display::erg_figures(results.measured), std::back_inserter(figures));
  return named(std::move(figures), results);
}

std::vector<Figure> fit_figures(const FitOutcome& fit, const Results& results) {
  return named(display::fit_figures(fit, results.measured), results);
}

std::vector<Figure> sweep_figures(const Results& results) {
  if (!results.shown) return {};
  const auto& [sweep, traces, average] = *results.shown;
  const std::string caption =
      fmt::format("Sweep {}, {}, at {}{}.", sweep.number,
                  results.measured.condition(sweep.condition), clock_text(sweep.start_s),
                  sweep.ok() ? "" : fmt::format(". Left out: {}", quantity_of(sweep.status).name));
  std::vector<Figure> figures;
  if (!average.empty()) {
    const Series look{fmt::format("sweep {}", sweep.number), Style::kTrace, kFaint};
    figures.push_back(results.presentation.sweep_figure(
        results.measured, sweep.condition, series_of(average, "time_s", "mean", look)));
    figures.back().caption.insert(0, caption + " ");
  }
  figures.push_back(traces_figure("Raw sweep", "Time in the sweep (s)", traces));
  figures.back().caption = caption;
  return named(std::move(figures), results);
}

Figure traces_figure(std::string title, std::string time_label, Traces traces) {
  traces.channels[kMonitorChannel].colour = 1;
  Figure figure{
      std::move(title),
      {std::move(time_label)},
      {{.y = {Quantity{traces.input, traces.units[kResponseChannel]}.label()}, .height = 2.6},
       {.y = {fmt::format("Light ({})", traces.units[kMonitorChannel])}}}};
  for (std::size_t channel = 0; channel < kPairChannels; ++channel) {
    figure.panels[channel].series.push_back(std::move(traces.channels[channel]));
  }
  return figure;
}

Figure recording_figure(const SessionContents& contents, Traces traces) {
  Figure figure = traces_figure("Recording", "Time in the session (s)", std::move(traces));
  figure.x.span = {0, std::max(contents.length_s, 0.001)};
  figure.caption = "The whole recording: the lowest and highest sample of each moment.";
  for (const auto& [time_s, event, text] : contents.log) {
    std::string label;
    if (event_kind(event.kind) == EventKind::kExperimentStarted)
      label = fmt::format("exp. {}", event.experiment);
    if (event_kind(event.kind) == EventKind::kNote) label = "note";
    if (!label.empty()) figure.panels[0].guides.push_back({Guide::Kind::kVertical, time_s, label});
  }
  const std::vector<std::string>& cells = contents.summary.cells;
  if (cells.size() == 1) figure.cell = cells.front();
  for (std::size_t i = 0; i < cells.size() && cells.size() > 1; ++i) {
    const double end_s = i + 1 < cells.size() ? contents.cell_starts_s[i + 1] : contents.length_s;
    figure.panels[0].guides.push_back(
        {Guide::Kind::kBoundary, contents.cell_starts_s[i], cell_label(cells[i]), end_s});
  }
  for (const Span& gap : contents.breaks_s) {
    figure.panels[0].guides.push_back({Guide::Kind::kBand, gap.from, "", gap.to});
    figure.panels[1].guides.push_back(
        {Guide::Kind::kBand, gap.from, fmt::format("break, {:.1f} s", gap.size()), gap.to});
  }
  if (!contents.breaks_s.empty())
    figure.caption += " Where it is shaded, the board was not connected.";
  return figure;
}

std::vector<Figure> calibration_figures(const Rig& rig) {
  std::vector<Figure> figures;
  if (const std::optional<MeasuredLamp>& lamp = rig.selector.measured) {
    Series flux{"", Style::kJoinedPoints, 0, lamp->wavelengths_nm, lamp->k};
    for (double& value : flux.y) value *= lamp->photons_per_cm2_s;
    figures.push_back({"Lamp",
                       {"Wavelength (nm)"},
                       {{{"Photons (/cm²/s)"}, {flux}}},
                       "Through the wedge's clear end."});
  }
  if (const std::optional<MeasuredWedge>& wedge = rig.wedge.measured) {
    Figure& figure = figures.emplace_back(
        Figure{"Wedge", {"Position (steps)"}, {{{"Density (log units)"}}}, "Above the clear end."});
    const std::size_t stride = (wedge->wavelengths_nm.size() - 1) / display::kMostCurves + 1;
    for (std::size_t i = 0; i < wedge->wavelengths_nm.size(); i += stride) {
      Series row{fmt::format("{:g} nm", wedge->wavelengths_nm[i]), Style::kJoinedPoints,
                 static_cast<int>(i / stride), wedge->positions, wedge->densities[i]};
      if (!std::ranges::is_sorted(row.x)) {
        std::ranges::reverse(row.x);
        std::ranges::reverse(row.y);
      }
      figure.panels[0].series.push_back(std::move(row));
    }
  }
  if (rig.light.photons_per_cm2_s) {
    figures.push_back(
        {"Light source",
         {"Drive (share of full)"},
         {{{"Level"}, {{"", Style::kJoinedPoints, 0, rig.light.drive, rig.light.output}}}},
         fmt::format("Level 1 is {:.4g} photons/cm²/s.", *rig.light.photons_per_cm2_s)});
  }
  return figures;
}

}  // namespace photorig::gui

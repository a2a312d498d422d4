#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/gui/figures.h"
#include "host/gui/wording.h"

namespace photorig::gui {
namespace {

using Style = Series::Style;

// More curves than this cannot be told apart.
constexpr std::size_t kMostCurves = 8;

std::string response_label(const std::string& unit) { return fmt::format("Response ({})", unit); }

// The fit's model, at the height that suits the points best. Those near the peak are the surest.
void add_model(Panel& panel, const Table& best, const FitOutcome& fit) {
  const FitOutcome::Estimate* peak = fit.find("lambda_max_nm");
  const Table values = best.where("status", "ok");
  const Series model = series_of(fit.tables["curve"], "wavelength_nm", "fitted_log", {});
  if (peak == nullptr || values.empty() || model.x.empty()) return;
  double heights = 0;
  double weights = 0;
  for (std::size_t row = 0; row < values.size(); ++row) {
    const double value = values.number(row, "log_sensitivity");
    const auto place = std::ranges::lower_bound(model.x, values.number(row, "wavelength_nm"));
    const auto nearest = std::min(place - model.x.begin(), std::ssize(model.x) - 1);
    const double weight = std::pow(10.0, value);
    heights += weight * (value - model.y[static_cast<std::size_t>(nearest)]);
    weights += weight;
  }
  double lowest = 0;
  for (const Series& series : panel.series) {
    for (const double y : series.y) lowest = std::min(lowest, y);
  }
  const auto [shortest, longest] = std::ranges::minmax(best.numbers("wavelength_nm"));
  Series line{"model", Style::kLine, kInk};
  for (std::size_t i = 0; i < model.x.size(); ++i) {
    if (model.x[i] < shortest || model.x[i] > longest) continue;
    const double value = heights / weights + model.y[i];
    // Its tail would otherwise squeeze the data into a corner.
    line.add(model.x[i], value > lowest - 0.4 ? value : NAN);
  }
  panel.series.insert(panel.series.begin(), std::move(line));
  panel.guides.push_back({Guide::Kind::kVertical, peak->value,
                          fmt::format("λmax {} nm", measured_text(peak->value, peak->se))});
}

struct NamedCurve {
  std::string name;
  Table points;
};

Figure curves_figure(Figure figure, const std::vector<NamedCurve>& curves, const std::string& error,
                     const Results& results) {
  figure.x = {"Wavelength (nm)"};
  Panel& panel = figure.panels.emplace_back(Panel{{"Sensitivity (log units)"}});
  int colour = 0;
  std::size_t faults = 0;
  for (const auto& [name, points] : curves) {
    panel.series.push_back(series_of(points.where("status", "ok"), "wavelength_nm",
                                     "log_sensitivity", {name, Style::kPoints, colour}, error));
    for (const auto& [status, style] : {std::pair("not_reached", Style::kUpperBounds),
                                        std::pair("too_sensitive", Style::kLowerBounds)}) {
      const Table bounds = points.where("status", status);
      if (bounds.empty()) continue;
      panel.series.push_back(series_of(bounds, "wavelength_nm", "log_bound", {"", style, colour}));
    }
    faults += points.size();
    ++colour;
  }
  if (panel.series.size() > curves.size()) {
    figure.caption += " An arrow is a bound: the value lies where it points.";
  }
  for (const Series& series : panel.series) faults -= series.x.size();
  if (faults > 0) figure.caption += fmt::format(" Points that gave no reading: {}.", faults);

  const std::vector<double> planned_nm = results.tables["conditions"].numbers("wavelength_nm");
  if (!planned_nm.empty() &&
      std::ranges::none_of(planned_nm, [](double nm) { return std::isnan(nm); })) {
    figure.x.span = {std::ranges::min(planned_nm) - 10, std::ranges::max(planned_nm) + 10};
  }
  return figure;
}

Figure spectrum_figure(const Results& results, const std::vector<FitOutcome>& fits) {
  const Table& best = results.tables["sensitivity"];
  Figure figure = curves_figure({.title = "Spectrum", .caption = "From whole responses, ± s.e."},
                                {{"measured", best}}, "se", results);
  const auto pigment = std::ranges::find(fits, "pigment", &FitOutcome::kind);
  if (pigment != fits.end() && (pigment->error.empty() || !results.goes_on())) {
    add_model(figure.panels[0], best, *pigment);
    figure.caption += " " + pigment->text();
  }
  return figure;
}

Figure criteria_figure(const Results& results) {
  std::vector<NamedCurve> curves;
  for (Table& curve : results.tables["spectral"].groups({"criterion"})) {
    std::string name = fmt::format("{:g} {}", curve.number(0, "criterion"), results.unit);
    curves.push_back({std::move(name), std::move(curve)});
  }
  return curves_figure(
      {.title = "Criteria", .caption = "Menzel's readings: mean ± s.d. at each criterion."}, curves,
      "sd", results);
}

Figure bode_figure(const Table& bode) {
  Figure figure{"Bode plot",
                {"Frequency (Hz)", true},
                {{{fmt::format("Gain ({})", bode.text(0, "unit")), true}}, {{"Phase (°)"}}},
                "Gain and phase ± s.e. Lag is negative."};
  const bool modulations = bode.groups({"modulation"}).size() > 1;
  int colour = 0;
  for (const Table& curve : bode.groups({"mean_level", "modulation"})) {
    std::string name = fmt::format("level {:.3g}", curve.number(0, "mean_level"));
    if (modulations) name += fmt::format(", modulation {:.3g}", curve.number(0, "modulation"));
    figure.panels[0].series.push_back(
        series_of(curve, "frequency_hz", "gain", {name, Style::kJoinedPoints, colour}, "gain_se"));
    figure.panels[1].series.push_back(series_of(
        curve, "frequency_hz", "phase_deg", {name, Style::kJoinedPoints, colour}, "phase_se_deg"));
    ++colour;
  }
  return figure;
}

Series mean_of(const Results& results, int condition, Series look) {
  return series_of(results.tables["averages"].where("condition", condition), "time_s", "mean",
                   std::move(look), "sem");
}

// NaN unless the condition's average is of cycles.
double frequency_hz(const Results& results, int condition) {
  const Table row = results.tables["conditions"].where("condition", condition);
  return row.empty() ? NAN : row.number(0, "frequency_hz");
}

Figure averages_figure(const Results& results, std::span<const int> conditions) {
  const bool cycles = !std::isnan(frequency_hz(results, conditions.front()));
  Figure figure{cycles ? "Cycle averages" : "Averages",
                {cycles ? "Time (cycles)" : "Time from onset (s)"},
                {{{response_label(results.unit)}}},
                "Mean ± s.e.m. of each condition. The baseline stays in."};
  std::vector<Series>& curves = figure.panels[0].series;
  for (const int condition : conditions) {
    const Series look{results.condition(condition), Style::kLine, static_cast<int>(curves.size())};
    Series& mean = curves.emplace_back(mean_of(results, condition, look));
    const double per_second = cycles ? frequency_hz(results, condition) : 1;
    for (double& time : mean.x) time *= per_second;
  }
  return figure;
}

void add_averages(const Results& results, std::vector<Figure>& figures) {
  std::vector<double> averaged = results.tables["averages"].numbers("condition");
  averaged.erase(std::unique(averaged.begin(), averaged.end()), averaged.end());
  std::vector<std::vector<int>> sets;
  for (const Table& level : results.tables["conditions"].groups({"mean_level"})) {
    std::size_t count = 0;
    for (std::size_t row = 0; row < level.size(); ++row) {
      const double condition = level.number(row, "condition");
      if (level.number(row, "blank_of") > 0 || std::ranges::count(averaged, condition) == 0)
        continue;
      if (count++ % kMostCurves == 0) sets.emplace_back();
      sets.back().push_back(static_cast<int>(condition));
    }
  }
  for (std::size_t i = 0; i < sets.size(); ++i) {
    figures.push_back(averages_figure(results, sets[i]));
    if (i > 0) figures.back().title += fmt::format(" {}", i + 1);
  }
}

Figure intensity_series_figure(const Table& table) {
  return {"Intensity series",
          {"Relative quanta (log units)"},
          {{{response_label(table.text(0, "unit"))},
            {series_of(table, "fitted_log_quanta", "response", {"curve", Style::kLine, kInk}),
             series_of(table, "log_quanta", "response", {"flashes", Style::kPoints})}}},
          fmt::format("Peak responses at {:g} nm, through which the other wavelengths are read.",
                      table.number(0, "wavelength_nm"))};
}

Figure peak_search_figure(const Table& table) {
  return {"Peak search",
          {"Ramps"},
          {{{"λmax (nm)"},
            {series_of(table, "ramps", "lambda_max_nm", {"", Style::kJoinedPoints},
                       "lambda_max_se_nm")}}},
          fmt::format("The peak ± s.e. after each ramp. {}.",
                      title_of(table.text(table.size() - 1, "state")))};
}

}  // namespace

Series series_of(const Table& table, const std::string& x, const std::string& y, Series look,
                 const std::string& error) {
  const Table sorted = table.sorted_by(x);
  look.x = sorted.numbers(x);
  std::erase_if(look.x, [](double value) { return std::isnan(value); });
  look.y = sorted.numbers(y);
  look.y.resize(look.x.size());
  if (sorted.has(error)) {
    look.error = sorted.numbers(error);
    look.error.resize(look.x.size());
  }
  return look;
}

std::vector<std::string> usual_fits(const Results& results) {
  std::vector<std::string> kinds = results.named_fits;
  if (!results.tables["spectral"].empty() && std::ranges::count(kinds, "pigment") == 0) {
    kinds.insert(kinds.begin(), "pigment");
  }
  return kinds;
}

std::vector<Figure> result_figures(const Results& results, const std::vector<FitOutcome>& fits) {
  std::vector<Figure> figures;
  const Tables& tables = results.tables;
  if (!tables["sensitivity"].empty()) figures.push_back(spectrum_figure(results, fits));
  if (!tables["spectral"].empty()) figures.push_back(criteria_figure(results));
  if (!tables["peak_search"].empty()) figures.push_back(peak_search_figure(tables["peak_search"]));
  if (!tables["intensity_series"].empty()) {
    figures.push_back(intensity_series_figure(tables["intensity_series"]));
  }
  add_averages(results, figures);
  if (!tables["bode"].empty()) {
    // For sinusoids it is the result; for pulses it is derived from the averages.
    const bool first = !std::isnan(frequency_hz(results, 1));
    figures.insert(first ? figures.begin() : figures.end(), bode_figure(tables["bode"]));
  }
  for (Figure& figure : figures) figure.cell = results.experiment.cell;
  return figures;
}

std::vector<Figure> sweep_figures(const Results& results) {
  if (!results.shown) return {};
  const auto& [sweep, traces, average] = *results.shown;
  const std::string name = fmt::format("sweep {}", sweep.number);
  const std::string caption =
      fmt::format("Sweep {}, {}, at {}{}.", sweep.number, results.condition(sweep.condition),
                  clock_text(sweep.start_s),
                  sweep.ok() ? "" : fmt::format(". Left out: {}", quantity_of(sweep.status).name));
  std::vector<Figure> figures;
  if (!average.empty()) {
    const Table mean = results.tables["averages"].where("condition", sweep.condition);
    const bool cycles = !std::isnan(frequency_hz(results, sweep.condition));
    figures.push_back(
        {"Sweep and mean",
         {cycles ? "Time in the cycle (s)" : "Time from onset (s)"},
         {{{response_label(results.unit)},
           {series_of(average, "time_s", "mean", {name, Style::kTrace, kFaint}),
            mean_of(results, sweep.condition, {"mean ± s.e.m.", Style::kLine})}}},
         fmt::format("{} The mean is of {:g} {}.", caption, mean.empty() ? 0 : mean.number(0, "n"),
                     cycles ? "cycles" : "sweeps")});
  }
  figures.push_back(traces_figure("Raw sweep", "Time in the sweep (s)", traces));
  figures.back().caption = caption;
  for (Figure& figure : figures) figure.cell = results.experiment.cell;
  return figures;
}

Figure traces_figure(std::string title, std::string time_label, Traces traces) {
  traces.channels[kMonitorChannel].colour = 1;
  Figure figure{std::move(title),
                {std::move(time_label)},
                {{.y = {response_label(traces.units[kResponseChannel])}, .height = 2.6},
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
    if (event.kind == "experiment_started") label = fmt::format("exp. {}", event.experiment);
    if (event.kind == "note") label = "note";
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
    const std::size_t stride = (wedge->wavelengths_nm.size() - 1) / kMostCurves + 1;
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

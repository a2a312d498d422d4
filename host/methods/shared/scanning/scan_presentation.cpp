#include "host/methods/shared/scanning/scan_presentation.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "host/methods/shared/scanning/ramp_courses.h"
#include "host/results/wording.h"

namespace photorig::display {
namespace {

using Style = Series::Style;

constexpr const char* kPigment = "pigment";
constexpr const char* kReadingRow = "{:>6}{:>11}{:>9}{:>8}{:>13}{:>9}  {}\n";

// The fit's model, at the height that suits the points best. Those near the peak are the surest.
void add_model(Panel& panel, const Table& best, const FitOutcome& fit) {
  const Estimate* peak = fit.find("lambda_max_nm");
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
                     const Measured& measured) {
  figure.x = {"Wavelength (nm)"};
  Panel& panel = figure.panels.emplace_back(
      Panel{{.label = "Sensitivity (log units)", .linear_label = "Relative sensitivity"}});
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

  const std::vector<double> planned_nm = measured.tables["conditions"].numbers("wavelength_nm");
  if (!planned_nm.empty() &&
      std::ranges::none_of(planned_nm, [](double nm) { return std::isnan(nm); })) {
    figure.x.span = {std::ranges::min(planned_nm) - 10, std::ranges::max(planned_nm) + 10};
  }
  return figure;
}

Figure spectrum_figure(const Measured& measured, std::span<const FitOutcome> fits) {
  const Table& best = measured.tables["sensitivity"];
  Figure figure = curves_figure({.title = "Spectrum", .caption = "From whole responses, ± s.e."},
                                {{"measured", best}}, "se", measured);
  const auto pigment = std::ranges::find(fits, kPigment, &FitOutcome::kind);
  if (pigment != fits.end() && (pigment->error.empty() || !measured.growing)) {
    add_model(figure.panels[0], best, *pigment);
    figure.caption += " " + pigment->text();
  }
  return figure;
}

Figure criteria_figure(const Measured& measured) {
  std::vector<NamedCurve> curves;
  for (Table& curve : measured.tables["spectral"].groups({"criterion"})) {
    std::string name = fmt::format("{:g} {}", curve.number(0, "criterion"), measured.input.unit);
    curves.push_back({std::move(name), std::move(curve)});
  }
  return curves_figure(
      {.title = "Criteria", .caption = "Menzel's readings: mean ± s.d. at each criterion."}, curves,
      "sd", measured);
}

// A bound is shown as one, in the value's place.
std::string log_value(const Table& table, std::size_t row) {
  const double bound = table.number(row, "log_bound");
  if (std::isnan(bound)) return or_dash(table.number(row, "log_sensitivity"), "{:.3f}");
  return fmt::format("{} {:.3f}", table.text(row, "status") == "not_reached" ? '<' : '>', bound);
}

std::string scan_cell(const Table& table, std::size_t row, const std::string& column) {
  const double number = table.number(row, column);
  if (column == "log_bound" && !std::isnan(number)) return log_value(table, row);
  if (column == "sd" && !std::isnan(number)) return fmt::format("{:.3f}", number);
  return plain_cell(table, row, column);
}

Series sketch_of(const Table& curve, std::string name) {
  return series_of(curve.where("status", "ok"), "wavelength_nm", "log_sensitivity",
                   {std::move(name)});
}

}  // namespace

std::vector<Figure> scan_figures(const Measured& measured, std::span<const FitOutcome> fits) {
  std::vector<Figure> figures;
  if (!measured.tables["sensitivity"].empty()) figures.push_back(spectrum_figure(measured, fits));
  if (!measured.tables["spectral"].empty()) figures.push_back(criteria_figure(measured));
  add_ramps_figure(figures, measured);
  return figures;
}

Brief scan_brief(const Measured& measured, const std::string& note) {
  if (measured.tables["spectral"].empty()) return {};
  Brief brief{.sketch = {.x = {"wavelength (nm)"}}};
  Panel& panel = brief.sketch.panels.emplace_back(Panel{{"log sensitivity"}});
  std::map<double, std::string> rows;
  std::string criteria = fmt::format("{:>6}", "");
  std::string header = fmt::format("{:>6}", "nm");
  // A daemon of the first release has none.
  const Table& best = measured.tables["sensitivity"];
  for (const Table& curve : measured.tables["spectral"].groups({"criterion"})) {
    const std::string label = fmt::format("criterion {:g}", curve.number(0, "criterion"));
    criteria += fmt::format("{:>23}", label);
    header += fmt::format("{:>13}{:>7}{:>3}", "log s", "sd", "n");
    for (std::size_t row = 0; row < curve.size(); ++row) {
      const std::string status = curve.text(row, "status");
      rows[curve.number(row, "wavelength_nm")] +=
          status != "ok" && std::isnan(curve.number(row, "log_bound"))
              ? fmt::format("{:>23}", status)
              : fmt::format("{:>13}{:>7}{:>3}", log_value(curve, row),
                            or_dash(curve.number(row, "sd"), "{:.3f}"), curve.number(row, "n"));
    }
    if (best.empty()) panel.series.push_back(sketch_of(curve, label));
  }
  if (!best.empty()) {
    criteria += fmt::format("{:>20}", "best curve");
    header += fmt::format("{:>13}{:>7}", "log s", "se");
    panel.series.push_back(sketch_of(best, "best curve"));
  }
  for (std::size_t row = 0; row < best.size(); ++row) {
    rows[best.number(row, "wavelength_nm")] +=
        fmt::format("{:>13}{:>7}", log_value(best, row), or_dash(best.number(row, "se"), "{:.3f}"));
  }
  brief.text = fmt::format("{}\n{}\n", criteria, header);
  for (const auto& [wavelength_nm, cells] : rows)
    brief.text += fmt::format("{:>6g}{}\n", wavelength_nm, cells);
  brief.text += note;
  const std::vector<double> drifts = measured.tables["spectral_readings"].numbers("drift_log");
  if (!drifts.empty() && !std::isnan(drifts.back())) {
    brief.text += fmt::format("corrected for a drift of {:+.3f} log units\n", drifts.back());
  }
  return brief;
}

std::string reading_lines(const Tables& tables) {
  const Table& readings = tables["spectral_readings"];
  std::string text;
  for (std::size_t row = 0; row < readings.size(); ++row) {
    const auto cell = [&](const char* column, const char* format) {
      return or_dash(readings.number(row, column), format);
    };
    text +=
        fmt::format(kReadingRow, cell("wavelength_nm", "{:g}"), cell("criterion", "{:g}"),
                    cell("density", "{:.3f}"), cell("k", "{:#.3g}"), cell("sensitivity", "{:#.4g}"),
                    log_value(readings, row), readings.text(row, "status"));
  }
  return text;
}

Presentation scan_presentation(std::string example) {
  return {.example = std::move(example),
          .keys_in_response_unit = {"criteria"},
          .figures = scan_figures,
          .sweep_figure = nullptr,
          .sweep_leads = false,
          .running_fit = kPigment,
          .tables = {{"sensitivity", "Spectral sensitivity", scan_cell},
                     {"spectral", "Readings at each criterion", scan_cell}},
          .brief = [](const Measured& measured) { return scan_brief(measured, ""); },
          .running_lines = reading_lines,
          .running_header = fmt::format(kReadingRow, "nm", "criterion", "density", "k",
                                        "s = 1/(k x)", "log s", "status")};
}

}  // namespace photorig::display

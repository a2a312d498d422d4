#include <fmt/format.h>

#include <cmath>

#include "host/methods/presentation.h"
#include "host/results/wording.h"

namespace photorig::display {
namespace {

using Style = Series::Style;

constexpr const char* kRow = "{:>4}{:>8}{:>7}{:>16}{:>16}{:>16}{:>16}  {}\n";

std::string header() {
  return fmt::format(kRow, "n", "nA", "ms", "input (MOhm)", "tau (ms)", "bridge (MOhm)",
                     "total (MOhm)", "state");
}

// Empty if it was not measured.
std::string with_error(const Table& result, std::string_view name, std::string_view unit) {
  const double value = result.number(0, fmt::format("{}_{}", name, unit));
  if (std::isnan(value)) return {};
  return measured_text(value, result.number(0, fmt::format("{}_se_{}", name, unit)));
}

std::string result_line(const Tables& tables) {
  const Table& result = tables["electrode"];
  if (result.empty()) return {};
  const auto cell = [&](std::string_view name, std::string_view unit) {
    const std::string text = with_error(result, name, unit);
    return text.empty() ? "-" : text;
  };
  return fmt::format(kRow, result.number(0, "n"), or_dash(result.number(0, "current_na"), "{:.2g}"),
                     or_dash(result.number(0, "step_ms"), "{:.4g}"),
                     cell("input_resistance", "mohm"), cell("membrane_tau", "ms"),
                     cell("bridge_error", "mohm"), cell("total_resistance", "mohm"),
                     quantity_of(result.text(0, "state")).name);
}

std::string caption_of(const Table& result) {
  const std::string state = result.text(0, "state");
  const std::string bridge = with_error(result, "bridge_error", "mohm");
  std::string text = "No response stands out from the noise.";
  if (state == "in_cell") {
    text = fmt::format("Input resistance {} MΩ, time constant {} ms, bridge error {} MΩ (± s.e.).",
                       with_error(result, "input_resistance", "mohm"),
                       with_error(result, "membrane_tau", "ms"), bridge);
  } else if (state == "outside") {
    text = fmt::format("Outside a cell. The electrode less the bridge has {} MΩ.", bridge);
  } else if (state == "too_short") {
    text = fmt::format("The step is too short for this membrane. Bridge error {} MΩ.", bridge);
  } else if (state == "inseparable") {
    text = fmt::format("Electrode and membrane cannot be told apart. Together they have {} MΩ.",
                       with_error(result, "total_resistance", "mohm"));
  }
  return fmt::format("{} From {:g} steps of {:.2g} nA.", text, result.number(0, "n"),
                     result.number(0, "current_na"));
}

Figure step_figure(const Tables& tables) {
  const Table& curve = tables["electrode_curve"];
  Panel panel{{"From rest (mV)"},
              {series_of(curve, "time_s", "response_mv", {"mean", Style::kPoints}),
               series_of(curve, "time_s", "fitted_mv", {"fit", Style::kLine, kInk})}};
  for (Series& series : panel.series) {
    for (double& time : series.x) time *= 1000;
  }
  const Table& result = tables["electrode"];
  const double na = result.number(0, "current_na");
  const double ms = result.number(0, "step_ms");
  const std::vector<double>& times = panel.series[0].x;
  const Series step{.colour = kInk,
                    .x = {times.empty() ? 0 : times.front(), 0, 0, ms, ms, 2 * ms},
                    .y = {0, 0, na, na, 0, 0}};
  const Panel current{.y = {"nA"}, .series = {step}, .height = 0.25, .stimulus = true};
  return {"Current step", {"Time from onset (ms)"}, {panel, current}, caption_of(result)};
}

std::vector<Figure> figures_of(const Measured& measured, std::span<const FitOutcome> fits) {
  std::vector<Figure> figures = average_figures(measured, fits);
  if (!measured.tables["electrode"].empty())
    figures.insert(figures.begin(), step_figure(measured.tables));
  return figures;
}

Brief brief_of(const Measured& measured) {
  if (measured.tables["electrode"].empty()) return {};
  Figure sketch = step_figure(measured.tables);
  sketch.panels.resize(1);
  return {header() + result_line(measured.tables), std::move(sketch)};
}

std::vector<std::string> step_names(const Table& conditions) {
  std::vector<std::string> names(conditions.size());
  for (std::size_t row = 0; row < names.size(); ++row) {
    names[row] = fmt::format("{:.2g} nA for {:.4g} ms", conditions.number(row, "current_na"),
                             conditions.number(row, "width_ms"));
  }
  return names;
}

}  // namespace

Presentation present_electrode() {
  Presentation its;
  its.example = "precision = 0.03\n";
  its.name_conditions = step_names;
  its.figures = figures_of;
  its.sweep_leads = false;
  its.brief = brief_of;
  its.running_lines = result_line;
  its.running_header = header();
  return its;
}

}  // namespace photorig::display

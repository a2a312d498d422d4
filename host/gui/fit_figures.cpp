// A fit's figures, chosen by the columns that its tables have.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/gui/figures.h"
#include "host/gui/wording.h"

namespace photorig::gui {
namespace {

using Style = Series::Style;

// Up to this many, data against time are drawn as points.
constexpr std::size_t kMostPoints = 120;

// In names, UNIT stands for the response's unit.
struct Column {
  std::string name;
  std::string label;
  bool log = false;
  std::string error;
  std::string fitted;
};

struct Recipe {
  std::string title;
  Column x;
  std::vector<Column> panels;  // a residual's name begins with "residual"
};

const std::vector<Recipe>& recipes() {
  static const Column frequency = {"frequency_hz", "Frequency (Hz)", true};
  static const Column time = {"time_s", "Time (s)"};
  static const Column response = {"response", "Response (UNIT)", false, "", "fitted"};
  static const Column residual = {"residual", "Residual (UNIT)"};
  static const std::vector<Recipe> all = {
      // The spectrum itself shows the model.
      {"residuals", {"wavelength_nm", "Wavelength (nm)"}, {{"residual", "Residual (log units)"}}},
      {"", {"intensity", "Intensity (level)", true}, {response, residual}},
      {"steady", {"log_intensity", "Level (log units)"}, {response, residual}},
      {"step", {"time_s", "Time (s)", true}, {response, residual}},
      {"",
       time,
       {{"response_mv", "Response (mV)", false, "", "fitted_mv"},
        {"residual_mv", "Residual (mV)"}}},
      {"gain",
       frequency,
       {{"gain", "Gain (UNIT/level)", true, "", "fitted_gain"},
        {"residual_gain", "Residual (UNIT/level)"}}},
      {"phase",
       frequency,
       {{"phase_deg", "Phase (°)", false, "", "fitted_phase_deg"},
        {"residual_phase_deg", "Residual (°)"}}},
      {"rates",
       {"rate_per_s", "Rate (1/s)", true},
       {{"weight_per_decade", "Weight per decade", false, "weight_per_decade_se"}}},
      {"noise",
       frequency,
       {{"power", "Relative power", true, "power_se", "fit"},
        {"residual_log", "Residual (log)", false, "residual_se_log"}}},
      {"course",
       time,
       {{"rate_per_s", "Rate (1/s)", false, "rate_se_per_s"},
        {"amplitude_UNIT", "Height (UNIT)", false, "amplitude_se_UNIT"}}},
      {"moments",
       time,
       {{"mean_UNIT", "Mean (UNIT)", false, "mean_se_UNIT"},
        {"variance_UNIT2", "Variance (UNIT²)", false, "variance_se_UNIT2"}}},
  };
  return all;
}

std::string with_unit(std::string text, const std::string& unit) {
  if (const std::size_t at = text.find("UNIT"); at != std::string::npos) text.replace(at, 4, unit);
  return text;
}

std::string group_name(const Table& group, const Results& results) {
  // The cascade's "sweep" is a condition's average.
  for (const char* column : {"condition", "sweep"}) {
    const double number = group.number(0, column);
    if (!std::isnan(number)) return results.condition(static_cast<int>(number));
  }
  const double level = group.number(0, "mean_level");
  return std::isnan(level) ? "data" : fmt::format("level {:.3g}", level);
}

Panel panel_of(const std::vector<Table>& groups, const Column& x, const Column& y,
               const Results& results) {
  const std::string unit = lower_case(results.unit);
  Panel panel{{with_unit(y.label, results.unit), y.log}};
  int colour = 0;
  for (const Table& group : groups) {
    const bool in_time = x.name == "time_s";
    Style style = in_time && group.size() > kMostPoints ? Style::kTrace : Style::kPoints;
    if (in_time && !y.error.empty()) style = Style::kLine;
    panel.series.push_back(series_of(group, x.name, with_unit(y.name, unit),
                                     {group_name(group, results), style, colour++},
                                     with_unit(y.error, unit)));
  }
  for (const Table& group : groups) {
    if (y.fitted.empty()) break;
    panel.series.push_back(series_of(group, x.name, y.fitted, {"fit", Style::kLine, kInk}));
  }
  if (y.name.starts_with("residual")) {
    panel.height = 0.45;
    panel.guides.push_back({Guide::Kind::kHorizontal, 0, ""});
  }
  return panel;
}

}  // namespace

std::vector<Figure> fit_figures(const FitOutcome& fit, const Results& results) {
  std::vector<Figure> figures;
  const std::string name = title_of(fit.kind) + " fit";
  for (const Table& table : fit.tables.all()) {
    const auto has = [&](const Column& column) {
      return table.has(with_unit(column.name, lower_case(results.unit)));
    };
    for (const Recipe& recipe : recipes()) {
      if (!has(recipe.x) || !std::ranges::all_of(recipe.panels, has)) continue;
      Figure figure{recipe.title.empty() ? name : fmt::format("{}: {}", name, recipe.title),
                    {recipe.x.label, recipe.x.log},
                    {},
                    fit.text(),
                    results.experiment.cell};
      const std::vector<Table> groups = table.groups({"condition", "sweep", "mean_level"});
      for (const Column& y : recipe.panels) {
        figure.panels.push_back(panel_of(groups, recipe.x, y, results));
      }
      figures.push_back(std::move(figure));
    }
  }
  return figures;
}

}  // namespace photorig::gui

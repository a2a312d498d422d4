// A fit's outcome, and its figures as its record describes them.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "host/methods/chosen_fits.h"
#include "host/methods/presentation.h"
#include "host/results/light_words.h"
#include "host/results/wording.h"

namespace photorig::display {
namespace {

using Style = Series::Style;

// Up to this many, data against time are drawn as points.
constexpr std::size_t kMostPoints = 120;

std::string with_unit(std::string text, const std::string& unit) {
  if (const std::size_t at = text.find("UNIT"); at != std::string::npos) text.replace(at, 4, unit);
  return text;
}

std::string group_name(const Table& group, const Measured& measured) {
  // A fit's "sweep" is a condition's average.
  for (const char* column : {"condition", "sweep"}) {
    const double number = group.number(0, column);
    if (!std::isnan(number)) return measured.condition(static_cast<int>(number));
  }
  const double level = group.number(0, "mean_level");
  return std::isnan(level) ? "data" : mean_light_text(level, measured.tables["conditions"]);
}

Panel panel_of(const std::vector<Table>& groups, const FitColumn& x, const FitColumn& y,
               const Measured& measured) {
  const std::string unit = lower_case(measured.input.unit);
  Panel panel{{with_unit(y.label, measured.input.unit), y.log}};
  int colour = 0;
  for (const Table& group : groups) {
    const bool in_time = x.name == "time_s";
    Style style = in_time && group.size() > kMostPoints ? Style::kTrace : Style::kPoints;
    if (in_time && !y.error.empty()) style = Style::kLine;
    panel.series.push_back(series_of(group, x.name, with_unit(y.name, unit),
                                     {group_name(group, measured), style, colour++},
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

// For a fit that describes none: its residuals, along the first column that does not group them.
std::vector<FitFigure> plain_figures(const Table& residuals) {
  for (const std::string& column : residuals.spec().columns) {
    if (column == "experiment" || column == "condition" || column == "sweep") continue;
    return {{"residuals", {column, quantity_of(column).label()}, {{"residual", "Residual"}}}};
  }
  return {};
}

}  // namespace

const Estimate* FitOutcome::find(std::string_view key) const {
  for (const Estimate& estimate : result.estimates) {
    if (estimate.key() == key) return &estimate;
  }
  return nullptr;
}

std::string FitOutcome::title() const { return title_of(kind) + " fit"; }

std::string FitOutcome::text() const {
  if (!error.empty()) return fmt::format("No {} fit: {}", kind, error);
  std::vector<std::string> parts;
  parts.reserve(result.estimates.size());
  for (const Estimate& estimate : result.estimates) {
    const Quantity quantity = quantity_of(estimate.key());
    parts.push_back(fmt::format("{} {}{}{}", quantity.name,
                                measured_text(estimate.value, estimate.se),
                                quantity.unit.empty() ? "" : " ", quantity.unit));
  }
  std::string text = fmt::format("Fit (± s.e.): {}.", fmt::join(parts, ", "));
  for (const auto& [name, label] : result.labels) {
    if (name == "model") text += fmt::format(" Model: {}.", label);
    if (name == "options") text += fmt::format(" Options: {}.", label);
    if (name.starts_with("note")) text += fmt::format("\nNote: {}.", label);
  }
  return text;
}

std::vector<Figure> fit_figures(const FitOutcome& fit, const Measured& measured) {
  if (!fit.error.empty()) return {};
  std::vector<FitFigure> described = presentation_of(fit_kind(fit.kind)).figures;
  if (described.empty()) described = plain_figures(fit.tables["residuals"]);
  std::vector<Figure> figures;
  for (const Table& table : fit.tables.all()) {
    const auto has = [&](const FitColumn& column) {
      return table.has(with_unit(column.name, lower_case(measured.input.unit)));
    };
    for (const FitFigure& each : described) {
      if (!has(each.x) || !std::ranges::all_of(each.panels, has)) continue;
      Figure figure{each.title.empty() ? fit.title() : fit.title() + ": " + each.title,
                    {each.x.label, each.x.log},
                    {},
                    fit.text()};
      const std::vector<Table> groups = table.groups({"condition", "sweep", "mean_level"});
      for (const FitColumn& y : each.panels) {
        figure.panels.push_back(panel_of(groups, each.x, y, measured));
      }
      figures.push_back(std::move(figure));
    }
  }
  return figures;
}

}  // namespace photorig::display

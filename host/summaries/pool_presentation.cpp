// A pool's tables and figures.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "host/summaries/headlines.h"
#include "host/summaries/pool.h"

namespace photorig {

const std::vector<TableSpec> kPoolTables = {
    {"pool",
     {"group", "estimate", "n", "value", "se", "ci95_low", "ci95_high", "averaged_as", "sd",
      "variance_between", "weighted", "weighted_se", "resultant"}},
    {"pool_cells", {"group", "session", "cell", "subject_id", "estimate", "value", "se", "caveat"}},
    {"pool_curve", {"group", "along", "at", "n", "log_value", "se"}},
    {"pool_warnings", {"group", "session", "cell", "left_out", "text"}}};

namespace {

using display::Series;

// Across one group's place on the axis, which is 1 wide.
constexpr double kCellsFrom = -0.3;
constexpr double kCellsTo = 0.1;
constexpr double kMeanAt = 0.25;

void write_estimate(const std::string& group, const PooledEstimate& each, TableWriter& writer) {
  constexpr std::array kWords = {"value", "logarithm", "axis"};
  const std::string key = each.like.key();
  const auto of_mean = [&](double CellMean::* part) {
    return each.mean ? TableCell((*each.mean).*part) : TableCell();
  };
  const auto of_weighed = [&](double RandomEffects::* part) {
    return each.mean && each.mean->weighed ? TableCell((*each.mean->weighed).*part) : TableCell();
  };
  writer.row(
      kPoolTables[0],
      {group, key, static_cast<int>(each.units.size()), of_mean(&CellMean::mean),
       of_mean(&CellMean::se), of_mean(&CellMean::low), of_mean(&CellMean::high),
       kWords.at(static_cast<std::size_t>(each.averaging)), of_mean(&CellMean::sd),
       of_weighed(&RandomEffects::variance), of_weighed(&RandomEffects::mean),
       of_weighed(&RandomEffects::se), each.mean ? TableCell(each.mean->resultant) : TableCell()});
}

void write_cell(const std::string& group, const PooledCell& cell, TableWriter& writer) {
  const CellFit& fit = cell.fit;
  if (!fit.result) return writer.row(kPoolTables[3], {group, cell.session, fit.cell, 1, fit.error});
  for (const Estimate& each : fit.result->estimates) {
    writer.row(kPoolTables[1], {group, cell.session, fit.cell, cell.trait("subject_id"), each.key(),
                                each.value, each.se, display::caveat_of(*fit.result, each)});
  }
  for (const std::string& text : fit.result->warnings)
    writer.row(kPoolTables[3], {group, cell.session, fit.cell, 0, text});
}

std::string name_of(const PoolGroup& group) {
  return fmt::format("{} (n = {})", group.name.empty() ? "all" : group.name, group.n);
}

void add_group(display::Panel& panel, const PooledEstimate& pooled, int place) {
  Series units{"", Series::Style::kPoints, place % static_cast<int>(display::kMostCurves)};
  const auto count = static_cast<double>(pooled.units.size());
  for (const CellValue& each : pooled.units) {
    const double share = (static_cast<double>(units.x.size()) + 0.5) / count;
    const bool wraps = pooled.averaging == Averaging::kAxis && pooled.mean;
    units.add(place + std::lerp(kCellsFrom, kCellsTo, share),
              wraps ? axis_near(each.value, pooled.mean->mean) : each.value);
    const double se = each.se.value_or(0);
    const double factor = panel.y.log ? std::exp(se / each.value) : 1;
    units.error.push_back(panel.y.log ? each.value * (factor - 1) : se);
    units.error_below.push_back(panel.y.log ? each.value * (1 - 1 / factor) : se);
  }
  panel.series.push_back(std::move(units));
  if (!pooled.mean) return;
  const CellMean& mean = *pooled.mean;
  panel.series.push_back({"",
                          Series::Style::kPoints,
                          display::kInk,
                          {place + kMeanAt},
                          {mean.mean},
                          {mean.high - mean.mean},
                          {mean.mean - mean.low}});
}

}  // namespace

void write_pool(const Pool& pool, TableWriter& writer) {
  for (const PoolGroup& group : pool.groups) {
    for (const PooledEstimate& each : group.estimates) write_estimate(group.name, each, writer);
    for (const PooledCurvePoint& point : group.curve) {
      writer.row(kPoolTables[2], {group.name, pool.curve_key, point.at, static_cast<int>(point.n),
                                  point.mean.mean, point.mean.se});
    }
    for (const std::string& text : group.warnings)
      writer.row(kPoolTables[3], {group.name, {}, {}, 0, text});
  }
  for (const PooledCell& cell : pool.cells) write_cell(pool.group_of(cell), cell, writer);
}

display::Figure pool_figure(const Pool& pool) {
  display::Figure figure{
      .title = fmt::format("{} across {}s", display::title_of(pool.kind), pool.unit()),
      .caption = fmt::format("Each {}{}, and beside them their mean with its 95% interval.",
                             pool.unit(), pool.order.of_animals ? "" : " ± s.e.")};
  figure.x.span = display::Span{-0.6, static_cast<double>(pool.groups.size()) - 0.4};
  for (int place = 0; const PoolGroup& group : pool.groups) {
    figure.x.categories.push_back(name_of(group));
    for (const PooledEstimate& each : group.estimates) {
      if (!each.is_headline || each.units.empty()) continue;
      const std::string label = each.quantity.label();
      const auto known = std::ranges::find(
          figure.panels, label, [](const display::Panel& panel) { return panel.y.label; });
      add_group(known != figure.panels.end() ? *known
                                             : figure.panels.emplace_back(display::Panel{
                                                   {label, each.averaging == Averaging::kRatio}}),
                each, place);
    }
    ++place;
  }
  return figure;
}

std::optional<display::Figure> pool_curve_figure(const Pool& pool) {
  display::Panel panel{{.label = "Sensitivity (log units)", .linear_label = "Sensitivity"}};
  for (int place = 0; const PoolGroup& group : pool.groups) {
    Series series{name_of(group), Series::Style::kJoinedPoints,
                  place++ % static_cast<int>(display::kMostCurves)};
    for (const PooledCurvePoint& point : group.curve) {
      series.add(point.at, point.mean.mean);
      series.error.push_back(point.mean.se);
    }
    if (!series.x.empty()) panel.series.push_back(std::move(series));
  }
  if (panel.series.empty()) return std::nullopt;
  return display::Figure{
      "Mean curve",
      {display::quantity_of(pool.curve_key).label()},
      {std::move(panel)},
      fmt::format("Each cell is divided by its fitted peak. Mean ± s.e. between {}s.",
                  pool.unit())};
}

}  // namespace photorig

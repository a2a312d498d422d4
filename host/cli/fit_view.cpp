#include "host/cli/fit_view.h"

#include <fmt/format.h>

#include <cmath>

namespace photorig {
namespace {

// Longer tables are for a program to read.
constexpr std::size_t kMostRowsShown = 12;

std::string number_text(const Json& value) {
  return value.is_null() ? "-" : fmt::format("{:.5g}", value.get<double>());
}

std::string table_text(const std::string& name, const Json& rows) {
  std::string text = fmt::format("\n{}\n", name);
  for (const auto& cell : rows.front().items()) text += fmt::format(" {:>12}", cell.key());
  for (const Json& row : rows) {
    text += '\n';
    for (const auto& cell : row.items()) {
      text += fmt::format(" {:>{}}", number_text(cell.value()),
                          std::max<std::size_t>(cell.key().size(), 12));
    }
  }
  return text + '\n';
}

std::string one_fit_text(const Json& fit) {
  std::string text;
  for (const auto& item : fit.items()) {
    if (!item.value().is_string()) continue;
    text += fmt::format("{:<28}{}\n", item.key() == "kind" ? "fit" : item.key(),
                        item.value().get<std::string>());
  }
  if (fit.contains("error")) return text;
  for (const Json& names : fit.at("estimates")) {
    const auto key = names[0].get<std::string>();
    text += fmt::format("{:<27} {}", key, number_text(fit[key]));
    if (names.size() > 1 && fit[names[1].get<std::string>()].is_number()) {
      text += fmt::format(" +/- {:.2g}", fit[names[1].get<std::string>()].get<double>());
    }
    text += '\n';
  }
  for (const auto& table : fit.at("tables").items()) {
    if (table.key() == "residuals" || table.value().empty() ||
        table.value().size() > kMostRowsShown)
      continue;
    text += table_text(table.key(), table.value());
  }
  return text;
}

}  // namespace

Json fit_json(const std::string& kind, const FitResult& result) {
  Json fit = {{"kind", kind}};
  Json keys = Json::array();
  for (const Estimate& estimate : result.estimates) {
    const bool whole = !estimate.se && estimate.value == std::round(estimate.value) &&
                       std::abs(estimate.value) < 1e15;
    fit[estimate.key()] = whole ? Json(std::llround(estimate.value)) : Json(estimate.value);
    Json names = {estimate.key()};
    if (const std::optional<double> half = estimate.half_interval()) {
      fit[estimate.key("_se")] = *estimate.se;
      fit[estimate.key("_ci95")] = {estimate.value - *half, estimate.value + *half};
      names.push_back(estimate.key("_se"));
    }
    keys.push_back(std::move(names));
  }
  for (const auto& [name, text] : result.labels) fit[name] = text;
  fit["warnings"] = result.warnings;
  fit["estimates"] = std::move(keys);
  fit["tables"] = Json::object();
  for (const FitTable& table : result.tables) {
    Json& rows = fit["tables"][table.name] = Json::array();
    for (const std::vector<double>& values : table.rows) {
      Json row = Json::object();
      for (std::size_t i = 0; i < values.size(); ++i) {
        row[table.columns.at(i)] = std::isfinite(values[i]) ? Json(values[i]) : Json();
      }
      rows.push_back(std::move(row));
    }
  }
  return fit;
}

Json cells_json(const std::string& kind, const std::vector<CellFit>& fits) {
  Json cells = Json::array();
  for (const CellFit& fit : fits) {
    cells.push_back(fit.result ? fit_json(kind, *fit.result)
                               : Json{{"kind", kind}, {"cell", fit.cell}, {"error", fit.error}});
  }
  return {{"kind", kind}, {"cells", std::move(cells)}, {"warnings", Json::array()}};
}

std::string fit_text(const Json& fit) {
  if (!fit.contains("cells")) return one_fit_text(fit);
  std::string text;
  for (const Json& cell : fit.at("cells")) text += (text.empty() ? "" : "\n") + one_fit_text(cell);
  return text;
}

}  // namespace photorig

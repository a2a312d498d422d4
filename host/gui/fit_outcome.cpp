#include "host/gui/fit_outcome.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/gui/wording.h"
#include "protocols/control/rpc.h"

namespace photorig::gui {
namespace {

double number_of(const Json& value) { return value.is_number() ? value.get<double>() : NAN; }

void read_table(const std::string& name, const Json& rows, Tables& tables) {
  TableSpec spec{name, {}};
  for (const Json& row : rows) {
    std::vector<TableCell> cells;
    for (const auto& cell : row.items()) {
      if (spec.columns.size() == cells.size()) spec.columns.push_back(cell.key());
      cells.emplace_back(number_of(cell.value()));
    }
    tables.write(spec, cells);
  }
}

}  // namespace

const FitOutcome::Estimate* FitOutcome::find(std::string_view key) const {
  const auto found = std::ranges::find(estimates, key, &Estimate::key);
  return found != estimates.end() ? &*found : nullptr;
}

std::string FitOutcome::text() const {
  if (!error.empty()) return fmt::format("No {} fit: {}", kind, error);
  std::vector<std::string> parts;
  for (const Estimate& estimate : estimates) {
    const Quantity quantity = quantity_of(estimate.key);
    parts.push_back(fmt::format("{} {}{}{}", quantity.name,
                                measured_text(estimate.value, estimate.se),
                                quantity.unit.empty() ? "" : " ", quantity.unit));
  }
  std::string text = fmt::format("Fit (± s.e.): {}.", fmt::join(parts, ", "));
  for (const auto& [name, label] : labels) {
    if (name == "model") text += fmt::format(" Model: {}.", label);
    if (name.starts_with("note")) text += fmt::format("\nNote: {}.", label);
  }
  return text;
}

FitOutcome parse_fit(const std::string& kind, const std::string& json, const std::string& errors) {
  FitOutcome fit{kind};
  const Json found = Json::parse(json, nullptr, false);
  if (!found.is_object() || !found.contains("estimates")) {
    fit.error = found.is_object() ? found.value("error", errors) : errors;
    if (fit.error.empty()) fit.error = "the fit gave no result";
    return fit;
  }
  for (const Json& keys : found.at("estimates")) {
    const auto key = keys.at(0).get<std::string>();
    FitOutcome::Estimate& estimate = fit.estimates.emplace_back();
    estimate = {key, number_of(found.at(key))};
    if (keys.size() > 1) estimate.se = number_of(found.at(keys[1].get<std::string>()));
  }
  for (const auto& item : found.items()) {
    if (item.value().is_string() && item.key() != "kind") {
      fit.labels.emplace_back(item.key(), item.value().get<std::string>());
    }
  }
  fit.warnings = found.at("warnings").get<std::vector<std::string>>();
  for (const auto& table : found.at("tables").items()) {
    read_table(table.key(), table.value(), fit.tables);
  }
  return fit;
}

}  // namespace photorig::gui

#include "host/summaries/headlines.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/methods/presentation.h"

namespace photorig::display {

Quantity quantity_in(const FitResult& fit, const Estimate& estimate) {
  Quantity quantity = quantity_of(estimate.key());
  quantity.name = capitalised(quantity.name);
  const auto unit = fit.labels.find("unit");
  if (estimate.key() == "v_max" && unit != fit.labels.end()) quantity.unit = unit->second;
  return quantity;
}

std::string caveat_of(const FitResult& fit, const Estimate& estimate) {
  const auto label = fit.labels.find(estimate.name + "_is");
  return label == fit.labels.end() || label->second == "measured" ? "" : label->second;
}

std::vector<Headline> headlines_of(const FitKind& kind, const FitResult& fit) {
  std::vector<Headline> headlines;
  for (const std::string& key : presentation_of(kind).headlines) {
    const auto found =
        std::ranges::find(fit.estimates, key, [](const Estimate& each) { return each.key(); });
    if (found == fit.estimates.end()) continue;
    const Quantity quantity = quantity_in(fit, *found);
    std::string text = measured_text(found->value, found->se);
    if (!quantity.unit.empty()) text += (quantity.unit == "°" ? "" : " ") + quantity.unit;
    if (const std::string caveat = caveat_of(fit, *found); !caveat.empty())
      text += fmt::format(" ({})", caveat);
    headlines.push_back({*found, quantity.name, std::move(text)});
  }
  return headlines;
}

}  // namespace photorig::display

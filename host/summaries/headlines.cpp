#include "host/summaries/headlines.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/methods/presentation.h"

namespace photorig::display {

std::optional<Estimate> bounded_by(const Estimate& estimate) {
  const std::string& name = estimate.name;
  for (const std::string_view ending : {"_lower_bound", "_upper_bound"}) {
    if (name.ends_with(ending))
      return Estimate{name.substr(0, name.size() - ending.size()), estimate.unit};
  }
  return std::nullopt;
}

Quantity quantity_in(const FitResult& fit, const Estimate& estimate) {
  Quantity quantity = quantity_of(estimate.key());
  quantity.name = capitalised(quantity.name);
  const auto unit = fit.labels.find("unit");
  if (estimate.key() == "v_max" && unit != fit.labels.end()) quantity.unit = unit->second;
  if (estimate.key() == "half_intensity") quantity.unit = "× full light";
  return quantity;
}

std::string caveat_of(const FitResult& fit, const Estimate& estimate) {
  auto label = fit.labels.find(estimate.key() + "_is");
  if (label == fit.labels.end()) label = fit.labels.find(estimate.name + "_is");
  return label == fit.labels.end() || label->second == "measured" ? "" : label->second;
}

std::vector<Headline> headlines_of(const FitKind& kind, const FitResult& fit) {
  std::vector<Headline> headlines;
  for (const std::string& key : presentation_of(kind).headlines) {
    const auto found =
        std::ranges::find(fit.estimates, key, [](const Estimate& each) { return each.key(); });
    if (found == fit.estimates.end()) continue;
    const std::optional<Estimate> bounded = bounded_by(*found);
    const Quantity quantity = quantity_in(fit, bounded.value_or(*found));
    std::string text = measured_text(found->value, found->se);
    if (bounded) {
      text =
          fmt::format("{} {:.3g}", found->name.ends_with("_lower_bound") ? "at least" : "at most",
                      found->value);
    }
    if (!quantity.unit.empty()) text += (quantity.unit == "°" ? "" : " ") + quantity.unit;
    if (const std::string caveat = caveat_of(fit, *found); !bounded && !caveat.empty())
      text += fmt::format(" ({})", caveat);
    headlines.push_back({*found, quantity.name, std::move(text)});
  }
  return headlines;
}

}  // namespace photorig::display

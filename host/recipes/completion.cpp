#include "host/recipes/completion.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/methods/method.h"
#include "host/recipes/recipe.h"

namespace photorig {
namespace {

bool misses_required(const SourceText& experiment, std::string_view key) {
  const Document document = parse_document(experiment);
  const auto kind = std::ranges::find(methods(), document.text("protocol"), &Method::protocol);
  const auto is_it = [&](const Field& field) { return field.key == key && field.is_required; };
  return kind != methods().end() && !document.has(key) && std::ranges::any_of(kind->fields, is_it);
}

// A line at the end would fall into the last table, if the text has one.
SourceText with_line(SourceText experiment, const std::string& line) {
  const bool has_header = experiment.text.find("\n[") != std::string::npos;
  experiment.text = has_header ? line + experiment.text : experiment.text + "\n" + line;
  return experiment;
}

}  // namespace

SourceText with_criterion(SourceText experiment, double criterion) {
  if (!misses_required(experiment, "criteria")) return experiment;
  return with_line(std::move(experiment), fmt::format("criteria = [{}]\n", criterion));
}

SourceText with_wavelengths(SourceText experiment, const SelectorSpec& selector) {
  if (!misses_required(experiment, "wavelengths_nm")) return experiment;
  std::vector<double> offered = selector.device.wavelengths_nm;
  std::erase(offered, 0);  // an empty place in the wheel
  if (offered.empty()) {
    for (int each_nm = 320; each_nm <= 620; each_nm += 20) offered.push_back(each_nm);
  }
  std::ranges::sort(offered);
  offered.erase(std::ranges::unique(offered).begin(), offered.end());
  std::vector<double> known = offered;
  std::erase_if(known, [&](double each_nm) {
    if (selector.measured) return !selector.measured->k_at(each_nm);
    return !selector.has_k_lines && !selector.listed_k(each_nm);
  });
  // If it knows none, the scan says so.
  return with_line(
      std::move(experiment),
      fmt::format("wavelengths_nm = [{}]\n", fmt::join(known.empty() ? offered : known, ", ")));
}

void check_without_rig(const SourceText& source) {
  if (!is_recipe(source)) {
    parse_experiment(source);
    return;
  }
  for (const RecipeStep& step : parse_recipe(source).steps) {
    try {
      parse_experiment(with_wavelengths(step.source, {}));
    } catch (const InputError& error) {
      throw step.in_recipe(error);
    }
  }
}

}  // namespace photorig

#include "protocols/stimulus/plan.h"

#include <fmt/format.h>

#include "protocols/errors.h"

namespace photorig {

std::optional<double> Condition::find(std::string_view name) const {
  for (const auto& [key, value] : quantities) {
    if (key == name) return value;
  }
  return std::nullopt;
}

double Condition::at(std::string_view name) const {
  const std::optional<double> value = find(name);
  if (!value)
    throw InputError(fmt::format("the session is damaged: a condition lacks its {}", name));
  return *value;
}

}  // namespace photorig

#include "host/cli/fit_options.h"

#include <fmt/format.h>

#include "protocols/errors.h"

namespace photorig {
namespace {

std::map<std::string, std::string> all_options() {
  std::map<std::string, std::string> options;
  for (const FitKind& kind : fit_kinds()) {
    for (const auto& [flag, help] : kind.options) {
      options[flag] += fmt::format("{}{}: {}", options[flag].empty() ? "" : "; ", kind.name, help);
    }
  }
  return options;
}

}  // namespace

void add_fit_options(Command& command) {
  command.details += "Kinds:";
  for (const FitKind& kind : fit_kinds())
    command.details += fmt::format("\n  {:<13} {}", kind.name, kind.summary);
  for (const auto& [flag, help] : all_options()) command.options.push_back({flag, help});
}

FitOptions options_for(const FitKind& kind, const Arguments& arguments) {
  FitOptions options;
  for (const auto& [flag, help] : all_options()) {
    if (!arguments.has(flag)) continue;
    if (!kind.options.contains(flag))
      throw InputError(fmt::format("fit {} takes no {}", kind.name, flag));
    options[flag] = arguments.text(flag);
  }
  return options;
}

}  // namespace photorig

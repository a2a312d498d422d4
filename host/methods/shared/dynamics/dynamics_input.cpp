#include "host/methods/shared/dynamics/dynamics_input.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "protocols/errors.h"

namespace photorig {

const std::vector<double>& required_column(const NumberTable& table,
                                           std::initializer_list<std::string_view> keys) {
  if (const std::optional<std::size_t> column = table.find(keys)) {
    return table.complete_numbers(*column);
  }
  throw InputError(fmt::format("{}: this fit needs a column {}, but the table has {}", table.name,
                               *keys.begin(),
                               table.has_header() ? table.headers() : std::string("no header")));
}

std::vector<double> time_column_s(const NumberTable& table) {
  std::vector<double> times = required_column(table, {"time_s", "time_sec", "time_ms"});
  if (table.find({"time_ms"})) {
    for (double& time : times) time /= 1000;
  }
  return times;
}

std::optional<double> positive_option(const FitOptions& options, const std::string& flag) {
  const auto given = options.find(flag);
  if (given == options.end()) return std::nullopt;
  const std::optional<double> value = parse_number(given->second);
  if (!value || *value <= 0) {
    throw InputError(fmt::format("{} takes a number above 0, not \"{}\"", flag, given->second));
  }
  return value;
}

std::string chosen_option(const FitOptions& options, const std::string& flag,
                          const std::vector<std::string>& choices, const std::string& fallback) {
  const auto given = options.find(flag);
  if (given == options.end()) return fallback;
  if (std::ranges::count(choices, given->second) == 0) {
    throw InputError(
        fmt::format("{} takes {}, not \"{}\"", flag, fmt::join(choices, " or "), given->second));
  }
  return given->second;
}

void require_distinct(std::vector<double> values, std::size_t fewest, std::string_view what) {
  std::ranges::sort(values);
  const std::size_t count = values.size() - std::ranges::unique(values).size();
  if (count >= fewest) return;
  throw InputError(fmt::format("too few points: this fit needs {} different {}, and has {}", fewest,
                               what, count));
}

bool never_changes(std::span<const double> values) {
  return std::ranges::all_of(values, [&](double value) {
    return std::abs(value - values.front()) <= 1e-9 * std::abs(values.front());
  });
}

}  // namespace photorig

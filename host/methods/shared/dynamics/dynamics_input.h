// The columns and options that the fits of dynamics read. All of these throw InputError.
#pragma once

#include <initializer_list>
#include <span>

#include "host/methods/fit.h"

namespace photorig {

// A column with a value in every row. The first of `keys` is the name that a message asks for.
const std::vector<double>& required_column(const NumberTable& table,
                                           std::initializer_list<std::string_view> keys);
// From time_s or time_ms.
std::vector<double> time_column_s(const NumberTable& table);

std::optional<double> positive_option(const FitOptions& options, const std::string& flag);
// One of `choices`, or `fallback` if the flag was not given.
std::string chosen_option(const FitOptions& options, const std::string& flag,
                          const std::vector<std::string>& choices, const std::string& fallback);

// `what` is a plural, such as "frequencies".
void require_distinct(std::vector<double> values, std::size_t fewest, std::string_view what);
bool never_changes(std::span<const double> values);

}  // namespace photorig

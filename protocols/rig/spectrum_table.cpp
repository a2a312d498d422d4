#include "protocols/rig/spectrum_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "protocols/errors.h"
#include "protocols/rig/curve.h"
#include "protocols/text/labelled_table.h"
#include "protocols/text/spectrum_rows.h"

namespace photorig {
namespace {

constexpr double kShortestNm = 100;
constexpr double kLongestNm = 3000;

bool mentions(const NumberColumn& column, std::initializer_list<std::string_view> stems) {
  const std::string header = lower_case(column.header);
  return std::ranges::any_of(stems,
                             [&](auto stem) { return header.find(stem) != std::string::npos; });
}

std::vector<double> filled_cells(const NumberColumn& column) {
  std::vector<double> values = column.values;
  std::erase_if(values, [](double value) { return std::isnan(value); });
  return values;
}

bool fits_wavelengths(const NumberColumn& column) {
  const std::vector<double> values = filled_cells(column);
  return values.size() >= 3 && std::ranges::min(values) >= kShortestNm &&
         std::ranges::max(values) <= kLongestNm;
}

std::size_t wavelength_column(const NumberTable& table) {
  const auto first_that = [&](auto holds) {
    return static_cast<std::size_t>(std::ranges::find_if(table.columns, holds) -
                                    table.columns.begin());
  };
  std::size_t found = first_that([](const NumberColumn& column) {
    return fits_wavelengths(column) && (mentions(column, {"wave", "lambda", "λ"}) ||
                                        column.key() == "nm" || column.key() == "wl");
  });
  if (found < table.columns.size()) return found;
  found = first_that([](const NumberColumn& column) {
    const std::vector<double> values = filled_cells(column);
    return fits_wavelengths(column) && (rises(values) || falls(values));
  });
  if (found < table.columns.size()) return found;
  throw InputError(
      fmt::format("{} has no column of wavelengths, with three or more between {} and {} nm",
                  table.name, kShortestNm, kLongestNm));
}

std::size_t value_column(const NumberTable& table, std::size_t wavelengths,
                         const std::string& wanted, const std::string& key) {
  std::vector<std::size_t> choices;
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    if (i != wavelengths && !filled_cells(table.columns[i]).empty()) choices.push_back(i);
  }
  if (choices.empty()) throw InputError(table.name + " has wavelengths, but no values");
  if (wanted.empty() && choices.size() == 1) return choices.front();
  if (!wanted.empty()) {
    const std::optional<std::size_t> named = table.find({NumberColumn{.header = wanted}.key()});
    for (const std::size_t choice : choices) {
      if (named ? choice == named : wanted == std::to_string(choice + 1)) return choice;
    }
  }
  std::vector<std::string> names(choices.size());
  std::ranges::transform(choices, names.begin(), [&](std::size_t i) {
    return fmt::format("{:?}",
                       table.has_header() ? table.columns[i].header : std::to_string(i + 1));
  });
  throw InputError(fmt::format("{} must name a column of {}: {:.400}", key, table.name,
                               fmt::format("{}", fmt::join(names, ", "))));
}

std::string quantity_in(const NumberColumn& column) {
  if (mentions(column, {"photon", "quant", "mol"})) return "quanta";
  return mentions(column, {"energy", "watt", "w/", "power"}) ? "energy" : "";
}

}  // namespace

SpectrumTable read_spectrum_table(const SourceText& file, const std::string& column,
                                  const std::string& column_key) {
  SourceText rows = file;
  keep_spectrum_rows(rows);
  const NumberTable table = parse_labelled_table(rows).table;
  const std::size_t x = wavelength_column(table);
  const std::size_t y = value_column(table, x, column, column_key);
  if (const std::string key = table.columns[y].key(); key.starts_with("log")) {
    throw InputError(fmt::format("{} holds logarithms in {}. Give the values themselves",
                                 table.name, table.columns[y].header));
  }
  SpectrumTable spectrum{.quantity = quantity_in(table.columns[y])};
  const std::vector<double>& wavelengths_nm = table.numbers(x);
  const std::vector<double>& values = table.numbers(y);
  std::size_t repeats = 0;
  for (std::size_t row = 0; row < values.size(); ++row) {
    if (std::isnan(wavelengths_nm[row]) || std::isnan(values[row])) continue;
    if (std::abs(values[row]) > 1e100) table.refuse(row, "this is no amount of light");
    if (spectrum.rows.contains(wavelengths_nm[row])) ++repeats;
    spectrum.rows.emplace(wavelengths_nm[row], values[row]);
  }
  if (spectrum.rows.size() < repeats + 3) {
    throw InputError(table.name + " has values at fewer than three wavelengths");
  }
  // Wavelengths that were rounded come twice in a row. Those of several spectra begin again.
  const std::vector<double> written = filled_cells(table.columns[x]);
  if (3 * repeats >= spectrum.rows.size() && !std::ranges::is_sorted(written) &&
      !std::ranges::is_sorted(written, std::greater())) {
    throw InputError(table.name + " has several spectra one under another. Give each a column");
  }
  return spectrum;
}

}  // namespace photorig

#include "host/import/curve_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "host/import/heading.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kFewestInARow = 3;

bool could_be_wavelengths(std::vector<double> values) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  const auto is_wavelength = [](double nm) {
    return nm >= kShortestSpectrumNm && nm <= kLongestSpectrumNm;
  };
  return values.size() > 1 && values.front() != values.back() &&
         std::ranges::all_of(values, is_wavelength) &&
         (std::ranges::is_sorted(values) || std::ranges::is_sorted(values, std::greater()));
}

bool names_other_axis(const NumberColumn& column) {
  const Heading heading(column.header, Sought::kLength);
  return heading.has_stem({"time", "freq", "pixel", "wavenum", "shift"}) ||
         column.header == "index" || (!heading.words.empty() && heading.words[0] == "t");
}

}  // namespace

bool names_wavelength(const NumberColumn& column) {
  const Heading heading(column.header, Sought::kLength);
  if (Heading(column.header, Sought::kLight).unit) return false;
  const std::vector<std::string> names = heading.names();
  if (names.empty()) return heading.unit && !heading.has_number();
  return heading.has_stem({"wavelength", "wavelen", "lambda", "wellenl", "longueur", "longitud",
                           "lunghezza", "golflengte"}) ||
         std::ranges::count(std::array<std::string_view, 6>{"wl", "wvl", "wave", "\u03BB", "\u039B",
                                                            "\u6CE2\u9577"},
                            names[0]) > 0 ||
         (names[0] == "w" && (heading.words.size() == 1 || heading.has({"length"})));
}

std::optional<std::size_t> find_wavelengths(const NumberTable& table,
                                            std::optional<std::size_t> values) {
  std::vector<std::size_t> named;
  std::vector<std::size_t> likely;
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    const NumberColumn& column = table.columns[i];
    if (names_wavelength(column)) {
      named.push_back(i);
    } else if (named.empty() && could_be_wavelengths(column.values) && !names_other_axis(column)) {
      likely.push_back(i);
    }
  }
  const std::vector<std::size_t>& found = named.empty() ? likely : named;
  if (found.empty()) return std::nullopt;
  // Without names, only pairs throughout show that each curve has its own. Counts may rise too.
  const bool are_several =
      named.empty()
          ? 2 * likely.size() == table.columns.size() && likely.size() > 1 &&
                std::ranges::all_of(likely, [&](std::size_t i) { return i % 2 == likely[0] % 2; })
          : named.size() > 1;
  if (!values || !are_several) return found.front();
  const auto after = std::ranges::lower_bound(found, *values);
  const bool follow_values = found.back() + 1 == table.columns.size() && found.front() > 0;
  const bool takes_next =
      after != found.end() && (follow_values || after == found.begin() || *after == *values);
  return takes_next ? *after : *(after - 1);
}

double nanometres_a_unit(const NumberTable& table, std::size_t column) {
  const std::string& header = table.columns[column].header;
  const Heading heading(header, Sought::kLength);
  if (heading.written_unit == "A") return 0.1;
  const std::optional<Unit> nm = parse_unit("nm");
  if (heading.unit && nm) return heading.unit->in(*nm).value_or(1);
  if (!is_unit(heading.written_unit)) return 1;
  throw InputError(
      fmt::format("{}: the column {} is in {}, and wavelengths must be in nm, um, m or angstroms",
                  table.name, header, heading.written_unit));
}

bool put_wavelengths_in_a_column(LabelledTable& read) {
  const NumberTable& table = read.table;
  const std::size_t rows = table.lines.size();
  std::optional<std::size_t> column = find_wavelengths(table);
  if (column && !has_number(table.columns[*column])) column.reset();
  if (column && names_wavelength(table.columns[*column])) return false;
  // With few rows, a column of values may pass for wavelengths too. The longer run counts.
  const std::size_t fewest = std::max(kFewestInARow, column ? rows + 1 : 0);
  std::vector<AxisRow> axes = {axis_in_header(table)};
  if (rows > 1) {
    for (const std::size_t row : {std::size_t{0}, std::size_t{1}, rows - 1})
      axes.push_back(axis_in_row(read, row));
  }
  std::erase_if(axes, [&](const AxisRow& axis) {
    return axis.values.size() < fewest || !could_be_wavelengths(axis.values);
  });
  if (axes.empty()) return false;
  const auto is_named = [](const AxisRow& axis) { return names_wavelength({.header = axis.name}); };
  const auto named = std::ranges::find_if(axes, is_named);
  AxisRow& axis = named == axes.end() ? axes.front() : *named;
  if (named == axes.end()) {
    // A table of times or frequencies is no spectrum, whatever its first row holds.
    if (axis.row && axis.first == 0 && table.has_header() && names_other_axis(table.columns[0]))
      return false;
    axis.name = "wavelength";
  }
  turn_rows_to_columns(read, axis);
  return true;
}

std::vector<std::size_t> rows_of_curve(const NumberTable& table, std::size_t wavelengths,
                                       std::size_t values) {
  const std::vector<double>& cells = table.numbers(values);
  std::size_t first = 0;
  std::size_t end = cells.size();
  while (first < end && std::isnan(cells[first])) ++first;
  while (first < end && std::isnan(cells[end - 1])) --end;
  if (first == end) table.complete_numbers(values);
  std::vector<std::size_t> rows;
  for (std::size_t row = first; row < end; ++row) {
    for (const std::size_t column : {wavelengths, values}) {
      if (!std::isnan(table.numbers(column)[row])) continue;
      const std::string& header = table.columns[column].header;
      table.refuse(row, fmt::format("column {} has no value",
                                    header.empty() ? std::to_string(column + 1) : header));
    }
    rows.push_back(row);
  }
  return rows;
}

}  // namespace photorig

#include "host/import/table_shape.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/import/heading.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kMostNamed = 12;
constexpr std::size_t kMaxTurnedRows = 100'000;

std::optional<double> number_in_header(std::string_view header) {
  std::string text(header);
  std::ranges::replace(text, ',', '.');
  if (const std::optional<double> number = parse_number(text)) return number;
  const std::size_t first = text.find_first_of("0123456789");
  if (first == text.npos) return std::nullopt;
  const std::string around =
      NumberColumn{.header =
                       text.substr(0, first) + text.substr(text.find_last_of("0123456789") + 1)}
          .key();
  constexpr std::string_view kAround[] = {"x", "nm", "wl", "w"};
  if (std::ranges::count(kAround, around) == 0) return std::nullopt;
  return parse_number(text.substr(first, text.find_last_of("0123456789") + 1 - first));
}

std::string row_label(const LabelledTable& read, std::size_t row, std::size_t columns) {
  std::string label;
  for (std::size_t i = 0; i < columns; ++i) {
    const double number = read.table.columns[i].values[row];
    const std::string text = !read.labels[i].names.empty() ? read.labels[i].at(row)
                             : std::isnan(number)          ? ""
                                                           : fmt::format("{}", number);
    label += label.empty() || text.empty() ? text : " " + text;
  }
  return label;
}

}  // namespace

bool has_number(const NumberColumn& column) {
  return std::ranges::any_of(column.values, [](double value) { return !std::isnan(value); });
}

bool counts_rows(const NumberColumn& column) {
  const std::vector<double>& values = column.values;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (values[i] != values[0] + static_cast<double>(i)) return false;
  }
  return values[0] == 0 || values[0] == 1;
}

bool is_row_numbers(const NumberTable& table, std::size_t column) {
  const NumberColumn& cells = table.columns[column];
  if (!table.has_header()) return false;
  const auto is_whole = [](double value) { return value >= 0 && value == std::floor(value); };
  if (!std::ranges::all_of(cells.values, is_whole)) return false;
  const Heading heading(cells.header, Sought::kResponse);
  const std::vector<std::string> names = heading.names();
  if (!heading.written_unit.empty() || names.size() > 2) return false;
  // An index keeps its numbers when rows are dropped, sorted or stacked.
  if (column == 0 && (cells.header.empty() || cells.header == "...1")) return true;
  if (names.size() == 1 && heading.has({"unnamed", "index", "idx"}))
    return column == 0 || counts_rows(cells);
  const bool is_called_so =
      cells.header == "#" ||
      heading.has({"row", "sample", "samples", "point", "n", "no", "nr", "number", "x", "i", "id",
                   "frame", "line", "level", "counter", "obs"});
  const std::vector<double>& values = cells.values;
  const auto is_other_step = [&](double first, double second) {
    // In a long table they may start again with each sweep.
    return second != first + 1 && (second != values[0] || first < second + 2);
  };
  return is_called_so && values.size() > 1 && (!heading.has_number() || column == 0) &&
         std::ranges::adjacent_find(values, is_other_step) == values.end();
}

std::string column_title(const NumberTable& table, std::size_t column) {
  const std::string& header = table.columns[column].header;
  return header.empty() ? fmt::format("column {}", column + 1) : header;
}

std::string short_list(std::span<const std::string> names) {
  const std::size_t named = std::min(names.size(), kMostNamed);
  return fmt::format("{}{}", fmt::join(names.first(named), ", "),
                     named < names.size() ? fmt::format(" and {} more", names.size() - named) : "");
}

std::string column_choices(const NumberTable& table) {
  if (!table.has_header()) return fmt::format("1 to {}", table.columns.size());
  std::vector<std::string> choices;
  choices.reserve(table.columns.size());
  for (const NumberColumn& column : table.columns) {
    const std::string number = std::to_string(choices.size() + 1);
    choices.push_back(column.header.empty() ? number
                                            : fmt::format("{} ({})", number, column.header));
  }
  return short_list(choices);
}

std::optional<std::size_t> find_column(const NumberTable& table, std::string_view wanted) {
  const auto sole = [&](auto fits) -> std::optional<std::size_t> {
    if (std::ranges::count_if(table.columns, fits) != 1) return std::nullopt;
    return static_cast<std::size_t>(std::ranges::find_if(table.columns, fits) -
                                    table.columns.begin());
  };
  if (wanted.empty()) return std::nullopt;
  if (const auto found = sole([&](const NumberColumn& each) { return each.header == wanted; }))
    return found;
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    if (wanted == std::to_string(i + 1)) return i;
  }
  const std::string key = NumberColumn{.header = std::string(wanted)}.key();
  if (const auto found = sole([&](const NumberColumn& each) { return each.key() == key; }))
    return found;
  return sole([&](const NumberColumn& each) {
    if (NumberColumn{.header = each.header.substr(0, each.header.find_first_of("(["))}.key() == key)
      return true;
    const Heading heading(each.header, Sought::kResponse);
    return heading.unit && heading.words == Heading(wanted, Sought::kLength).words;
  });
}

std::size_t named_column(const NumberTable& table, std::string_view wanted) {
  if (const std::optional<std::size_t> found = find_column(table, wanted)) return *found;
  throw InputError(
      fmt::format("{}: there is no column {}, or more than one. The file has the columns {}",
                  table.name, wanted, column_choices(table)));
}

std::optional<std::string> sole_label(const LabelledTable& read, std::string_view key) {
  for (std::size_t i = 0; i < read.labels.size(); ++i) {
    if (read.labels[i].names.size() == 1 && read.table.columns[i].key() == key)
      return read.labels[i].names[0];
  }
  return std::nullopt;
}

void keep_rows(LabelledTable& read, std::span<const std::size_t> rows) {
  const auto keep = [&](auto& all) {
    if (all.empty()) return;
    std::remove_reference_t<decltype(all)> kept;
    kept.reserve(rows.size());
    for (const std::size_t row : rows) kept.push_back(all[row]);
    all = std::move(kept);
  };
  for (std::size_t i = 0; i < read.labels.size(); ++i) {
    NumberColumn& column = read.table.columns[i];
    // Text that is not among the rows any more may have been the first of several.
    if (column.first_text_row) {
      const auto row = std::ranges::lower_bound(rows, *column.first_text_row) - rows.begin();
      column.first_text_row = std::min(static_cast<std::size_t>(row), rows.size() - 1);
    }
    keep(column.values);
    keep(read.labels[i].of_row);
  }
  keep(read.table.lines);
}

AxisRow axis_in_header(const NumberTable& table) {
  AxisRow axis{.first = table.columns.size()};
  for (; axis.first > 0; --axis.first) {
    const std::optional<double> number = number_in_header(table.columns[axis.first - 1].header);
    if (!number) break;
    axis.values.push_back(*number);
  }
  std::ranges::reverse(axis.values);
  if (axis.first > 0) axis.name = table.columns[axis.first - 1].header;
  return axis;
}

AxisRow axis_in_row(const LabelledTable& read, std::size_t row) {
  const std::vector<NumberColumn>& columns = read.table.columns;
  AxisRow axis{.row = row, .first = columns.size()};
  for (; axis.first > 0 && !std::isnan(columns[axis.first - 1].values[row]); --axis.first) {
    axis.values.push_back(columns[axis.first - 1].values[row]);
  }
  std::ranges::reverse(axis.values);
  axis.name = row_label(read, row, axis.first);
  return axis;
}

void turn_rows_to_columns(LabelledTable& read, const AxisRow& axis) {
  const NumberTable& table = read.table;
  if (table.lines.size() > kMaxTurnedRows) {
    read.refuse(
        fmt::format("a table that is laid out in rows may have {} of them", kMaxTurnedRows));
  }
  // A damaged first cell of the axis must not make labels of the values under it.
  if (axis.row && axis.first > 0) {
    NumberColumn before = table.columns[axis.first - 1];
    const std::string cell =
        read.labels[axis.first - 1].names.empty() ? "" : read.labels[axis.first - 1].at(*axis.row);
    before.values.erase(before.values.begin() + static_cast<std::ptrdiff_t>(*axis.row));
    const bool is_name =
        cell.size() > 3 && cell[0] != '#' && cell.find_first_of("0123456789") == cell.npos;
    if (!is_name && cell != "nm" && cell != "wl" && has_number(before) && !counts_rows(before)) {
      table.complete_numbers(axis.first - 1);
    }
  }
  NumberTable turned{.name = table.name, .columns = {{.header = axis.name, .values = axis.values}}};
  for (std::size_t row = 0; row < table.lines.size(); ++row) {
    if (row == axis.row) continue;
    NumberColumn& column =
        turned.columns.emplace_back(NumberColumn{.header = row_label(read, row, axis.first)});
    for (std::size_t i = axis.first; i < table.columns.size(); ++i) {
      const double value = table.numbers(i)[row];
      // Afterwards, a gap could not be told by its line.
      if (i > axis.first + 1 && !std::isnan(value) && std::isnan(column.values.back()) &&
          has_number(column)) {
        table.refuse(row, column_title(table, i - 1) + " has no value");
      }
      column.values.push_back(value);
    }
  }
  turned.lines.assign(axis.values.size(), table.lines[axis.row.value_or(0)]);
  read.labels.assign(turned.columns.size(), {});
  read.table = std::move(turned);
}

}  // namespace photorig

#include "protocols/text/number_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>
#include <span>
#include <unordered_map>
#include <utility>

#include "protocols/errors.h"
#include "protocols/text/labelled_table.h"
#include "protocols/text/table_layout.h"

namespace photorig {
namespace {

constexpr double kEmpty = std::numeric_limits<double>::quiet_NaN();
constexpr std::size_t kMaxColumns = 100'000;
constexpr std::size_t kMaxCells = 200'000'000;

// "1,250" is 1.25 to some and 1250 to others; "0,250" and "1,25" are not.
bool could_be_thousands(std::string_view number) {
  if (number.starts_with('-') || number.starts_with('+')) number.remove_prefix(1);
  const std::size_t comma = number.find(',');
  return comma >= 1 && comma <= 3 && number.size() == comma + 4 && number[0] != '0' &&
         number.find_first_not_of("0123456789,") == std::string_view::npos;
}

char find_decimal_mark(const SourceText& source, std::span<const TextLine> rows, char separator) {
  const TextLine* with_point = nullptr;
  const TextLine* with_comma = nullptr;
  std::string_view first_with_comma;
  // Spreadsheets turn to semicolons because the comma is their decimal mark.
  bool comma_is_clear = separator == ';';
  for (const TextLine& line : rows) {
    const auto has = [&](char letter) { return line.text.find(letter) != std::string_view::npos; };
    const bool comma_in_a_cell = has(',') && (separator != ',' || has('"') || has('\''));
    const bool comma_is_known = with_comma != nullptr && comma_is_clear;
    if ((with_point != nullptr || !has('.')) && (comma_is_known || !comma_in_a_cell)) continue;
    for (const std::string_view cell : split_cells(line.text, separator)) {
      const auto written_with = [&](char mark) {
        return cell.find(mark) != std::string_view::npos && cell_number(cell, mark);
      };
      if (with_point == nullptr && written_with('.')) with_point = &line;
      if (!written_with(',')) continue;
      comma_is_clear = comma_is_clear || !could_be_thousands(cell);
      if (with_comma != nullptr) continue;
      with_comma = &line;
      first_with_comma = cell;
    }
  }
  if (with_point != nullptr && with_comma != nullptr) {
    throw InputError(fmt::format(
        "{}:{}: a number here has a comma, but line {} has a decimal point. Use one decimal mark "
        "throughout, and no thousands separators",
        source.name, with_comma->number, with_point->number));
  }
  if (with_comma != nullptr && !comma_is_clear) {
    throw InputError(fmt::format(
        "{}:{}: the comma in {} could mark decimals or thousands. Save the table with decimal "
        "points, and no thousands separators",
        source.name, with_comma->number, first_with_comma));
  }
  return with_comma != nullptr ? ',' : '.';
}

// Between blanks, only a cell's place in its line shows which of a short row's cells are empty.
Cells placed_like(const Cells& cells, std::string_view line, const Cells& whole,
                  std::string_view whole_line) {
  Cells placed(whole.size());
  const bool is_aligned = whole_line.find("  ") != whole_line.npos || whole_line.starts_with(' ');
  std::size_t next = 0;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const auto start = cells[i].data() - line.data();
    if (is_aligned) {
      const auto start_of = [&](std::size_t k) { return whole[k].data() - whole_line.data(); };
      while (next < whole.size() && start_of(next) + std::ssize(whole[next]) <= start) ++next;
      if (next < whole.size() && start_of(next) >= start + std::ssize(cells[i])) return cells;
    } else if (i > 0) {
      const std::string_view gap(cells[i - 1].data() + cells[i - 1].size(), cells[i].data());
      next += std::max<std::size_t>(static_cast<std::size_t>(std::ranges::count(gap, ' ')), 1) - 1;
    }
    if (next >= whole.size()) return cells;
    placed[next++] = cells[i];
  }
  return placed;
}

// Calls back with each row and its cells.
template <class Take>
void each_row(const TableLayout& layout, Take take) {
  const std::size_t width = layout.headers.size();
  const auto cells_of = [&](const TextLine& line) {
    return split_cells(line.text, layout.separator);
  };
  const auto whole = layout.separator != ' '
                         ? layout.rows.end()
                         : std::ranges::find_if(layout.rows, [&](const TextLine& line) {
                             return cells_of(line).size() == width;
                           });
  const Cells whole_cells = whole == layout.rows.end() ? Cells() : cells_of(*whole);
  for (const TextLine& line : layout.rows) {
    const Cells cells = cells_of(line);
    if (cells.size() < whole_cells.size()) {
      take(line, placed_like(cells, line.text, whole_cells, whole->text));
    } else {
      take(line, cells);
    }
  }
}

void add_row(NumberTable& table, const TextLine& line, const Cells& cells, char decimal_mark) {
  const std::size_t row = table.lines.size();
  table.lines.push_back(line.number);
  if (cells.size() > table.columns.size()) {
    table.refuse(row, fmt::format("this row has {} cells, but the table has {} columns. If the "
                                  "numbers have decimal commas, separate them with semicolons",
                                  cells.size(), table.columns.size()));
  }
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    NumberColumn& column = table.columns[i];
    const std::string_view cell = i < cells.size() ? cells[i] : std::string_view();
    std::optional<double> value = cell_number(cell, decimal_mark);
    // A spreadsheet shows 0.25 as 25%.
    if (value && cell.ends_with('%') && column.header.find('%') == std::string::npos) *value /= 100;
    column.values.push_back(value.value_or(kEmpty));
    if (!value && !column.first_text_row && !is_missing(cell)) {
      column.first_text_row = row;
      column.first_text = cell;
    }
  }
}

// Short rows are filled up, so a small file with a wide header could ask for a great deal of
// memory.
void check_size(const SourceText& source, std::size_t rows, std::size_t columns) {
  if (columns > kMaxColumns || rows * columns > kMaxCells) {
    throw InputError(
        fmt::format("{}: the table has {} rows and {} columns. The most is {} columns and {} cells",
                    source.name, rows, columns, kMaxColumns, kMaxCells));
  }
  if (rows * columns > kMaxColumns + 8 * source.text.size()) {
    throw InputError(fmt::format(
        "{}: the table has {} columns, but its rows leave most of them out", source.name, columns));
  }
}

std::string column_name(const NumberTable& table, std::size_t column) {
  const std::string& header = table.columns[column].header;
  return header.empty() ? fmt::format("column {}", column + 1) : fmt::format("column {}", header);
}

NumberTable numbers_in(const SourceText& source, const TableLayout& layout) {
  NumberTable table{.name = source.name};
  check_size(source, layout.rows.size(), layout.headers.size());
  for (const std::string& header : layout.headers) {
    table.columns.push_back({.header = header});
    table.columns.back().values.reserve(layout.rows.size());
  }
  const char decimal_mark = find_decimal_mark(source, layout.rows, layout.separator);
  each_row(layout, [&](const TextLine& line, const Cells& cells) {
    add_row(table, line, cells, decimal_mark);
  });
  return table;
}

bool is_void(const NumberColumn& column) {
  return column.header.empty() && !column.first_text_row &&
         std::ranges::all_of(column.values, [](double value) { return std::isnan(value); });
}

std::vector<ColumnLabels> labels_in(const TableLayout& layout, const NumberTable& table) {
  std::vector<ColumnLabels> labels(table.columns.size());
  std::vector<std::size_t> columns;
  for (std::size_t i = 0; i < labels.size() && columns.size() < kMaxLabelledColumns; ++i) {
    if (table.columns[i].first_text_row) columns.push_back(i);
  }
  if (columns.empty()) return labels;
  std::vector<std::unordered_map<std::string_view, std::uint32_t>> places(columns.size());
  each_row(layout, [&](const TextLine&, const Cells& cells) {
    for (std::size_t i = 0; i < columns.size(); ++i) {
      if (places[i].size() > kMaxLabels) continue;
      ColumnLabels& its = labels[columns[i]];
      const std::string_view cell = columns[i] < cells.size() ? cells[columns[i]] : "";
      const auto [place, is_new] =
          places[i].try_emplace(cell, static_cast<std::uint32_t>(its.names.size()));
      if (is_new) its.names.emplace_back(cell);
      its.of_row.push_back(place->second);
      if (places[i].size() > kMaxLabels) its = {};
    }
  });
  return labels;
}

}  // namespace

std::optional<double> parse_number(std::string_view text, char decimal_mark) {
  std::string plain;
  if (text.starts_with("\xE2\x88\x92")) {  // the typographic minus sign
    plain = fmt::format("-{}", text.substr(3));
    text = plain;
  }
  if (decimal_mark != '.') {
    if (text.find('.') != std::string_view::npos) return std::nullopt;
    plain = std::string(text);
    std::ranges::replace(plain, decimal_mark, '.');
    text = plain;
  }
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value)) {
    return std::nullopt;
  }
  return value;
}

std::string NumberColumn::key() const {
  std::string key;
  std::string text = lower_case(header);
  for (std::size_t at = 0; (at = text.find("\xC2\xA0", at)) != text.npos;)
    text[at] = text[at + 1] = ' ';
  for (const char letter : text) {
    const bool separates = std::string_view(" _-./()[]").find(letter) != std::string_view::npos;
    if (!separates) {
      key += letter;
    } else if (!key.empty() && key.back() != '_') {
      key += '_';
    }
  }
  if (key.ends_with('_')) key.pop_back();
  return key;
}

std::string NumberColumn::suffix() const {
  std::string_view text = header;
  const bool bracketed = text.ends_with(')') || text.ends_with(']');
  const std::size_t start = text.find_last_of(bracketed ? "([" : "_ -");
  if (start == std::string_view::npos) return {};
  if (bracketed) text.remove_suffix(1);
  return std::string(trimmed(text.substr(start + 1)));
}

bool NumberTable::has_header() const {
  return std::ranges::any_of(columns, [](const auto& column) { return !column.header.empty(); });
}

std::optional<std::size_t> NumberTable::find(std::initializer_list<std::string_view> keys) const {
  std::optional<std::size_t> found;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (std::ranges::find(keys, columns[i].key()) == keys.end()) continue;
    if (found) {
      throw InputError(fmt::format("{}: the columns {} and {} mean the same; keep one of them",
                                   name, columns[*found].header, columns[i].header));
    }
    found = i;
  }
  return found;
}

const std::vector<double>& NumberTable::numbers(std::size_t column) const {
  const NumberColumn& cells = columns.at(column);
  if (cells.first_text_row) {
    refuse(*cells.first_text_row, fmt::format("\"{}\" in {} is not a number", cells.first_text,
                                              column_name(*this, column)));
  }
  return cells.values;
}

const std::vector<double>& NumberTable::complete_numbers(std::size_t column) const {
  const std::vector<double>& values = numbers(column);
  for (std::size_t row = 0; row < values.size(); ++row) {
    if (std::isnan(values[row])) refuse(row, column_name(*this, column) + " has no value");
  }
  return values;
}

std::string NumberTable::headers() const {
  std::vector<std::string_view> names;
  names.reserve(columns.size());
  for (const NumberColumn& column : columns) names.push_back(column.header);
  return fmt::format("{}", fmt::join(names, ", "));
}

void NumberTable::refuse(std::size_t row, std::string_view cause) const {
  throw InputError(fmt::format("{}:{}: {}", name, lines.at(row), cause));
}

NumberTable parse_number_table(const SourceText& source) {
  NumberTable table = numbers_in(source, find_layout(source, TextAroundTable::kNone));
  std::erase_if(table.columns, is_void);
  return table;
}

void LabelledTable::warn(std::string_view cause) {
  warnings.push_back(fmt::format("{}: {}", table.name, cause));
}

void LabelledTable::refuse(std::string_view cause) const {
  throw InputError(fmt::format("{}: {}", table.name, cause));
}

LabelledTable parse_labelled_table(const SourceText& source) {
  const TableLayout layout = find_layout(source, TextAroundTable::kCommentAndFooter);
  LabelledTable read{.table = numbers_in(source, layout),
                     .header_is_comment = layout.header_is_comment};
  std::vector<ColumnLabels> labels = labels_in(layout, read.table);
  for (std::size_t i = 0; i < labels.size(); ++i) {
    if (!is_void(read.table.columns[i])) read.labels.push_back(std::move(labels[i]));
  }
  std::erase_if(read.table.columns, is_void);
  if (layout.footer) {
    read.warnings.push_back(fmt::format("{}:{}: left out from here on, as a footer: {:?}",
                                        source.name, layout.footer->number,
                                        layout.footer->text.substr(0, 60)));
  }
  return read;
}

}  // namespace photorig

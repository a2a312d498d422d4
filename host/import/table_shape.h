// What every reader of a table asks of its columns, and tables that lie on their side.
#pragma once

#include <span>

#include "protocols/text/labelled_table.h"

namespace photorig {

bool has_number(const NumberColumn& column);
// 0, 1, 2 or 1, 2, 3, to its end.
bool counts_rows(const NumberColumn& column);
// The index that pandas or R writes, which may have gaps, or a column that is called so.
bool is_row_numbers(const NumberTable& table, std::size_t column);

// Its header, or else "column 3".
std::string column_title(const NumberTable& table, std::size_t column);
// For messages. Only the first of many are named.
std::string short_list(std::span<const std::string> names);
// "1 (time_ms), 2 (a)", or "1 to 2".
std::string column_choices(const NumberTable& table);

// By header, by header without the unit, or counted from 1.
std::optional<std::size_t> find_column(const NumberTable& table, std::string_view wanted);
// The same, or InputError.
std::size_t named_column(const NumberTable& table, std::string_view wanted);

// The one text in the column that has this key, as "mV" in a column "unit".
std::optional<std::string> sole_label(const LabelledTable& read, std::string_view key);
void keep_rows(LabelledTable& read, std::span<const std::size_t> rows);

// Times or wavelengths that run along a row. The columns before `first` label the other rows.
struct AxisRow {
  std::optional<std::size_t> row;  // none for the header
  std::size_t first = 0;
  std::string name;
  std::vector<double> values;
};

// The numbers at the end of the header, as in "480", "480 nm" and R's "X480".
AxisRow axis_in_header(const NumberTable& table);
// Those at the end of a row.
AxisRow axis_in_row(const LabelledTable& read, std::size_t row);
// The axis becomes the first column, and each other row a column. Throws InputError.
void turn_rows_to_columns(LabelledTable& read, const AxisRow& axis);

}  // namespace photorig

// Results held in memory by column, for figures and text.
#pragma once

#include <deque>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "host/results/table.h"

namespace photorig::display {

// An empty cell, or one of a column that is not there, reads as NaN or as no text.
class Table {
 public:
  Table() = default;
  explicit Table(TableSpec spec);

  void add(std::span<const TableCell> cells);

  const TableSpec& spec() const { return spec_; }
  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  bool has(std::string_view column) const { return index(column).has_value(); }
  double number(std::size_t row, std::string_view column) const;
  std::string text(std::size_t row, std::string_view column) const;

  // The rows that agree in all of `columns`, in the order in which each group begins.
  std::vector<Table> groups(const std::vector<std::string>& columns) const;
  Table where(std::string_view column, double value) const;
  Table where(std::string_view column, std::string_view word) const;
  Table with_rows(const std::vector<std::size_t>& rows) const;
  Table sorted_by(std::string_view column) const;
  std::vector<double> numbers(std::string_view column) const;

 private:
  friend class Tables;

  struct Column {
    std::vector<double> values;  // for text, its place in `words`
    std::vector<std::string> words;
  };

  std::optional<std::size_t> index(std::string_view column) const;

  TableSpec spec_;
  std::vector<Column> columns_;
  std::size_t size_ = 0;
};

class Tables final : public TableWriter {
 public:
  void write(const TableSpec& table, std::span<const TableCell> cells) override;
  // An empty table if no row of it was written.
  const Table& operator[](std::string_view name) const;
  const std::deque<Table>& all() const { return tables_; }
  // Under that name, which none here may have yet.
  void add(std::string name, Table table);

 private:
  std::deque<Table> tables_;
};

}  // namespace photorig::display

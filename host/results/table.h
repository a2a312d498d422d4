// Results as rows of tables. Files, daemon replies and the terminal are all fed through this.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace photorig {

struct TableCell {
  // Empty, for what was not measured.
  TableCell() = default;
  TableCell(double number) : value(number) {}
  TableCell(std::int64_t count) : value(count) {}
  TableCell(int count) : value(std::int64_t{count}) {}
  TableCell(std::string_view text) : value(text) {}
  TableCell(const std::string& text) : value(std::string_view(text)) {}
  TableCell(const char* text) : value(std::string_view(text)) {}
  TableCell(std::optional<double> number) {
    if (number) value = *number;
  }

  std::variant<std::monostate, double, std::int64_t, std::string_view> value;
};

struct TableSpec {
  std::string name;
  std::vector<std::string> columns;
};

class TableWriter {
 public:
  virtual ~TableWriter() = default;
  virtual void write(const TableSpec& table, std::span<const TableCell> cells) = 0;

  void row(const TableSpec& table, std::initializer_list<TableCell> cells) {
    write(table, std::span(cells.begin(), cells.size()));
  }
};

// The tables of results. Columns are only ever added, at the end.
extern const TableSpec kAveragesTable;
extern const TableSpec kConditionsTable;
extern const TableSpec kBodeTable;
extern const TableSpec kSpectralTable;
extern const TableSpec kSpectralReadingsTable;
extern const TableSpec kIntensitySeriesTable;
extern const TableSpec kPeakSearchTable;

}  // namespace photorig

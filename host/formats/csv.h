// Written CSV: UTF-8, commas, decimal points and one header row, whatever the locale.
#pragma once

#include <cstdio>
#include <span>
#include <string>

#include "host/results/table.h"

namespace photorig {

// Both end in a line break. Numbers have ten significant digits.
std::string csv_header(const TableSpec& table);
void append_csv_row(std::string& text, std::span<const TableCell> cells);

// Writes one table to an open file, with the header before the first row.
class CsvFile final : public TableWriter {
 public:
  // `name` is for messages.
  CsvFile(std::FILE* file, std::string name, const TableSpec& table);

  void write(const TableSpec& table, std::span<const TableCell> cells) override;
  // Throws if any of the text could not be written.
  void flush();

 private:
  std::FILE* file_;
  std::string name_;
  std::string pending_;
};

}  // namespace photorig

// An experiment's checks in one line, to stand beside its result.
#pragma once

#include <optional>
#include <span>
#include <string>

namespace photorig {

// Of a row of quality.csv.
struct CheckRow {
  std::string check;
  std::string verdict;
  std::optional<double> value;
  std::string unit;
};

// Each check stands once, under its worst verdict. What was corrected has its largest size. Empty
// without rows.
std::string checks_line(std::span<const CheckRow> rows);

}  // namespace photorig

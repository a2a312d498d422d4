// A table of numbers with the text that stands among them, such as the names of a long table's
// sweeps.
#pragma once

#include <cstdint>

#include "protocols/text/number_table.h"

namespace photorig {

inline constexpr std::size_t kMaxLabelledColumns = 16;
inline constexpr std::size_t kMaxLabels = 100'000;

// Both are empty for a column without text, or past the limits.
struct ColumnLabels {
  std::vector<std::string> names;     // in the order in which they first come
  std::vector<std::uint32_t> of_row;  // places in those

  const std::string& at(std::size_t row) const { return names[of_row[row]]; }
};

struct LabelledTable {
  NumberTable table;
  std::vector<ColumnLabels> labels;  // of each column
  bool header_is_comment = false;
  std::vector<std::string> warnings;

  // Both put the file's name first.
  void warn(std::string_view cause);
  [[noreturn]] void refuse(std::string_view cause) const;
};

// As parse_number_table(). It also takes a header from a comment, as NumPy writes it, and leaves
// out a footer with a warning.
LabelledTable parse_labelled_table(const SourceText& source);

}  // namespace photorig

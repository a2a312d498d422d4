// Results as they stood at one moment. Taking them is quick, so the analysis can go on while
// another thread turns them into text.
#pragma once

#include <cstdint>
#include <deque>
#include <limits>
#include <map>
#include <string>
#include <vector>

#include "host/methods/analysis.h"

namespace photorig {

class StoredTables final : private TableWriter {
 public:
  static constexpr std::size_t kAnyRows = std::numeric_limits<std::size_t>::max();

  // Throws InputError past `most_rows`.
  StoredTables(const Analysis& analysis, const Detail& detail, std::size_t most_rows = kAnyRows);

  std::size_t rows() const { return rows_; }
  // One table after the other, in the order in which each was first written.
  void write_to(TableWriter& writer) const;

 private:
  struct Table {
    TableSpec spec;
    // For each cell: which alternative of TableCell it holds, and its bits or its place in texts_.
    std::deque<std::uint8_t> kinds;
    std::deque<std::uint64_t> bits;
  };

  void write(const TableSpec& spec, std::span<const TableCell> cells) override;
  std::uint64_t place_of(std::string_view text);

  std::size_t most_rows_;
  std::size_t rows_ = 0;
  std::deque<Table> tables_;
  std::vector<std::string> texts_;
  std::map<std::string, std::uint64_t, std::less<>> places_;
};

}  // namespace photorig

// Results as they stood at one moment. Taking them is quick, so the analysis can go on while
// another thread turns them into text.
#pragma once

#include <limits>

#include "host/methods/analysis.h"
#include "protocols/control/tables.h"

namespace photorig {

class StoredTables final : private TableWriter {
 public:
  static constexpr std::size_t kAnyRows = std::numeric_limits<std::size_t>::max();

  // Throws InputError past `most_rows`.
  StoredTables(const Analysis& analysis, const Detail& detail, std::size_t most_rows = kAnyRows);

  std::size_t rows() const { return rows_; }
  // In the order in which each was first written.
  const message::Tables& tables() const { return tables_; }

 private:
  void write(const TableSpec& spec, std::span<const TableCell> cells) override;

  std::size_t most_rows_;
  std::size_t rows_ = 0;
  message::Tables tables_;
};

}  // namespace photorig

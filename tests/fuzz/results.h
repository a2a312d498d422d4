// Takes an analysis's results, as an export would.
#pragma once

#include "host/methods/analysis.h"
#include "tests/fuzz/target.h"

namespace photorig::fuzz {

inline void write_results(const Analysis& analysis, const Detail& detail = {}) {
  struct Checker final : TableWriter {
    void write(const TableSpec& table, std::span<const TableCell> cells) override {
      insist(cells.size() == table.columns.size(), "a row is as wide as its table");
    }
  } checker;
  analysis.write(checker, detail);
}

}  // namespace photorig::fuzz

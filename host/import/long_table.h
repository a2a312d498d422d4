// A table whose sweeps stand one under another, told apart by columns of labels.
#pragma once

#include <map>

#include "host/import/table_channels.h"

namespace photorig {

struct TableSweeps {
  // For each condition: those of its longest sweep, as written.
  std::map<std::string, std::vector<double>> times;
  std::vector<TableSweep> sweeps;
};

// Whether its text is rather "(61)", "61-" or "61 mV" than a remark.
bool holds_misspelt_numbers(const NumberColumn& column);

// Whether a column holds no samples, but says which sweep, cell or condition a row is of.
bool is_label_column(const LabelledTable& read, std::size_t column, std::size_t time);

// `labels` are the columns that may tell sweeps apart, and `values` those that may hold samples.
// Throws InputError.
TableSweeps gather_sweeps(LabelledTable& read, std::size_t time, std::vector<std::size_t> labels,
                          std::vector<std::size_t> values, const ReadingOptions& options);

// A sweep may end early, but a hole in it is refused.
std::vector<double> whole_sweep(const NumberTable& table, std::size_t column,
                                std::vector<double> values, std::span<const std::size_t> rows = {});

}  // namespace photorig

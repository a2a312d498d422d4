#include "host/results/measures_table.h"

namespace photorig {
namespace {

TableSpec with_cell_column(TableSpec table) {
  table.columns.insert(table.columns.begin(), "cell");
  return table;
}

}  // namespace

const TableSpec kMeasuresTable = {"measures",
                                  {"experiment", "condition", "channel", "measure", "value", "se",
                                   "unit", "ci95_low", "ci95_high", "n", "note"}};

const TableSpec kCellMeasuresTable = with_cell_column(kMeasuresTable);

void write_with_cell(TableWriter& writer, TableCell cell, std::span<const TableCell> measure) {
  std::vector<TableCell> cells = {cell};
  cells.insert(cells.end(), measure.begin(), measure.end());
  writer.write(kCellMeasuresTable, cells);
}

}  // namespace photorig

#include "host/client/result_tables.h"

namespace photorig {

display::Tables tables_in(const message::Experiment& results) {
  display::Tables tables;
  if (!results.tables) return tables;
  for (const message::Table& table : *results.tables) {
    const TableSpec spec{table.name, table.columns};
    std::vector<TableCell> cells(table.columns.size());
    for (std::size_t row = 0; row < table.rows(); ++row) {
      for (std::size_t i = 0; i < cells.size(); ++i) cells[i].value = table.at(row, i);
      tables.write(spec, cells);
    }
  }
  return tables;
}

}  // namespace photorig

#include "host/engine/stored_tables.h"

#include <fmt/format.h>

#include <algorithm>

#include "protocols/errors.h"

namespace photorig {

StoredTables::StoredTables(const Analysis& analysis, const Detail& detail, std::size_t most_rows)
    : most_rows_(most_rows) {
  analysis.write(*this, detail);
}

void StoredTables::write(const TableSpec& spec, std::span<const TableCell> cells) {
  if (++rows_ > most_rows_) {
    throw InputError(fmt::format(
        "one answer may have at most {} rows. Ask for fewer max_points, or export the session",
        most_rows_));
  }
  const auto found = std::ranges::find(tables_, spec.name, &message::Table::name);
  message::Table& table =
      found != tables_.end() ? *found : tables_.emplace_back(spec.name, spec.columns);
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    table.add(i < cells.size() ? cells[i].value : message::Table::Value());
  }
}

}  // namespace photorig

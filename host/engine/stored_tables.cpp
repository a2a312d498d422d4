#include "host/engine/stored_tables.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "protocols/errors.h"

namespace photorig {
namespace {

enum CellKind : std::uint8_t { kEmpty, kNumber, kCount, kText };

}  // namespace

StoredTables::StoredTables(const Analysis& analysis, const Detail& detail, std::size_t most_rows)
    : most_rows_(most_rows) {
  analysis.write(*this, detail);
}

std::uint64_t StoredTables::place_of(std::string_view text) {
  if (const auto found = places_.find(text); found != places_.end()) return found->second;
  texts_.emplace_back(text);
  return places_[texts_.back()] = texts_.size() - 1;
}

void StoredTables::write(const TableSpec& spec, std::span<const TableCell> cells) {
  if (++rows_ > most_rows_) {
    throw InputError(fmt::format(
        "one answer may have at most {} rows. Ask for fewer max_points, or export the session",
        most_rows_));
  }
  const auto found = std::ranges::find_if(
      tables_, [&](const Table& table) { return table.spec.name == spec.name; });
  Table& table = found != tables_.end() ? *found : tables_.emplace_back(Table{spec});
  const auto put = [&](CellKind kind, std::uint64_t bits) {
    table.kinds.push_back(kind);
    table.bits.push_back(bits);
  };
  for (const TableCell& cell : cells) {
    if (const auto* number = std::get_if<double>(&cell.value)) {
      put(kNumber, std::bit_cast<std::uint64_t>(*number));
    } else if (const auto* count = std::get_if<std::int64_t>(&cell.value)) {
      put(kCount, std::bit_cast<std::uint64_t>(*count));
    } else if (const auto* text = std::get_if<std::string_view>(&cell.value)) {
      put(kText, place_of(*text));
    } else {
      put(kEmpty, 0);
    }
  }
  for (std::size_t i = cells.size(); i < spec.columns.size(); ++i) put(kEmpty, 0);
}

void StoredTables::write_to(TableWriter& writer) const {
  for (const Table& table : tables_) {
    std::vector<TableCell> row;
    auto bits = table.bits.begin();
    for (const std::uint8_t kind : table.kinds) {
      TableCell& cell = row.emplace_back();
      if (kind == kNumber) cell = std::bit_cast<double>(*bits);
      if (kind == kCount) cell = std::bit_cast<std::int64_t>(*bits);
      if (kind == kText) cell = texts_[*bits];
      ++bits;
      if (row.size() < table.spec.columns.size()) continue;
      writer.write(table.spec, row);
      row.clear();
    }
  }
}

}  // namespace photorig

#include "protocols/control/tables.h"

#include <bit>

namespace photorig::message {
namespace {

enum ValueKind : std::uint8_t { kEmpty, kNumber, kCount, kText };

void append_value(std::string& text, const Table::Value& value) {
  if (const auto* number = std::get_if<double>(&value)) return append_json(text, *number);
  if (const auto* words = std::get_if<std::string_view>(&value)) return append_json(text, *words);
  const auto* count = std::get_if<std::int64_t>(&value);
  text += count != nullptr ? std::to_string(*count) : "null";
}

void append_rows(std::string& text, const Table& table) {
  std::vector<std::string> keys;
  keys.reserve(table.columns.size());
  for (const std::string& column : table.columns) {
    std::string key = keys.empty() ? "{" : ",";
    append_json(key, column);
    keys.push_back(key + ':');
  }
  text += '[';
  for (std::size_t row = 0, rows = table.rows(); row < rows; ++row) {
    if (row > 0) text += ',';
    for (std::size_t column = 0; column < keys.size(); ++column) {
      text += keys[column];
      append_value(text, table.at(row, column));
    }
    text += '}';
  }
  text += ']';
}

Table& table_at(void* target) { return *static_cast<Table*>(target); }

void take_cell(void* target, const Scalar& scalar) {
  Table::Value value;
  if (const auto* number = std::get_if<double>(&scalar)) value = *number;
  if (const auto* count = std::get_if<std::int64_t>(&scalar)) value = *count;
  if (const auto* words = std::get_if<std::string_view>(&scalar)) value = *words;
  table_at(target).add(value);
}
constexpr Slot::Ways kCell = {.take = take_cell};

Slot name_column(void* target, std::string_view key) {
  table_at(target).columns.emplace_back(key);
  return {target, &kCell};
}
constexpr Slot::Ways kFirstRow = {.member = name_column};

Slot check_column(void* target, std::string_view key) {
  const Table& table = table_at(target);
  if (key != table.columns[table.cells() % table.columns.size()]) {
    throw Malformed("the rows of the daemon's table " + table.name + " differ in their columns");
  }
  return {target, &kCell};
}
constexpr Slot::Ways kLaterRow = {.member = check_column};

Slot begin_row(void* target) {
  return {target, table_at(target).columns.empty() ? &kFirstRow : &kLaterRow};
}
constexpr Slot::Ways kRows = {.item = begin_row};

Slot begin_table(void* target, std::string_view name) {
  return {&static_cast<Tables*>(target)->emplace_back(std::string(name)), &kRows};
}
constexpr Slot::Ways kTables = {.member = begin_table};

}  // namespace

void Table::add(const Value& value) {
  std::uint64_t bits = 0;
  if (const auto* number = std::get_if<double>(&value)) {
    bits = std::bit_cast<std::uint64_t>(*number);
  } else if (const auto* count = std::get_if<std::int64_t>(&value)) {
    bits = std::bit_cast<std::uint64_t>(*count);
  } else if (const auto* words = std::get_if<std::string_view>(&value)) {
    auto found = places_.find(*words);
    if (found == places_.end()) {
      found = places_.emplace(*words, texts_.size()).first;
      texts_.push_back(found->first);
    }
    bits = found->second;
  }
  kinds_.push_back(static_cast<std::uint8_t>(value.index()));
  bits_.push_back(bits);
}

Table::Value Table::at(std::size_t row, std::size_t column) const {
  const std::size_t cell = row * columns.size() + column;
  const std::uint64_t bits = bits_.at(cell);
  switch (kinds_[cell]) {
    case kNumber:
      return std::bit_cast<double>(bits);
    case kCount:
      return std::bit_cast<std::int64_t>(bits);
    case kText:
      return std::string_view(texts_[bits]);
    default:
      return {};
  }
}

void append_json(std::string& text, const Tables& tables) {
  text += '{';
  for (const Table& table : tables) {
    if (&table != &tables.front()) text += ',';
    append_json(text, table.name);
    text += ':';
    append_rows(text, table);
  }
  text += '}';
}

Slot slot_of(Tables& tables) { return {&tables, &kTables}; }

}  // namespace photorig::message

#include "protocols/control/tables.h"

#include <algorithm>
#include <bit>
#include <charconv>

namespace photorig::message {
namespace {

enum ValueKind : std::uint8_t { kEmpty, kNumber, kCount, kText };

void append_value(std::string& text, const Table::Value& value) {
  if (const auto* number = std::get_if<double>(&value)) return append_json(text, *number);
  if (const auto* words = std::get_if<std::string_view>(&value)) return append_json(text, *words);
  const auto* count = std::get_if<std::int64_t>(&value);
  text += count != nullptr ? std::to_string(*count) : "null";
}

// What stands before each value of a row.
std::vector<std::string> keys_of(const Table& table) {
  std::vector<std::string> keys;
  keys.reserve(table.columns.size());
  for (const std::string& column : table.columns) {
    std::string key = keys.empty() ? "{" : ",";
    append_json(key, column);
    keys.push_back(key + ':');
  }
  return keys;
}

void append_rows(std::string& text, const Table& table) {
  const std::vector<std::string> keys = keys_of(table);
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

bool skip(std::string_view& text, std::string_view start) {
  if (!text.starts_with(start)) return false;
  text.remove_prefix(start.size());
  return true;
}

// False for a text with an escape in it, or anything else that is not quite plain.
bool skim_value(std::string_view& text, Table::Value& value) {
  value.emplace<std::monostate>();
  if (skip(text, "null")) return true;
  const bool is_text = skip(text, "\"");
  const auto ends = [is_text](char each) {
    return is_text ? each == '"' || each == '\\' : each == ',' || each == '}';
  };
  const std::string_view word(text.begin(), std::ranges::find_if(text, ends));
  text.remove_prefix(word.size());
  if (is_text) {
    value.emplace<std::string_view>(word);
    return skip(text, "\"");
  }
  const auto is_all_of_word = [word](auto& number) {
    const char* const end = word.data() + word.size();
    const std::from_chars_result read = std::from_chars(word.data(), end, number);
    return read.ec == std::errc() && read.ptr == end;
  };
  return is_all_of_word(value.emplace<std::int64_t>()) || is_all_of_word(value.emplace<double>());
}

// Rows just as append_rows() writes them. The parser would take several times as long over their
// keys and digits, which would show in the time from a sweep to its result. It gets any other row.
void skim_rows(void* target, std::string_view& unread) {
  Table& table = table_at(target);
  const std::vector<std::string> keys = keys_of(table);
  std::vector<Table::Value> row(keys.size());
  for (std::string_view text = unread; skip(text, ","); unread = text) {
    for (std::size_t i = 0; i < keys.size(); ++i) {
      if (!skip(text, keys[i]) || !skim_value(text, row[i])) return;
    }
    if (!skip(text, "}")) return;
    for (const Table::Value& value : row) table.add(value);
  }
}
constexpr Slot::Ways kRows = {.item = begin_row, .skim = skim_rows};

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

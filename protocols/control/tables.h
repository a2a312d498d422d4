// An experiment's tables as a message holds them, at nine bytes a cell. On the socket each is a
// list of objects.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <string>
#include <variant>
#include <vector>

#include "protocols/control/json_stream.h"

namespace photorig::message {

class Table {
 public:
  // A text lasts until the table is changed.
  using Value = std::variant<std::monostate, double, std::int64_t, std::string_view>;

  explicit Table(std::string its_name, std::vector<std::string> its_columns = {})
      : name(std::move(its_name)), columns(std::move(its_columns)) {}

  // Row by row.
  void add(const Value& value);
  std::size_t cells() const { return kinds_.size(); }
  std::size_t rows() const { return columns.empty() ? 0 : cells() / columns.size(); }
  Value at(std::size_t row, std::size_t column) const;

  std::string name;
  std::vector<std::string> columns;

 private:
  // For each cell: which alternative of Value it holds, and its bits or its place in texts_.
  std::deque<std::uint8_t> kinds_;
  std::deque<std::uint64_t> bits_;
  std::vector<std::string> texts_;
  std::map<std::string, std::uint64_t, std::less<>> places_;
};

// Only those that have rows.
using Tables = std::deque<Table>;

void append_json(std::string& text, const Tables& tables);
Slot slot_of(Tables& tables);

}  // namespace photorig::message

// Integers as they are read from a session, where none is negative.
#pragma once

#include <cstdint>
#include <string>

#include "host/session/database.h"

namespace photorig {

// Above any real count, and so far below the largest integer that sums of counts are safe.
inline constexpr std::int64_t kLargestCount = std::int64_t{1} << 53;

// Throws DatabaseError for a value that the type cannot hold.
template <class Integer = std::int64_t>
Integer count_in(const Rows& row, int column) {
  const std::int64_t value = row.integer(column);
  const auto narrowed = static_cast<Integer>(value);
  if (value < 0 || value > kLargestCount || static_cast<std::int64_t>(narrowed) != value) {
    throw DatabaseError(std::to_string(value) + " cannot stand where it does");
  }
  return narrowed;
}

// From the row's first column on.
template <class... Integers>
void read_columns(const Rows& row, Integers&... values) {
  int column = 0;
  ((values = count_in<Integers>(row, column++)), ...);
}

inline std::int64_t one_count(Database& database, const char* sql) {
  Rows row = database.query(sql);
  return row.next() ? count_in(row, 0) : 0;
}

}  // namespace photorig

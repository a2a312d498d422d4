// The little of SQLite that sessions need, with exceptions and typed values.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>

struct sqlite3;
struct sqlite3_stmt;

namespace photorig {

class DatabaseError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The rows of a query: `for (auto row = db.query(...); row.next();)`.
class Rows {
 public:
  explicit Rows(sqlite3_stmt* statement) : statement_(statement) {}
  ~Rows();
  Rows(Rows&& other) noexcept : statement_(other.statement_) { other.statement_ = nullptr; }
  Rows& operator=(Rows&&) = delete;

  bool next();
  std::int64_t integer(int column) const;
  double number(int column) const;
  std::optional<double> optional_number(int column) const;
  std::string text(int column) const;
  std::span<const std::byte> blob(int column) const;

 private:
  friend class Database;
  void bind(int index, std::int64_t value);
  void bind(int index, double value);
  void bind(int index, std::optional<double> value);
  void bind(int index, std::string_view value);
  void bind(int index, std::span<const std::byte> value);

  sqlite3_stmt* statement_;
};

class Database {
 public:
  // The file must exist. It is opened for writing if it can be.
  explicit Database(const std::filesystem::path& path);
  // Takes over an open connection. `needed` is let go of once that has been closed.
  Database(sqlite3* connection, std::shared_ptr<void> needed);
  ~Database();
  Database(const Database&) = delete;
  Database& operator=(const Database&) = delete;

  sqlite3* connection() { return connection_; }
  void script(const char* sql);

  // Statements are prepared once and kept, so one text must not be in use twice at a time. A blob
  // must outlive the rows.
  template <class... Values>
  Rows query(const char* sql, const Values&... values) {
    Rows rows(prepared(sql));
    [[maybe_unused]] int index = 0;
    (rows.bind(++index, widened(values)), ...);
    return rows;
  }
  template <class... Values>
  void execute(const char* sql, const Values&... values) {
    query(sql, values...).next();
  }

 private:
  template <class Value>
  static decltype(auto) widened(const Value& value) {
    if constexpr (std::is_integral_v<Value> || std::is_enum_v<Value>) {
      return static_cast<std::int64_t>(value);
    } else {
      return value;
    }
  }
  sqlite3_stmt* prepared(const char* sql);

  std::shared_ptr<void> needed_;
  sqlite3* connection_ = nullptr;
  std::map<std::string, sqlite3_stmt*, std::less<>> statements_;
};

}  // namespace photorig

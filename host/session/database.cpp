#include "host/session/database.h"

#include <sqlite3.h>

namespace photorig {
namespace {

constexpr int kBusyTimeoutMs = 5000;

void check(int result, sqlite3* connection) {
  if (result != SQLITE_OK) throw DatabaseError(sqlite3_errmsg(connection));
}

void check(int result, sqlite3_stmt* statement) { check(result, sqlite3_db_handle(statement)); }

}  // namespace

Rows::~Rows() { sqlite3_reset(statement_); }

bool Rows::next() {
  const int result = sqlite3_step(statement_);
  if (result != SQLITE_ROW && result != SQLITE_DONE) check(result, statement_);
  return result == SQLITE_ROW;
}

std::int64_t Rows::integer(int column) const { return sqlite3_column_int64(statement_, column); }

double Rows::number(int column) const { return sqlite3_column_double(statement_, column); }

std::optional<double> Rows::optional_number(int column) const {
  if (sqlite3_column_type(statement_, column) == SQLITE_NULL) return std::nullopt;
  return number(column);
}

std::string Rows::text(int column) const {
  const std::span<const std::byte> bytes = blob(column);
  return bytes.empty() ? std::string()
                       : std::string(reinterpret_cast<const char*>(bytes.data()), bytes.size());
}

std::span<const std::byte> Rows::blob(int column) const {
  const auto* bytes = static_cast<const std::byte*>(sqlite3_column_blob(statement_, column));
  return {bytes, static_cast<std::size_t>(sqlite3_column_bytes(statement_, column))};
}

void Rows::bind(int index, std::int64_t value) {
  check(sqlite3_bind_int64(statement_, index, value), statement_);
}

void Rows::bind(int index, double value) {
  check(sqlite3_bind_double(statement_, index, value), statement_);
}

void Rows::bind(int index, std::optional<double> value) {
  if (value) return bind(index, *value);
  check(sqlite3_bind_null(statement_, index), statement_);
}

void Rows::bind(int index, std::string_view value) {
  check(sqlite3_bind_text64(statement_, index, value.empty() ? "" : value.data(), value.size(),
                            SQLITE_TRANSIENT, SQLITE_UTF8),
        statement_);
}

void Rows::bind(int index, std::span<const std::byte> value) {
  check(sqlite3_bind_blob64(statement_, index, value.data(), value.size(), SQLITE_STATIC),
        statement_);
}

Database::Database(const std::filesystem::path& path) {
  // An absolute path cannot be mistaken for ":memory:" or a URI.
  const int result =
      sqlite3_open_v2(absolute(path).c_str(), &connection_, SQLITE_OPEN_READWRITE, nullptr);
  if (result != SQLITE_OK) {
    sqlite3_close(connection_);
    throw DatabaseError(sqlite3_errstr(result));
  }
  sqlite3_busy_timeout(connection_, kBusyTimeoutMs);
}

Database::Database(sqlite3* connection, std::shared_ptr<void> needed)
    : needed_(std::move(needed)), connection_(connection) {
  sqlite3_busy_timeout(connection_, kBusyTimeoutMs);
}

Database::~Database() {
  for (const auto& [sql, statement] : statements_) sqlite3_finalize(statement);
  sqlite3_close(connection_);
}

void Database::script(const char* sql) {
  check(sqlite3_exec(connection_, sql, nullptr, nullptr, nullptr), connection_);
}

sqlite3_stmt* Database::prepared(const char* sql) {
  if (const auto found = statements_.find(sql); found != statements_.end()) return found->second;
  sqlite3_stmt* statement = nullptr;
  check(sqlite3_prepare_v2(connection_, sql, -1, &statement, nullptr), connection_);
  return statements_[sql] = statement;
}

}  // namespace photorig

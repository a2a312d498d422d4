#include "host/session/salvage.h"

#include <fmt/format.h>
#include <sqlite3.h>

#include "host/session/cell_tables.h"
#include "host/session/schema.h"
#include "protocols/wire/messages.h"

namespace photorig {
namespace {

constexpr const char* kHasWhatFormat2Adds =
    "AND EXISTS (SELECT 1 FROM epochs e WHERE segment = s.first_segment + s.segments - 1 "
    "  AND courses = (SELECT count(*) FROM courses WHERE segment = e.segment)) "
    "AND (SELECT count(*) FROM positions WHERE sweep = s.sweep) = (SELECT count(*) FROM axes) "
    "AND NOT EXISTS (SELECT 1 FROM (SELECT waveform FROM epochs WHERE segment BETWEEN "
    "    s.first_segment AND s.first_segment + s.segments - 1 UNION SELECT waveform FROM courses "
    "    WHERE segment BETWEEN s.first_segment AND s.first_segment + s.segments - 1) p "
    "  WHERE p.waveform IS NOT NULL AND (SELECT count FROM waveforms WHERE waveform = p.waveform) "
    "    IS NOT (SELECT total(count) FROM waveform_blocks WHERE waveform = p.waveform))";

// True of a sweep `s` that was stored whole, but lacks something now. Every table grows at its end,
// so that is where to look.
std::string lacks_something(std::int64_t format) {
  return fmt::format(
      "(NOT EXISTS (SELECT 1 FROM conditions c JOIN experiments USING (experiment) "
      "  WHERE c.experiment = s.experiment AND c.condition = s.condition) "
      "OR s.status NOT IN ('lost_data', 'interrupted', 'ran_dry') AND NOT ("
      "  s.first_sample + s.samples <= "
      "    ifnull((SELECT first_sample + count FROM samples ORDER BY first_sample DESC LIMIT 1), "
      "0) "
      "  AND EXISTS (SELECT 1 FROM segments WHERE segment = s.first_segment + s.segments - 1) "
      "  AND EXISTS (SELECT 1 FROM marks WHERE segment = s.first_segment + s.segments - 1 "
      "    AND kind IN ({}, {})) {}))",
      static_cast<int>(MarkKind::kSegmentEnd), static_cast<int>(MarkKind::kSegmentTimeOut),
      format < 2 ? "" : kHasWhatFormat2Adds);
}

using Statement = std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)>;

Statement prepare(Database& database, const std::string& sql) {
  sqlite3_stmt* statement = nullptr;
  if (sqlite3_prepare_v2(database.connection(), sql.c_str(), -1, &statement, nullptr) !=
      SQLITE_OK) {
    throw DatabaseError(sqlite3_errmsg(database.connection()));
  }
  return {statement, sqlite3_finalize};
}

// Up to the first that cannot be read.
void copy_rows(Database& from, Database& to, const char* table) {
  const Statement row = prepare(from, fmt::format("SELECT * FROM {} NOT INDEXED", table));
  const int columns = sqlite3_column_count(row.get());
  std::string places = "?";
  for (int column = 1; column < columns; ++column) places += ", ?";
  const Statement insert =
      prepare(to, fmt::format("INSERT OR IGNORE INTO {} VALUES ({})", table, places));
  while (sqlite3_step(row.get()) == SQLITE_ROW) {
    for (int column = 0; column < columns; ++column) {
      sqlite3_bind_value(insert.get(), column + 1, sqlite3_column_value(row.get(), column));
    }
    sqlite3_step(insert.get());
    if (sqlite3_reset(insert.get()) != SQLITE_OK) {
      throw DatabaseError(sqlite3_errmsg(to.connection()));
    }
  }
}

// Where blocks of samples and gaps first fail to follow each other.
std::int64_t end_of_stream(Database& database) {
  return one_integer(database,
                     "WITH blocks AS (SELECT first_sample, count FROM samples UNION ALL SELECT "
                     "first_sample, count FROM gaps UNION ALL SELECT NULL, 0) "
                     "SELECT min(next) FROM (SELECT ifnull(first_sample + count, 0) AS next FROM "
                     "blocks EXCEPT SELECT first_sample FROM blocks)");
}

}  // namespace

bool is_of_one_moment(Database& database) try {
  if (Rows row = database.query("PRAGMA integrity_check(1)"); !row.next() || row.text(0) != "ok") {
    return false;
  }
  const std::int64_t format = format_of(database);
  if (format > 1 && one_integer(database,
                                "SELECT (SELECT max(first_sample) FROM checksums) > "
                                "ifnull((SELECT max(first_sample) FROM samples), -1)") != 0) {
    return false;
  }
  const std::string last_sweeps = fmt::format(
      "SELECT 1 FROM sweeps s WHERE sweep >= ifnull((SELECT max(sweep) FROM sweeps "
      "WHERE status = 'ok'), 0) AND {}",
      lacks_something(format));
  return !database.query(last_sweeps.c_str()).next();
} catch (const DatabaseError&) {
  return false;
}

std::unique_ptr<Database> salvage(Database& torn) {
  sqlite3* connection = nullptr;
  sqlite3_open("", &connection);
  auto whole = std::make_unique<Database>(connection, nullptr);
  const std::int64_t format = format_of(torn);
  create_session_tables(*whole, format);
  for (const char* table : session_tables(format)) copy_rows(torn, *whole, table);
  const std::int64_t end = end_of_stream(*whole);
  whole->execute("DELETE FROM samples WHERE first_sample >= ?", end);
  whole->execute("DELETE FROM gaps WHERE first_sample >= ?", end);
  if (format > 1) whole->execute("DELETE FROM checksums WHERE first_sample >= ?", end);
  whole->script(
      fmt::format("DELETE FROM experiments WHERE experiment NOT IN (SELECT experiment FROM "
                  "conditions); DELETE FROM sweeps WHERE sweep >= (SELECT min(sweep) FROM sweeps s "
                  "WHERE {})",
                  lacks_something(format))
          .c_str());
  if (format > 1)
    whole->script("DELETE FROM positions WHERE sweep NOT IN (SELECT sweep FROM sweeps)");
  update_cell_tables(*whole);
  // Whatever it said, it has not all that it had.
  set_meta(*whole, "state", run_state::kRunning);
  whole->script("COMMIT");
  return whole;
}

}  // namespace photorig

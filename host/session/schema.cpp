#include "host/session/schema.h"

#include <fmt/format.h>

#include <algorithm>

#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr const char* kSchema = R"(
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE files (role TEXT PRIMARY KEY, name TEXT NOT NULL, text TEXT NOT NULL);
CREATE TABLE board (name TEXT, protocol_version INTEGER, adc_bits INTEGER, dac_bits INTEGER,
  tick_hz REAL, min_rate_hz REAL, max_rate_hz REAL, queue_segments INTEGER,
  max_steps_per_sample INTEGER);
CREATE TABLE channels (channel INTEGER PRIMARY KEY, name TEXT, unit TEXT, scale REAL, offset REAL,
  skew_s REAL);
CREATE TABLE streams (first_sample INTEGER PRIMARY KEY, rate_hz REAL, utc TEXT);
CREATE TABLE samples (first_sample INTEGER PRIMARY KEY, count INTEGER, codes BLOB);
CREATE TABLE gaps (first_sample INTEGER PRIMARY KEY, count INTEGER);
CREATE TABLE segments (segment INTEGER PRIMARY KEY, samples INTEGER, until INTEGER, flags INTEGER,
  level INTEGER, amplitude INTEGER, phase INTEGER, phase_step INTEGER, threshold INTEGER,
  wedge_target INTEGER, wedge_speed INTEGER);
CREATE TABLE marks (mark INTEGER PRIMARY KEY, kind INTEGER, segment INTEGER, sample INTEGER,
  ticks INTEGER, wedge_steps INTEGER, wedge_lines INTEGER, k_lines INTEGER);
CREATE INDEX marks_by_segment ON marks (segment);
CREATE TABLE experiments (experiment INTEGER PRIMARY KEY, name TEXT, protocol TEXT, settings TEXT,
  rate_hz REAL, state TEXT);
CREATE TABLE conditions (experiment INTEGER, condition INTEGER, name TEXT, value REAL,
  PRIMARY KEY (experiment, condition, name));
CREATE TABLE sweeps (sweep INTEGER PRIMARY KEY, experiment INTEGER, condition INTEGER,
  repeat INTEGER, status TEXT, wedge_steps REAL, first_sample INTEGER, samples INTEGER,
  first_segment INTEGER, segments INTEGER);
CREATE TABLE events (event INTEGER PRIMARY KEY, kind TEXT, text TEXT, value REAL,
  confirmed INTEGER, experiment INTEGER, sample INTEGER, utc TEXT);
)";

}  // namespace

void create_session_tables(Database& database) {
  database.script(fmt::format("PRAGMA page_size = 8192; BEGIN; PRAGMA application_id = {}; "
                              "PRAGMA user_version = {}; {}",
                              kSessionApplicationId, kSessionFormatVersion, kSchema)
                      .c_str());
}

void check_session_tables(Database& database, const std::string& name) {
  if (one_integer(database, "PRAGMA application_id") != kSessionApplicationId) {
    throw InputError(fmt::format("{}: this is not a photorig session", name));
  }
  if (const std::int64_t format = one_integer(database, "PRAGMA user_version");
      format > kSessionFormatVersion) {
    throw InputError(
        fmt::format("{}: the session has format {}, and this photorig reads up to "
                    "format {}. Use a later photorig",
                    name, format, kSessionFormatVersion));
  }
  // A view in a table's place could compute for ever.
  for (Rows row = database.query(
           "SELECT lower(name) FROM sqlite_schema WHERE lower(sql) NOT LIKE 'create table%'");
       row.next();) {
    if (std::ranges::count(kSessionTables, row.text(0)) > 0) {
      throw DatabaseError("one of its tables is not a table");
    }
  }
}

std::map<std::string, std::string> read_meta(Database& database) {
  std::map<std::string, std::string> meta;
  for (Rows row = database.query("SELECT key, value FROM meta"); row.next();) {
    meta[row.text(0)] = row.text(1);
  }
  return meta;
}

// A key that exists keeps its row, so that only one page changes.
void set_meta(Database& database, std::string_view key, std::string_view value) {
  database.execute("INSERT INTO meta VALUES (?1, ?2) ON CONFLICT (key) DO UPDATE SET value = ?2",
                   key, value);
}

void insert_event(Database& database, const Event& event) {
  database.execute("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", event.kind, event.text,
                   event.value, event.confirmed, event.experiment, event.sample, event.utc);
}

std::int64_t one_integer(Database& database, const char* sql) {
  Rows row = database.query(sql);
  return row.next() ? row.integer(0) : 0;
}

}  // namespace photorig

#include "host/session/schema.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kTablesOfFormat1 = 13;
constexpr std::array kTables = {"meta",
                                "files",
                                "board",
                                "channels",
                                "streams",
                                "samples",
                                "gaps",
                                "segments",
                                "marks",
                                "experiments",
                                "conditions",
                                "sweeps",
                                "events",
                                "checksums",
                                "board_signals",
                                "board_inputs",
                                "outputs",
                                "axes",
                                "settings",
                                "cells",
                                "experiment_cells",
                                "epochs",
                                "courses",
                                "waveforms",
                                "waveform_blocks",
                                "positions"};

constexpr const char* kFormat1 = R"(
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

constexpr const char* kAddedByFormat2 = R"(
CREATE TABLE checksums (first_sample INTEGER PRIMARY KEY, count INTEGER, crc32 INTEGER);
CREATE TABLE board_signals (inputs INTEGER, signed_inputs INTEGER, outputs INTEGER,
  signed_outputs INTEGER, max_changes INTEGER, feed_memory INTEGER, max_codes_per_s INTEGER,
  max_levels_per_s INTEGER);
CREATE TABLE board_inputs (input INTEGER PRIMARY KEY, channel INTEGER, skew_s REAL,
  skew_ticks INTEGER);
CREATE TABLE outputs (output INTEGER, name TEXT, unit TEXT, scale REAL, offset REAL, safe REAL,
  cap REAL, wavelength_nm REAL, photons_per_cm2_s REAL);
CREATE TABLE axes (axis TEXT, driver TEXT);
CREATE TABLE settings (experiment INTEGER, key TEXT, type TEXT, value,
  PRIMARY KEY (experiment, key)) WITHOUT ROWID;
CREATE TABLE cells (cell INTEGER PRIMARY KEY, name TEXT, first_sample INTEGER);
CREATE TABLE experiment_cells (experiment INTEGER PRIMARY KEY, cell INTEGER);
CREATE TABLE epochs (segment INTEGER PRIMARY KEY, output INTEGER, waveform INTEGER,
  courses INTEGER);
CREATE TABLE courses (segment INTEGER, course INTEGER, output INTEGER, level INTEGER,
  amplitude INTEGER, phase INTEGER, phase_step INTEGER, waveform INTEGER,
  PRIMARY KEY (segment, course)) WITHOUT ROWID;
CREATE TABLE waveforms (waveform INTEGER PRIMARY KEY, count INTEGER, samples_per_level INTEGER);
CREATE TABLE waveform_blocks (waveform INTEGER, first_level INTEGER, count INTEGER, crc32 INTEGER,
  levels BLOB, PRIMARY KEY (waveform, first_level));
CREATE TABLE positions (sweep INTEGER, axis TEXT, degrees REAL,
  PRIMARY KEY (sweep, axis)) WITHOUT ROWID;
)";

}  // namespace

std::span<const char* const> session_tables(std::int64_t format) {
  return std::span(kTables).first(format < 2 ? kTablesOfFormat1 : kTables.size());
}

std::int64_t format_of(Database& database) { return one_integer(database, "PRAGMA user_version"); }

void create_session_tables(Database& database, std::int64_t format) {
  database.script(fmt::format("PRAGMA page_size = 8192; BEGIN; PRAGMA application_id = {}; "
                              "PRAGMA user_version = {}; {}{}",
                              kSessionApplicationId, format, kFormat1,
                              format < 2 ? "" : kAddedByFormat2)
                      .c_str());
}

void check_session_tables(Database& database, const std::string& name) {
  if (one_integer(database, "PRAGMA application_id") != kSessionApplicationId) {
    throw InputError(fmt::format("{}: this is not a photorig session", name));
  }
  if (const std::int64_t format = format_of(database); format > kSessionFormatVersion) {
    throw InputError(
        fmt::format("{}: the session has format {}, and this photorig reads up to "
                    "format {}. Use a later photorig",
                    name, format, kSessionFormatVersion));
  }
  // A view in a table's place could compute for ever.
  for (Rows row = database.query(
           "SELECT lower(name) FROM sqlite_schema WHERE lower(sql) NOT LIKE 'create table%'");
       row.next();) {
    if (std::ranges::count(kTables, row.text(0)) > 0) {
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

// The tables of format 1. See docs/session-file.md.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>

#include "host/session/database.h"
#include "host/session/format.h"

namespace photorig {

inline constexpr std::array kSessionTables = {
    "meta",     "files", "board",       "channels",   "streams", "samples", "gaps",
    "segments", "marks", "experiments", "conditions", "sweeps",  "events"};

// Counts the times that the log has begun anew. It is the first thing written to each log, which
// thereby tells what file it continues.
inline constexpr const char* kLogNumberKey = "log_number";

// In an empty database. Leaves a transaction open.
void create_session_tables(Database& database);

// Throws InputError, which begins with `name`, for what is no session or a later one, and
// DatabaseError for a damaged one.
void check_session_tables(Database& database, const std::string& name);

std::map<std::string, std::string> read_meta(Database& database);
void set_meta(Database& database, std::string_view key, std::string_view value);
void insert_event(Database& database, const Event& event);

// What the first row has in its first column, or 0.
std::int64_t one_integer(Database& database, const char* sql);

}  // namespace photorig

// The tables of both formats. See docs/session-file.md.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>

#include "host/session/database.h"
#include "host/session/format.h"

namespace photorig {

// Format 2 has all that format 1 has, unchanged.
std::span<const char* const> session_tables(std::int64_t format);
std::int64_t format_of(Database& database);

// Counts the times that the log has begun anew. It is the first thing written to each log, which
// thereby tells what file it continues.
inline constexpr const char* kLogNumberKey = "log_number";

// In an empty database. Leaves a transaction open.
void create_session_tables(Database& database, std::int64_t format = kSessionFormatVersion);

// Throws InputError, which begins with `name`, for what is no session or a later one, and
// DatabaseError for a damaged one.
void check_session_tables(Database& database, const std::string& name);

std::map<std::string, std::string> read_meta(Database& database);
void set_meta(Database& database, std::string_view key, std::string_view value);
void insert_event(Database& database, const Event& event);

// What the first row has in its first column, or 0.
std::int64_t one_integer(Database& database, const char* sql);

}  // namespace photorig

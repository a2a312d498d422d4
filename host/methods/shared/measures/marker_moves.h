// Moving an ERG's markers in a session.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "host/session/markers.h"

namespace photorig {

// With its input named. Throws InputError unless the session has that average, and it that time.
// `is_writer` is as for a SessionReader.
MarkerMove checked_move(const std::filesystem::path& path, MarkerMove move, bool is_writer = false);

// In a session that is closed. Returns warnings. Throws InputError.
std::vector<std::string> move_marker(const std::filesystem::path& session, const MarkerMove& move);

// Throws InputError unless a marker can stand at that time of a sweep that ends at `end_ms`.
void check_marker_time(double time_ms, double end_ms);

}  // namespace photorig

// Taking a sweep out of a session's results, or putting it back.
#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <vector>

#include "host/session/database.h"
#include "host/session/format.h"

namespace photorig {

// Changes all of the sweeps or none, and adds an event that tells what each was before. The raw
// data stay as they are. Returns warnings. Throws InputError.
std::vector<std::string> judge_sweeps(const std::filesystem::path& session,
                                      std::span<const std::int64_t> sweeps, bool keep);
// The same within the caller's transaction, for the process that records. Returns the events.
std::vector<Event> judge_sweeps(Database& database, std::span<const std::int64_t> sweeps,
                                bool keep);

}  // namespace photorig

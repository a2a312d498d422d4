// What people and their programs do with a session's files.
#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <string>

#include "host/session/database.h"

namespace photorig::test {

// The bytes of each file in a folder, by its name.
std::map<std::string, std::string> files_in(const std::filesystem::path& folder);

// A plain read-only connection, as the manual suggests, that has read the session. It stays
// attached, either between two queries or within a transaction.
enum class Attached { kIdle, kInTransaction };
std::unique_ptr<Database> attach_reader(const std::filesystem::path& session, Attached how);

}  // namespace photorig::test

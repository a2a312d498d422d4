// SQLite's connections to files. They take paths of any length, and never fold a log unasked.
#pragma once

#include <filesystem>
#include <memory>

#include "host/session/database.h"

struct sqlite3_vfs;

namespace photorig {

enum class FileAccess { kRead, kWrite };

// The file must exist. A reader of a file that keeps a log fails if there is none.
std::unique_ptr<Database> connect_file(const std::filesystem::path& path, FileAccess access);

// Through a VFS of the connection's own, which lies in `owner`.
std::unique_ptr<Database> connect_through(sqlite3_vfs& vfs, std::shared_ptr<void> owner,
                                          const char* name, FileAccess access);

// Copies all of the log into the file, or, with false, none of it because a reader is in the way.
// (SQLite's own half-way fold leaves a file that is corrupt without its log.) For a writer from
// connect_file(), outside a transaction. Throws DatabaseError.
bool fold_log(Database& database);

}  // namespace photorig

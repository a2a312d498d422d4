// A whole copy of a session that takes the file's place in one step. Whoever is reading or copying
// the old file keeps that, unchanged, and cannot stand in the way.
#pragma once

#include <filesystem>

#include "host/session/database.h"
#include "host/session/held_file.h"

namespace photorig {

// Everything here throws DatabaseError, and then leaves the session as it was.
class Replacement {
 public:
  // Makes a draft, beside the session at `path`, of all that `source` shows.
  Replacement(Database& source, const std::filesystem::path& path);
  ~Replacement();
  Replacement(const Replacement&) = delete;
  Replacement& operator=(const Replacement&) = delete;

  // In a transaction.
  Database& draft() { return *database_; }
  // Until the end of this object, readers take the new file for one that is still being closed.
  void lock_as_recorder();
  // After this, and no sooner, the old file's log may be removed.
  void put_in_place();

 private:
  void copy(Database& source);

  std::filesystem::path path_;
  std::filesystem::path draft_path_;
  OwnedDescriptor file_;
  std::unique_ptr<Database> database_;
};

void remove_log_of(const std::filesystem::path& session);

}  // namespace photorig

// Opens a session for reading, with its log if that fits. No file is changed, and none made.
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "host/session/database.h"
#include "host/session/held_file.h"

namespace photorig {

struct OpenedSession {
  std::filesystem::path path;  // without links
  HeldFile file;
  std::unique_ptr<Database> database;  // in a transaction, so that it shows one moment
  bool live = false;
  bool one_file = false;         // it was closed as one file, and is read as it is
  bool uses_log = false;         // a log that fits is read with it
  bool lacks_end = false;        // for all that can be known
  std::filesystem::path orphan;  // its own log, if that lies beside it under another name
  std::vector<std::string> warnings;
};

// Throws InputError, and DatabaseError for a file that is damaged. `is_writer` says that this
// process is recording it.
OpenedSession open_session(const std::filesystem::path& path, bool is_writer = false);

}  // namespace photorig

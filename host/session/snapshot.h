// A session that nobody is writing, read without letting SQLite near its files. Left to itself,
// SQLite trusts any log of the right name, folds it in, and needs a folder that it can write in.
// The layouts are those of sqlite.org/fileformat2.html.
#pragma once

#include <cstdint>
#include <map>

#include "host/session/database.h"
#include "host/session/held_file.h"

namespace photorig {

struct FileHeader {
  std::int64_t page_bytes = 0;  // 0 if this is no database
  std::int64_t pages = 0;
  bool keeps_log = false;  // as a session does until it has been closed
};

FileHeader read_file_header(const OwnedDescriptor& file);

// The pages that a log has committed.
struct LoggedPages {
  std::shared_ptr<const OwnedDescriptor> log;
  std::int64_t page_bytes = 0;
  std::int64_t file_pages = 0;                   // after the last commit, or 0 if there is none
  std::map<std::int64_t, std::int64_t> offsets;  // in the log, by the pages' numbers from 1
};

// Up to the first frame that is torn, or left from an earlier use of the log.
LoggedPages read_log(std::shared_ptr<const OwnedDescriptor> log,
                     std::int64_t most_commits = INT64_MAX);

// The file as it would be with those pages written into it, and `file_pages` long. With none given,
// as it is. Throws DatabaseError.
std::unique_ptr<Database> open_snapshot(HeldFile file, LoggedPages pages = {});

}  // namespace photorig

// A session that a test writes itself, sweep by sweep and by a clock of its own.
#pragma once

#include <chrono>
#include <filesystem>
#include <optional>
#include <string>

#include "host/methods/analysed_session.h"
#include "host/session/session_writer.h"
#include "tests/faults/support/handling.h"
#include "tests/support/catch.h"
#include "tests/support/lab.h"

namespace photorig::test {

namespace fs = std::filesystem;

// Its sweeps are one flash of tests/data/format-1.prig, but every code is the sweep's number.
class KnownSession {
 public:
  explicit KnownSession(const fs::path& path);

  // One a second, each with a commit and a call for a fold, as the recorder does it.
  void add_sweeps(int count);
  void add_sweeps_to_log_only(int count);
  // Samples between sweeps.
  void add_samples(std::int64_t count);
  void fold_after(std::chrono::milliseconds time);

  std::optional<SessionWriter> writer;
  std::int64_t sweeps = 0;
  SampleIndex samples = 0;

 private:
  Sweep flash_;
  std::chrono::steady_clock::time_point now_;
};

// A session's file and its log at one moment, which is also what a kill would leave.
struct Moment {
  explicit Moment(const fs::path& session);
  Moment(std::string file_bytes, std::string log_bytes)
      : file(std::move(file_bytes)), log(std::move(log_bytes)) {}

  // Into a folder that is emptied first. Returns the session's path there.
  fs::path put(const fs::path& folder) const;

  std::string file;
  std::string log;  // empty for none
};

struct Found {
  std::int64_t sweeps = 0;
  std::string state;
  std::string warnings;
};

// Checks that every sweep has its own samples, and that reading leaves the folder as it was.
Found read_known(const fs::path& session);

// How many sweeps SQLite itself finds in a sound file, or -1.
std::int64_t sweeps_by_sqlite(const fs::path& session);

}  // namespace photorig::test

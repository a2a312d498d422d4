#include "host/session/live_file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sqlite3.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <thread>

#include "host/session/connection.h"
#include "host/session/place.h"
#include "host/session/replacement.h"
#include "host/session/schema.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

constexpr auto kFoldInterval = 500ms;
// Straight after a sweep is when a fold delays the next one least. It may take a part in this many
// of the time.
constexpr int kTimePerFoldTime = 20;
// On a disk this slow the file cannot keep up anyway, and must leave most of the time to commits.
constexpr auto kSlowFold = 1s;
constexpr int kTimePerSlowFoldTime = 4;
// Longer than the window or an export usually reads.
constexpr auto kLagToWarnOf = 10s;

constexpr std::string_view kRecordLocally =
    "Record on this computer's own disk, and copy the session once it is closed";

fs::path present_name(const OwnedDescriptor& file) {
  std::error_code ignored;
  return fs::read_symlink(fmt::format("/proc/self/fd/{}", file.number()), ignored);
}

}  // namespace

LiveFile::LiveFile(const fs::path& path, const std::function<void(Database&)>& begin)
    : path_(absolute(path)),
      file_(open(path.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666)) {
  const auto refusal = [&](std::string_view cause) {
    return InputError(fmt::format("{}: cannot create the session: {}", path.string(), cause));
  };
  if (!file_.is_open()) throw refusal(std::strerror(errno));
  // A reader of an earlier session of this name may still be attached to the index of its log.
  if (!holds_anything(with_ending(path_, kLogEnding))) remove_log_of(path_);
  const std::string_view network = network_under(path_.parent_path());
  try {
    flock(file_.number(), LOCK_EX);
    create(begin);
  } catch (const std::runtime_error& error) {
    database_.reset();
    unlink(path_.c_str());
    remove_log_of(path_);
    if (network.empty()) throw refusal(error.what());
    throw refusal(fmt::format("its folder is on {}, where SQLite fails ({}). {}", network,
                              error.what(), kRecordLocally));
  }
  if (network.empty()) return;
  warn(fmt::format(
      "its folder is on {}. A break in the network ends the recording, and opening the session "
      "from another computer meanwhile can ruin it. {}",
      network, kRecordLocally));
}

// The beginning goes into the file itself, so that it opens even if its log is left behind. The
// change to a log syncs it, and the log's first sync syncs the folder.
void LiveFile::create(const std::function<void(Database&)>& begin) {
  database_ = connect_file(path_, FileAccess::kWrite);
  Database& db = *database_;
  db.script("PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF");
  create_session_tables(db);
  set_meta(db, kLogNumberKey, "0");
  begin(db);
  db.script("COMMIT; PRAGMA synchronous = FULL");
  try {
    // The change is committed after its answer.
    for (Rows mode = db.query("PRAGMA journal_mode = WAL"); mode.next();) {
      if (mode.text(0) != "wal") throw DatabaseError("it is not supported");
    }
    // A log that has grown behind a reader shrinks again.
    db.script("PRAGMA journal_size_limit = 8000000; SELECT count(*) FROM meta");
  } catch (const DatabaseError& error) {
    if (sqlite3_errcode(db.connection()) == SQLITE_FULL) throw;
    throw DatabaseError(fmt::format(
        "SQLite cannot keep its log in that folder, as on many network folders ({}). {}",
        error.what(), kRecordLocally));
  }
  log_ = OwnedDescriptor(open(with_ending(path_, kLogEnding).c_str(), O_PATH | O_CLOEXEC));
  begin_log_anew();
  db.script("BEGIN");
  folded_at_ = Clock::now();
}

LiveFile::~LiveFile() {
  if (ended_ || !file_.is_at(path_)) return;
  try {
    if (sqlite3_get_autocommit(database_->connection()) == 0) database_->script("ROLLBACK");
    if (fold_log(*database_)) drop_log();
  } catch (const DatabaseError&) {
    return;  // the file and its log hold everything between them, as after a kill
  }
}

void LiveFile::warn(std::string_view text) {
  warnings_.push_back(fmt::format("{}: {}", path_.string(), text));
}

// The first write after a fold starts the log over, and syncs its header. That is done here, where
// no sweep waits for it. The number itself is synced with the next commit.
void LiveFile::begin_log_anew() {
  database_->script("PRAGMA synchronous = NORMAL");
  set_meta(*database_, kLogNumberKey, std::to_string(log_number_ + 1));
  database_->script("PRAGMA synchronous = FULL");
  ++log_number_;
  changes_when_folded_ = sqlite3_total_changes(database_->connection());
}

void LiveFile::commit() {
  database_->script("COMMIT; BEGIN");
  if (!file_.is_at(path_) || !log_.is_at(with_ending(path_, kLogEnding))) save_what_is_left();
}

bool LiveFile::is_fold_due(Clock::duration lag) const {
  // One stall says nothing of the disk.
  const Clock::duration cost = std::min(fold_took_, fold_before_took_);
  if (cost > kSlowFold) return lag >= kTimePerSlowFoldTime * cost;
  return lag >= kFoldInterval || (has_unfolded_sweep_ && lag >= kTimePerFoldTime * cost);
}

void LiveFile::fold_if_due(Clock::time_point now) {
  if (ended_) return;
  if (sqlite3_total_changes(database_->connection()) == changes_when_folded_) {
    folded_at_ = now;
    return;
  }
  if (!is_fold_due(now - folded_at_)) return;
  database_->script("COMMIT");
  std::string hindrance = "another program is reading it, and has not ended its transaction";
  try {
    const Clock::time_point began = Clock::now();
    if (fold_log(*database_)) {
      begin_log_anew();
      fold_before_took_ = std::exchange(fold_took_, Clock::now() - began);
      folded_at_ = now;
      has_unfolded_sweep_ = has_warned_of_lag_ = false;
    }
  } catch (const DatabaseError& error) {
    // The log still holds everything, and the next commit tells if the disk has failed.
    database_->script("PRAGMA synchronous = FULL");
    hindrance = error.what();
  }
  database_->script("BEGIN");
  if (now - folded_at_ < kLagToWarnOf || std::exchange(has_warned_of_lag_, true)) return;
  warn(fmt::format("{}. Nothing is lost, but meanwhile the new data are only in the log {}",
                   hindrance, with_ending(path_, kLogEnding).filename().string()));
}

// After a fold. False while any other connection is open, even an idle one.
bool LiveFile::drop_log() try {
  database_->script("PRAGMA busy_timeout = 0; PRAGMA journal_mode = MEMORY");
  return true;
} catch (const DatabaseError&) {
  return false;
}

void LiveFile::replace_by_copy(const fs::path& path) {
  Replacement replacement(*database_, path);
  replacement.lock_as_recorder();
  replacement.put_in_place();
  remove_own_log(path);
}

// A file that was moved may have come to lie beside another session's log.
void LiveFile::remove_own_log(const fs::path& path) const {
  const fs::path log = with_ending(path, kLogEnding);
  if (log_.is_at(log) || access(log.c_str(), F_OK) != 0) remove_log_of(path);
}

void LiveFile::close(std::string_view state) {
  set_meta(*database_, "state", state);
  commit();
  database_->script("COMMIT");
  ended_ = true;
  bool folded = false;
  try {
    // Most readers are soon gone, so they are waited for about as long as a copy would take.
    constexpr std::int64_t kCopiedInOneWait = 4'000'000;
    for (std::int64_t waits = file_.size_bytes() / kCopiedInOneWait; waits >= 0; --waits) {
      folded = fold_log(*database_);
      if (folded && drop_log()) return;
      if (waits > 0) std::this_thread::sleep_for(10ms);
    }
    replace_by_copy(canonical(path_));
  } catch (const std::runtime_error& error) {
    warn(fmt::format(
        "the session could not be made one file ({}). Nothing is lost, but {}. Make them one with "
        "`photorig recover`",
        error.what(),
        fmt::format(fmt::runtime(folded ? "its log {} still lies beside it"
                                        : "its end is in the log {}, so keep the two together"),
                    with_ending(path_, kLogEnding).filename().string())));
  }
}

// The file and its log are still open, and this is the last chance to make them one.
void LiveFile::save_what_is_left() {
  ended_ = true;
  const std::string log_name = with_ending(path_, kLogEnding).filename();
  const fs::path path = present_name(file_);
  // The log is left as it is. If the file was moved to another disk, it needs it.
  if (!file_.is_at(path))
    throw DatabaseError("the file has been deleted, or moved to another disk");
  const std::string cause =
      file_.is_at(path_)
          ? fmt::format("its log {} has been deleted or moved. The sweeps so far are saved",
                        log_name)
          : fmt::format("the file has been moved to {}, which holds the sweeps so far",
                        path.string());
  try {
    set_meta(*database_, "state", run_state::kFailed);
    database_->script("COMMIT");
    const bool folded = fold_log(*database_);
    try {
      replace_by_copy(path);
    } catch (const DatabaseError&) {
      if (!folded) throw;
    }
  } catch (const DatabaseError& error) {
    throw DatabaseError(
        fmt::format("the file and its log {} have been parted, and could not be "
                    "made one ({})",
                    log_name, error.what()));
  }
  remove_own_log(path_);
  throw DatabaseError(cause);
}

}  // namespace photorig

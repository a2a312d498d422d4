#include "host/session/session_writer.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <cerrno>
#include <cmath>
#include <cstring>
#include <utility>

#include "host/session/verdict.h"
#include "protocols/errors.h"
#include "protocols/version.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

constexpr const char* kSchema = R"(
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE files (role TEXT PRIMARY KEY, name TEXT NOT NULL, text TEXT NOT NULL);
CREATE TABLE board (name TEXT, protocol_version INTEGER, adc_bits INTEGER, dac_bits INTEGER,
  tick_hz REAL, min_rate_hz REAL, max_rate_hz REAL, queue_segments INTEGER,
  max_steps_per_sample INTEGER);
CREATE TABLE channels (channel INTEGER PRIMARY KEY, name TEXT, unit TEXT, scale REAL, offset REAL,
  skew_s REAL);
CREATE TABLE streams (first_sample INTEGER PRIMARY KEY, rate_hz REAL, utc TEXT);
CREATE TABLE samples (first_sample INTEGER PRIMARY KEY, count INTEGER, codes BLOB);
CREATE TABLE gaps (first_sample INTEGER PRIMARY KEY, count INTEGER);
CREATE TABLE segments (segment INTEGER PRIMARY KEY, samples INTEGER, until INTEGER, flags INTEGER,
  level INTEGER, amplitude INTEGER, phase INTEGER, phase_step INTEGER, threshold INTEGER,
  wedge_target INTEGER, wedge_speed INTEGER);
CREATE TABLE marks (mark INTEGER PRIMARY KEY, kind INTEGER, segment INTEGER, sample INTEGER,
  ticks INTEGER, wedge_steps INTEGER, wedge_lines INTEGER, k_lines INTEGER);
CREATE INDEX marks_by_segment ON marks (segment);
CREATE TABLE experiments (experiment INTEGER PRIMARY KEY, name TEXT, protocol TEXT, settings TEXT,
  rate_hz REAL, state TEXT);
CREATE TABLE conditions (experiment INTEGER, condition INTEGER, name TEXT, value REAL,
  PRIMARY KEY (experiment, condition, name));
CREATE TABLE sweeps (sweep INTEGER PRIMARY KEY, experiment INTEGER, condition INTEGER,
  repeat INTEGER, status TEXT, wedge_steps REAL, first_sample INTEGER, samples INTEGER,
  first_segment INTEGER, segments INTEGER);
CREATE TABLE events (event INTEGER PRIMARY KEY, kind TEXT, text TEXT, value REAL,
  confirmed INTEGER, experiment INTEGER, sample INTEGER, utc TEXT);
)";

// SQLite's log, and about ten minutes of samples at 5 kHz.
constexpr double kLeastFreeBytes = 20e6;

fs::path folder_of(const fs::path& path) { return absolute(path).parent_path(); }

[[noreturn]] void refuse_path(const fs::path& path, int cause) {
  if (cause == EEXIST) {
    throw InputError(
        fmt::format("{}: the file exists, and a session is never overwritten. Choose "
                    "another name",
                    path.string()));
  }
  throw InputError(
      fmt::format("{}: cannot create the session: {}", path.string(),
                  cause == ENOENT ? "its folder does not exist" : std::strerror(cause)));
}

void check_free_space(const fs::path& path) {
  const double free_bytes = free_disk_bytes(path);
  if (free_bytes >= kLeastFreeBytes) return;
  throw InputError(fmt::format(
      "{}: the disk is full. It has {:.0f} MB free, and a session needs {:.0f} MB to begin",
      path.string(), std::floor(free_bytes / 1e6), kLeastFreeBytes / 1e6));
}

int create_file(const fs::path& path) {
  check_free_space(path);
  return open(path.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
}

// 0 if there is no such file.
std::uint64_t inode_at(const std::string& path) {
  struct stat file{};
  return stat(path.c_str(), &file) == 0 ? file.st_ino : 0;
}

// A new file's name is safe from a power cut only once its folder has been synced.
void sync_folder(const fs::path& folder) {
  const int descriptor = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) return;
  fsync(descriptor);
  close(descriptor);
}

}  // namespace

class LiveFile {
 public:
  void begin(const RigSources& sources, const Apparatus& apparatus);
  std::string what_became_of_files() const;
  void set(std::string_view key, std::string_view value);

  fs::path path_;
  int lock_ = -1;  // held while recording, so that readers can tell a live session from a dead one
  std::uint64_t log_inode_ = 0;
  std::int64_t unfolded_commits_ = 0;
  std::optional<Database> database_;
  std::vector<std::string> warnings_;
};

double free_disk_bytes(const fs::path& session) {
  struct statvfs disk{};
  // Some network file systems give a size of 0.
  if (statvfs(folder_of(session).c_str(), &disk) != 0 || disk.f_blocks == 0) return HUGE_VAL;
  return static_cast<double>(disk.f_bavail) * static_cast<double>(disk.f_frsize);
}

void check_new_session_path(const fs::path& path) {
  if (path.empty()) throw InputError("the session's file name is empty");
  if (struct stat file{}; lstat(path.c_str(), &file) == 0) refuse_path(path, EEXIST);
  if (errno != ENOENT || access(folder_of(path).c_str(), W_OK) != 0) refuse_path(path, errno);
  check_free_space(path);
}

SessionWriter::SessionWriter(const fs::path& path, const RigSources& sources,
                             const Apparatus& apparatus)
    : file_(std::make_unique<LiveFile>(path, create_file(path))) {
  if (file_->lock_ < 0) refuse_path(path, errno);
  try {
    flock(file_->lock_, LOCK_EX);
    file_->database_.emplace(path);
    file_->begin(sources, apparatus);
    sync_folder(folder_of(path));
  } catch (const DatabaseError& error) {
    file_->database_.reset();
    ::close(file_->lock_);
    std::error_code ignored;
    for (const char* ending : {"", "-wal", "-shm", "-journal"}) {
      fs::remove(path.string() + ending, ignored);
    }
    throw InputError(fmt::format("{}: cannot create the session: {}", path.string(), error.what()));
  }
}

SessionWriter::~SessionWriter() {
  // Closing any descriptor of a file drops SQLite's own locks on it, so SQLite goes first.
  file_->database_.reset();
  ::close(file_->lock_);
}

// The header goes into the main file, so that the session opens even if its log is left behind.
void LiveFile::begin(const RigSources& sources, const Apparatus& apparatus) {
  Database& db = *database_;
  db.script("PRAGMA page_size = 8192; PRAGMA synchronous = FULL; BEGIN");
  db.script(fmt::format("PRAGMA application_id = {}; PRAGMA user_version = {};",
                        kSessionApplicationId, kSessionFormatVersion)
                .c_str());
  db.script(kSchema);
  set("state", run_state::kRunning);
  set("created_utc", utc_now());
  set("software", kSoftwareVersion);
  set("process", std::to_string(getpid()));
  const auto add_file = [&](std::string_view role, const SourceText& file) {
    db.execute("INSERT INTO files VALUES (?, ?, ?)", role, file.name, file.text);
  };
  add_file("rig", sources.rig);
  if (sources.bench) add_file("bench", *sources.bench);
  if (sources.calibration) add_file("calibration", *sources.calibration);
  const BoardInfo& board = apparatus.board;
  db.execute("INSERT INTO board VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", board.name,
             board.protocol_version, board.adc_bits, board.dac_bits, board.tick_hz,
             board.min_rate_hz, board.max_rate_hz, board.queue_segments,
             board.max_steps_per_sample);
  for (std::size_t index = 0; index < kChannels; ++index) {
    const ChannelScale channel = apparatus.channel(index);
    db.execute("INSERT INTO channels VALUES (?, ?, ?, ?, ?, ?)", index, channel.name, channel.unit,
               channel.scale, channel.offset, channel.skew_s);
  }
  // The log is made by the first reading.
  db.script("COMMIT; PRAGMA journal_mode = WAL; SELECT count(*) FROM meta; BEGIN");
  log_inode_ = inode_at(path_.string() + "-wal");
}

void LiveFile::set(std::string_view key, std::string_view value) {
  database_->execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", key, value);
}

void SessionWriter::describe(const About& about) {
  for (const auto& [key, text] : kAboutKeys) file_->set(key, about.*text);
}

void SessionWriter::add_file(std::string_view role, const SourceText& file) {
  file_->database_->execute("INSERT INTO files VALUES (?, ?, ?)", role, std::string_view(file.name),
                            std::string_view(file.text));
}

void SessionWriter::add_stream(SampleIndex first_sample, double rate_hz) {
  file_->database_->execute("INSERT OR REPLACE INTO streams VALUES (?, ?, ?)", first_sample,
                            rate_hz, utc_now());
}

void SessionWriter::add_samples(SampleIndex first, std::span<const std::uint16_t> codes) {
  file_->database_->execute("INSERT INTO samples VALUES (?, ?, ?)", first, codes.size() / kChannels,
                            std::as_bytes(codes));
}

void SessionWriter::add_gap(SampleIndex first, std::int64_t count) {
  file_->database_->execute("INSERT INTO gaps VALUES (?, ?)", first, count);
}

void SessionWriter::add_mark(const Mark& mark) {
  file_->database_->execute("INSERT INTO marks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", mark.kind,
                            mark.segment, mark.sample, mark.ticks, mark.wedge_steps,
                            mark.wedge_lines, mark.k_lines);
}

void SessionWriter::add_segments(SegmentNumber first, const Segments& segments) {
  for (const wire::Segment& segment : segments) {
    file_->database_->execute("INSERT INTO segments VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                              first++, segment.samples, segment.until, segment.flags, segment.level,
                              segment.amplitude, segment.phase, segment.phase_step,
                              segment.threshold, segment.wedge_target, segment.wedge_speed);
  }
}

void SessionWriter::add_experiment(const AnalysisSetup& setup) {
  const Experiment& experiment = setup.experiment;
  file_->database_->execute("INSERT INTO experiments VALUES (?, ?, ?, ?, ?, ?)", setup.number,
                            experiment.source.name, experiment.kind->protocol,
                            experiment.source.text, setup.apparatus.rate_hz, run_state::kQueued);
  int number = 0;
  for (const Condition& condition : setup.conditions) {
    ++number;
    for (const auto& [name, value] : condition.quantities) {
      file_->database_->execute("INSERT INTO conditions VALUES (?, ?, ?, ?)", setup.number, number,
                                name, value);
    }
  }
}

void SessionWriter::set_experiment_state(int number, std::string_view state) {
  file_->database_->execute("UPDATE experiments SET state = ? WHERE experiment = ?", state, number);
}

void SessionWriter::add_sweep(const Sweep& sweep) {
  file_->database_->execute("INSERT INTO sweeps VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                            sweep.number, sweep.experiment, sweep.condition, sweep.repeat,
                            sweep.status, sweep.wedge_steps, sweep.first_sample, sweep.samples,
                            sweep.first_segment, sweep.segments.size());
}

void SessionWriter::add_event(const Event& event) {
  file_->database_->execute("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", event.kind,
                            event.text, event.value, event.confirmed, event.experiment,
                            event.sample, event.utc);
}

std::vector<Event> SessionWriter::judge(std::span<const std::int64_t> sweeps, bool keep) {
  return judge_sweeps(*file_->database_, sweeps, keep);
}

// Empty while the session and its log are where they were made.
std::string LiveFile::what_became_of_files() const {
  struct stat file{};
  if (fstat(lock_, &file) != 0 || file.st_nlink == 0) return "the file has been deleted";
  if (inode_at(path_) != file.st_ino) {
    std::error_code ignored;
    return fmt::format("the file has been moved to {}, which holds the sweeps so far",
                       fs::read_symlink(fmt::format("/proc/self/fd/{}", lock_), ignored).string());
  }
  if (inode_at(path_.string() + "-wal") == log_inode_) return {};
  return fmt::format("its log {}-wal has been deleted or moved. The sweeps so far are saved",
                     path_.filename().string());
}

void SessionWriter::commit() {
  file_->database_->script("COMMIT; BEGIN");
  ++file_->unfolded_commits_;
  const std::string cause = file_->what_became_of_files();
  if (cause.empty()) return;
  // The two are still open, and this is the last chance to put the log into the file.
  try {
    file_->set("state", run_state::kFailed);
    file_->database_->script("COMMIT; PRAGMA wal_checkpoint(TRUNCATE)");
  } catch (const DatabaseError& error) {
    throw DatabaseError(fmt::format("the file is gone or out of reach ({})", error.what()));
  }
  throw DatabaseError(cause);
}

void SessionWriter::fold_log_if_due(std::chrono::steady_clock::time_point /*now*/) {
  // Well before SQLite would do so by itself, within a commit for which a sweep may be waiting.
  constexpr int kCommitsBetweenFolds = 40;
  if (file_->unfolded_commits_ < kCommitsBetweenFolds) return;
  file_->unfolded_commits_ = 0;
  try {
    file_->database_->script("PRAGMA wal_checkpoint(PASSIVE)");
  } catch (const DatabaseError&) {
    // The log still holds everything, and the next commit tells if the disk has failed.
  }
}

std::vector<std::string> SessionWriter::take_warnings() {
  return std::exchange(file_->warnings_, {});
}

void SessionWriter::close(std::string_view state) {
  file_->set("state", state);
  commit();
  file_->database_->script("COMMIT; PRAGMA busy_timeout = 0");
  try {
    // Without a log, the file also opens in a folder that cannot be written.
    file_->database_->script("PRAGMA journal_mode = DELETE");
  } catch (const DatabaseError&) {
    // Someone is reading it. The last to close it folds the log in.
  }
}

}  // namespace photorig

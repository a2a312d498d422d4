#include "host/session/session_writer.h"

#include <fmt/format.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <cerrno>
#include <cmath>
#include <cstring>

#include "host/session/cell_tables.h"
#include "host/session/live_file.h"
#include "host/session/place.h"
#include "host/session/rig_tables.h"
#include "host/session/schema.h"
#include "host/session/stored_settings.h"
#include "host/session/stored_signals.h"
#include "host/session/verdict.h"
#include "protocols/errors.h"
#include "protocols/version.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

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

// A new session would destroy it.
void check_no_orphan(const fs::path& path) {
  const fs::path log = with_ending(path, kLogEnding);
  if (access(log.c_str(), F_OK) != 0 && errno == ENAMETOOLONG) refuse_path(path, errno);
  if (!holds_anything(log)) return;
  throw InputError(fmt::format(
      "{}: the orphaned log {} lies there, and holds the end of an earlier session of this name. "
      "Choose another name. If that session was renamed or moved, do the same to the log; if it "
      "is not wanted, delete the log",
      path.string(), log.filename().string()));
}

void begin_session(Database& db, const RigSources& sources, const Apparatus& apparatus) {
  set_meta(db, "state", run_state::kRunning);
  set_meta(db, "created_utc", utc_now());
  set_meta(db, "software", kSoftwareVersion);
  set_meta(db, "process", std::to_string(getpid()));
  insert_rig(db, sources, apparatus);
  update_cell_tables(db);
}

fs::path checked_path(const fs::path& given) {
  if (given.empty()) throw InputError("the session's file name is empty");
  fs::path path = path_as_on_disk(given);
  if (struct stat file{}; lstat(path.c_str(), &file) == 0) refuse_path(path, EEXIST);
  if (errno != ENOENT || access(folder_of(path).c_str(), W_OK) != 0) refuse_path(path, errno);
  // It would not reach the daemon as it is, and unlike a folder's it cannot be looked up there.
  if (!is_utf8(path.filename())) {
    throw InputError(fmt::format(
        "{}: cannot create the session: its name is not UTF-8. Choose another", path.string()));
  }
  check_no_orphan(path);
  check_free_space(path);
  return path;
}

}  // namespace

double free_disk_bytes(const fs::path& session) {
  struct statvfs disk{};
  // Some network file systems give a size of 0.
  if (statvfs(path_as_on_disk(folder_of(session)).c_str(), &disk) != 0 || disk.f_blocks == 0) {
    return HUGE_VAL;
  }
  return static_cast<double>(disk.f_bavail) * static_cast<double>(disk.f_frsize);
}

void check_new_session_path(const fs::path& path) { checked_path(path); }

SessionWriter::SessionWriter(const fs::path& path, const RigSources& sources,
                             const Apparatus& apparatus)
    : file_(std::make_unique<LiveFile>(
          checked_path(path),
          [&](Database& database) { begin_session(database, sources, apparatus); })),
      signals_(std::make_unique<SignalWriter>(apparatus)) {}

SessionWriter::~SessionWriter() = default;

void SessionWriter::describe(const About& about) {
  for (const auto& [key, text] : kAboutKeys) set_meta(file_->database(), key, about.*text);
  update_cell_tables(file_->database());
}

void SessionWriter::add_file(std::string_view role, const SourceText& file) {
  insert_file(file_->database(), role, file);
}

void SessionWriter::add_stream(SampleIndex first_sample, double rate_hz, const std::string& utc) {
  file_->database().execute("INSERT OR REPLACE INTO streams VALUES (?, ?, ?)", first_sample,
                            rate_hz, utc);
}

void SessionWriter::add_samples(SampleIndex first, std::span<const std::uint16_t> codes) {
  signals_->add_samples(file_->database(), first, codes);
}

void SessionWriter::add_gap(SampleIndex first, std::int64_t count) {
  file_->database().execute("INSERT INTO gaps VALUES (?, ?)", first, count);
}

void SessionWriter::add_mark(const Mark& mark) {
  file_->database().execute("INSERT INTO marks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", mark.kind,
                            mark.segment, mark.sample, mark.ticks, mark.wedge_steps,
                            mark.wedge_lines, mark.k_lines);
}

void SessionWriter::add_segments(SegmentNumber first, const Epochs& segments) {
  signals_->add_epochs(file_->database(), first, segments);
}

void SessionWriter::add_experiment(const StoredExperiment& experiment) {
  // One that is edited while it waits comes again under its number.
  for (const char* deletion :
       {"DELETE FROM conditions WHERE experiment = ?", "DELETE FROM settings WHERE experiment = ?",
        "DELETE FROM experiment_cells WHERE experiment = ?",
        "DELETE FROM experiments WHERE experiment = ?"}) {
    file_->database().execute(deletion, experiment.number);
  }
  file_->database().execute("INSERT INTO experiments VALUES (?, ?, ?, ?, ?, ?)", experiment.number,
                            experiment.source.name, experiment.protocol, experiment.source.text,
                            experiment.rate_hz, run_state::kQueued);
  insert_settings(file_->database(), experiment.number, experiment.settings);
  add_to_latest_cell(file_->database(), experiment.number);
  int number = 0;
  for (const Condition& condition : experiment.conditions) {
    ++number;
    for (const auto& [name, value] : condition.quantities) {
      file_->database().execute("INSERT INTO conditions VALUES (?, ?, ?, ?)", experiment.number,
                                number, name, value);
    }
  }
}

void SessionWriter::set_experiment_state(int number, std::string_view state) {
  file_->database().execute("UPDATE experiments SET state = ? WHERE experiment = ?", state, number);
}

void SessionWriter::add_sweep(const Sweep& sweep) {
  file_->note_sweep();
  signals_->add_sweep(file_->database(), sweep);
}

void SessionWriter::add_event(const Event& event) {
  insert_event(file_->database(), event);
  if (event.kind == "new_cell" || event.kind == "cell_renamed")
    update_cell_tables(file_->database());
}

std::vector<Event> SessionWriter::judge(std::span<const std::int64_t> sweeps, bool keep) {
  return judge_sweeps(file_->database(), sweeps, keep);
}

void SessionWriter::commit() {
  signals_->waveforms().write_some(file_->database());
  file_->commit();
}

void SessionWriter::fold_log_if_due(std::chrono::steady_clock::time_point now) {
  file_->fold_if_due(now);
}

void SessionWriter::close(std::string_view state) {
  signals_->waveforms().write_all(file_->database());
  file_->close(state);
}

std::vector<std::string> SessionWriter::take_warnings() { return file_->take_warnings(); }

}  // namespace photorig

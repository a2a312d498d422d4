// Writes a session file. Nothing is on the disk until commit().
#pragma once

#include <chrono>
#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "host/recording/stored_experiment.h"
#include "host/recording/sweep.h"
#include "host/session/database.h"
#include "host/session/format.h"

namespace photorig {

// Throws InputError if a session could not be created at `path`, above all because one exists.
void check_new_session_path(const std::filesystem::path& path);

// On the disk of a session, whether that exists yet or not. Infinite if the disk does not say.
double free_disk_bytes(const std::filesystem::path& session);

class LiveFile;
class SignalWriter;

class SessionWriter {
 public:
  // Never overwrites. Throws InputError, and leaves no file behind, if it cannot begin.
  SessionWriter(const std::filesystem::path& path, const RigSources& sources,
                const Apparatus& apparatus);
  ~SessionWriter();
  SessionWriter(const SessionWriter&) = delete;
  SessionWriter& operator=(const SessionWriter&) = delete;

  void describe(const About& about);
  void add_file(std::string_view role, const SourceText& file);
  void add_stream(SampleIndex first_sample, double rate_hz, const std::string& utc = utc_now());
  // A code for each of the apparatus's channels, sample by sample.
  void add_samples(SampleIndex first, std::span<const std::uint16_t> codes);
  void add_gap(SampleIndex first, std::int64_t count);
  void add_mark(const Mark& mark);
  void add_segments(SegmentNumber first, const Epochs& segments);
  void add_experiment(const StoredExperiment& experiment);
  void set_experiment_state(int number, std::string_view state);
  void add_sweep(const Sweep& sweep);
  void add_event(const Event& event);
  // See judge_sweeps().
  std::vector<Event> judge(std::span<const std::int64_t> sweeps, bool keep);

  // Returns when all so far would survive a power cut. Throws if a file of the session has been
  // deleted or moved, after saving what can be saved.
  void commit();
  // Keeps the file alone within a second of its log, if called straight after every commit. A fold
  // takes two syncs.
  void fold_log_if_due(
      std::chrono::steady_clock::time_point now = std::chrono::steady_clock::now());
  // Commits, and leaves one self-contained file.
  void close(std::string_view state);
  // What the user should be told, and has not been yet. Also after close().
  std::vector<std::string> take_warnings();

 private:
  std::unique_ptr<LiveFile> file_;
  std::unique_ptr<SignalWriter> signals_;
};

}  // namespace photorig

// Reads a session file, whether finished, cut off or still recording. It sees one moment of it.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "host/recording/stored_experiment.h"
#include "host/recording/sweep.h"
#include "host/session/database.h"
#include "host/session/format.h"
#include "host/session/timeline.h"

namespace photorig {

struct ExperimentSummary {
  int number = 0;
  std::string name;
  std::string protocol;
  std::string state;
  double rate_hz = 0;
  std::int64_t sweeps = 0;  // that entered the results
  std::int64_t rejected_sweeps = 0;
  std::string cell;  // one of the session's `cells`
};

struct SessionSummary {
  std::int64_t format_version = 0;
  std::string state;
  std::string created_utc;
  std::string software;
  std::string process;  // that recorded it
  About about;
  std::string rig;
  bool simulated = false;
  BoardInfo board;
  std::vector<ChannelScale> channels;
  std::int64_t samples = 0;  // on each channel
  std::int64_t lost_samples = 0;
  double duration_s = 0;  // of the recording, without its breaks
  std::vector<ExperimentSummary> experiments;
  std::vector<std::string> cells;            // in order, as CellNames gives them
  std::vector<std::int64_t> damaged_sweeps;  // in order; they have the status `damaged`
  // What the user must hear before trusting what is read.
  std::vector<std::string> warnings;

  bool complete() const { return state == run_state::kDone; }
  // As in "the session is ...".
  std::string_view state_text() const;
};

// The number of the process that is recording at `path`, or nothing.
std::string recording_process(const std::filesystem::path& path);

class StoredSignals;

class SessionReader {
 public:
  // Changes no file. Throws InputError if this is no session, or one of a later format. With
  // `is_writer`, the session is taken to be live without asking. Any other is read through once, to
  // find the blocks that are damaged.
  explicit SessionReader(const std::filesystem::path& path, bool is_writer = false);

  const SessionSummary& summary() const { return summary_; }
  RigSources rig_sources();
  std::optional<SourceText> file(std::string_view role);
  std::vector<Event> events();
  struct Stream {
    double rate_hz = 0;
    SampleIndex end = 0;  // where the next begins, if one does
  };
  Stream stream_at(SampleIndex sample) const;
  // Where the samples go on after a gap.
  std::optional<SampleIndex> next_stored(SampleIndex after);
  const Timeline& timeline() const { return timeline_; }
  double time_s(SampleIndex sample) const { return timeline_.time_s(sample); }

  // The experiment's sweeps in order. Those that are ok() or clipped come with their samples, if
  // wanted.
  void for_each_sweep(int experiment, bool with_samples,
                      const std::function<void(const Sweep&)>& visit);
  // One sweep, with its samples if they are all there, even if it was left out. Throws InputError
  // if there is none of that number.
  Sweep sweep(std::int64_t number);
  // The codes of up to `wanted` samples, one for each channel. They end at the first that was not
  // stored, or is damaged.
  std::vector<std::uint16_t> codes(SampleIndex first, std::int64_t wanted);
  // Throws InputError if there is none of that number.
  StoredExperiment experiment(int number);
  // The rig and its board as they were recorded, at one of the session's rates.
  Apparatus apparatus(double rate_hz);
  // For what lies between the sweeps.
  StoredSignals& stored() { return *signals_; }

  // Throws InputError, which names the file.
  [[noreturn]] void refuse_as_damaged(std::string_view damage) const;

 private:
  void read_summary(bool live);
  void find_damage();
  void read_contents(Sweep& sweep, std::int64_t segments);
  Sweep read_sweep(const Rows& row, bool with_samples, bool even_if_left_out);

  std::string name_;
  std::unique_ptr<Database> database_;
  std::shared_ptr<StoredSignals> signals_;
  SessionSummary summary_;
  Timeline timeline_;
};

}  // namespace photorig

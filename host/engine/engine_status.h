// What an engine, or a replay, tells its clients. All are values, which other threads may keep.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "host/engine/bench_state.h"
#include "host/engine/stored_tables.h"
#include "host/recording/resting_watch.h"
#include "host/session/format.h"
#include "protocols/control/rig_messages.h"
#include "protocols/control/words.h"

namespace photorig {

// Of an average: enough for a plot on a screen, and for one that is drawn anew after each sweep.
inline constexpr std::size_t kDisplayPoints = 400;
inline constexpr Detail kRunningDetail = {.latest_only = true, .max_points = 200};
// About 300 MB of JSON.
inline constexpr std::size_t kMostRowsAnAnswer = 2'000'000;

// A request that makes no sense in the present state.
class StateError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct JobReport {
  std::shared_ptr<const AnalysisSetup> setup;
  RunState state = RunState::kQueued;
  std::int64_t sweeps = 0;
  std::int64_t rejected_sweeps = 0;
  double remaining_s = 0;
  std::string cell;
};

struct RunReport {
  int id = 0;
  std::filesystem::path path;
  RunState state = RunState::kRunning;
  std::string failure;
  std::int64_t samples = 0;
  std::int64_t lost_samples = 0;
  bool stays_open = false;
  bool keeps_awake = false;
  About about;  // with the present cell
  std::vector<JobReport> jobs;
};

struct ResultsReport {
  int run = 0;
  std::filesystem::path session;
  JobReport job;
  std::shared_ptr<const StoredTables> tables;
};

struct LightReport {
  // The board and every device on its own port are known to give no light.
  bool dark = true;
  // Which device could not be told to put its light out, if one could not.
  std::string doubt;
  // Not dark yet, only because a device has still to answer.
  bool going_dark = false;
  // The LEDs that no stop puts out, with their safe levels.
  std::string standing;
};

// As a session stores it.
inline Event event_of(EventKind kind, std::string text = {}, std::optional<double> value = {},
                      bool confirmed = false) {
  return {std::string(word_of(kind)), std::move(text), value, confirmed};
}
// Of the end of an experiment or a session.
inline Event event_of(EventKind kind, RunState state) {
  return event_of(kind, std::string(word_of(state)));
}

struct EventReport {
  Event event;
  int run = 0;                           // none outside a session
  std::optional<ResultsReport> results;  // of experiment_finished
  std::optional<RunReport> session;      // of session_closed, with the light as it left it
  LightReport light;
};

struct SweepReport {
  std::int64_t sweep = 0;
  int condition = 0;
  std::string status;
  ResultsReport results;
};

// It is called on the engine's loop, and must return at once.
class EngineObserver {
 public:
  virtual ~EngineObserver() = default;
  virtual void on_trace(const Apparatus& apparatus, SampleIndex first,
                        std::span<const std::uint16_t> codes) = 0;
  // These two come in order, and only once the disk has what they tell of.
  virtual void on_event(EventReport report) = 0;
  virtual void on_sweep(SweepReport report) = 0;
  // If not, on_sweep() may be left out.
  virtual bool wants_sweeps() const { return true; }
  // Whether much of what it was told has yet to be passed on. Only a replay can wait for that.
  virtual bool is_behind() const { return false; }
};

struct ResponseReport {
  ResponseReport() = default;
  explicit ResponseReport(const RestingWatch& watch)
      : resting(watch.resting()),
        drift_per_min(watch.drift_per_min()),
        clipping(watch.clipping()) {}

  std::optional<double> resting;
  std::optional<double> drift_per_min;
  bool clipping = false;
};

struct EngineStatus {
  Activity activity = Activity::kIdle;
  std::string rig;
  Apparatus apparatus;
  ResponseReport response;
  std::string fault;
  std::string prompt;
  std::optional<RunReport> run;
  std::optional<JobReport> job;
  std::vector<JobReport> waiting;
  double elapsed_s = 0;    // of the present session, by its samples
  double saved_s = 0;      // of those, on the disk
  double remaining_s = 0;  // of all that is queued
  double played_s = 0;     // since the queue was last empty
  bool recording = false;
  bool busy_by_hand = false;
  bool replay = false;
  bool cell_lost = false;
  std::optional<double> criterion;
  std::int64_t damaged_frames = 0;
  DeviceStates instruments;
  DeviceStates bench;
  LightReport light;
  std::optional<message::Hunt> hunt;
  std::optional<double> cell_age_s;
};

}  // namespace photorig

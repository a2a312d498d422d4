// Plays a session to the daemon's clients as it was recorded: the trace, the events, and each sweep
// through the analysis that it went through then.
#pragma once

#include <filesystem>
#include <optional>

#include "host/engine/run.h"
#include "host/methods/analysed_session.h"

namespace photorig {

class Replay {
 public:
  // It begins paused. `speed` may be infinite. Throws InputError.
  Replay(EventLoop& loop, const std::filesystem::path& session, double speed,
         EngineObserver& observer);

  // Plays the session, and then stays until shut_down().
  Task<> work();

  void pause() { set_paused(true); }
  void resume() { set_paused(false); }
  void stop();
  Task<> settle();
  void shut_down();

  Task<ResultsReport> results(std::optional<std::int64_t> experiment, Detail detail);
  static void after_telling(const std::function<void()>& action) { action(); }
  EngineStatus status() const;
  const Run* latest_run() const { return &run_; }

 private:
  void set_paused(bool paused);
  Task<> play();
  void play_block(SampleIndex end);
  void play_sweep();
  void play_event(const Event& event);
  void finish_job(RunState state);
  Job& job(int number);
  ResultsReport results_of(const Job& job, const Detail& detail,
                           std::size_t most_rows = StoredTables::kAnyRows) const;

  EventLoop& loop_;
  AnalysedSession session_;
  double speed_;
  EngineObserver& observer_;
  Signal changed_;
  Run run_;
  Apparatus apparatus_;
  RestingWatch response_;
  DeviceStates instruments_;
  std::optional<Sweep> next_sweep_;
  std::int64_t sweep_count_ = 0;
  Job* job_ = nullptr;
  bool paused_ = true;
  bool over_ = false;
  bool shutting_down_ = false;
};

}  // namespace photorig

// Runs the queued experiments in turn on the rig, and records the stream. Requests only leave word;
// work() alone gives the devices their commands, except to make them dark. Its loop feeds the
// board, and so does nothing slow: planning, the disk and the analyses are on other threads.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/engine/live_results.h"
#include "host/engine/planner.h"
#include "host/engine/response_watch.h"
#include "host/engine/rig_keeper.h"
#include "host/engine/session_queue.h"

namespace photorig {

struct QueuedReport {
  RunReport session;
  int first_experiment = 0;  // of those that the request queued
};

struct FitChoice;

class Engine final : private StreamListener {
 public:
  Engine(EventLoop& loop, OpenedRig opened, EngineObserver& observer, EngineOptions options = {});

  // Throws DeviceError.
  Task<> connect() { return keeper_.connect(); }
  // Works through the queue until shut_down().
  Task<> work();

  Planner planner() const { return {opened_.rig, apparatus().board, criterion_}; }
  // These check every experiment against the rig before they change anything, and throw InputError.
  // That takes time, and a stop() meanwhile counts for them too. run() creates a session; queue()
  // adds to the newest one that is still open.
  Task<QueuedReport> run(std::vector<SourceText> experiments, SessionOrder session);
  Task<QueuedReport> queue(std::vector<SourceText> experiments);
  Task<> replace(std::int64_t experiment, SourceText source, bool keeps_number);
  void cancel(std::int64_t experiment);
  void reorder(const std::vector<std::int64_t>& experiments) { sessions_.reorder(experiments); }

  // A session that records between experiments too, until close().
  Task<RunReport> open(SessionOrder session);
  void close();

  // Both make the light safe at once. stop() also cancels all that is queued.
  void pause();
  void stop();
  void resume();
  // Ends the experiment under way as stopped, and returns once it has. The queue goes on, unless it
  // is paused.
  Task<> skip();
  // Answers the prompt in the status.
  void confirm() { keeper_.confirm_prompt(); }
  // Returns when the light is as safe as it can be made after pause(), and the experiments have
  // ended after stop().
  Task<> settle();
  void shut_down();
  void shut_down_when_idle();

  // These return once it is on the disk.
  Task<> note(std::string text) { return sessions_.note(std::move(text)); }
  Task<> describe(About about) { return sessions_.describe(std::move(about)); }
  Task<> rename_cell(const std::string& cell, const std::string& name);
  Task<> keep_fit(const FitChoice& choice, bool keep);
  // With `ends_experiment`, one that is under way ends as stopped, and the others wait for
  // resume().
  Task<> new_cell(std::string name, bool ends_experiment);
  // The same, but these take the place of all that waits, and begin at once. They are checked
  // first.
  Task<> new_cell(std::string name, bool ends_experiment, std::vector<SourceText> experiments);
  // Takes sweeps out of the open session's results, or puts them back.
  Task<> judge(std::vector<std::int64_t> sweeps, bool keep) {
    return results_.judge(std::move(sweeps), keep);
  }
  Task<> move_marker(MarkerMove move) { return results_.move_marker(std::move(move)); }
  // Of the latest run.
  Task<ResultsReport> results(std::optional<std::int64_t> experiment, Detail detail) {
    return results_.report(experiment, detail);
  }
  // Calls `action` once the observer has been told of all that has happened so far.
  void after_telling(std::function<void()> action) {
    sessions_.announcer().add({}, std::move(action));
  }

  // Returns at once.
  void order(const HandOrder& order) { keeper_.order(order); }
  void hunt(const call::Hunt& asked) { keeper_.hunt(asked); }
  void set_criterion(double criterion);

  EngineStatus status() const;
  const Apparatus& apparatus() const { return keeper_.apparatus(); }
  std::vector<std::string> warnings() const { return keeper_.rig().warnings(); }
  // The open session that is being recorded, or else the last one closed.
  const Run* latest_run() const { return sessions_.latest(); }

 private:
  Task<PlannedJobs> make_jobs(std::vector<SourceText> experiments, std::size_t first_number);
  Task<PlannedJobs> make_jobs_for_queue(std::vector<SourceText> experiments, std::int64_t stops);
  void tell_left_out(Run& run, std::vector<std::string> left_out);
  void declare_cell(std::string name);

  Task<> record(Run& run);
  Task<> run_job(Run& run, Job& job);
  Task<> warn_of_full_disk(Run& run, const Job& job);
  Task<bool> play(TrialRunner& runner, Run& run, const Job& job);
  Task<Outcome> keep_sweep(Run& run, Job& job, Sweep sweep);
  Task<> finish_job(Run& run, Job& job, RunState ending);
  void pause_for_lost_cell(Run& run);

  void on_samples(SampleIndex first, std::span<const std::uint16_t> codes) override;
  void on_lost_samples(SampleIndex first, std::int64_t count) override;
  void on_mark(const Mark& mark) override;
  void on_lost_marks() override;
  void on_progress(SegmentNumber first_unfinished) override;
  void watch_disk(Run& run);

  EventLoop& loop_;
  OpenedRig opened_;
  EngineObserver& observer_;
  const bool is_for_one_run_;
  Signal changed_;
  Turns submitting_;
  EngineState state_;
  SessionQueue sessions_;
  RigKeeper keeper_;
  ResponseWatch response_;
  // After the sessions, so that its thread has ended before they do.
  LiveResults results_;
  std::optional<double> criterion_;
  bool paused_for_this_loss_ = false;
};

}  // namespace photorig

// Owns the rig and the queue of experiments: records the stream, runs each experiment in turn, and
// feeds its analysis. Requests only leave word; work() alone gives the devices their commands,
// except to make them dark. Its loop feeds the board, and so does nothing slow: planning, the disk
// and the analyses are on other threads.
#pragma once

#include <deque>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "host/engine/announcer.h"
#include "host/engine/cell_watch.h"
#include "host/engine/hand_control.h"
#include "host/engine/live_rig.h"
#include "host/engine/opened_rig.h"
#include "host/engine/other_thread.h"
#include "host/engine/planner.h"
#include "host/engine/trial_runner.h"

namespace photorig {

struct EngineOptions {
  // An experiment is given up if a lost device is not back within this time.
  std::optional<double> patience_s;
  // Whether the wedge goes to its dense end when the queue is empty.
  bool parks_wedge = false;
  // The daemon was started for one run, which a stop forestalls if it comes first.
  bool is_for_one_run = false;
};

struct SessionOrder {
  std::filesystem::path path;
  About about;
  bool pause_on_lost_cell = false;
};

class Engine final : private StreamListener {
 public:
  Engine(EventLoop& loop, OpenedRig opened, EngineObserver& observer, EngineOptions options = {});

  // Throws DeviceError.
  Task<> connect();
  // Works through the queue until shut_down().
  Task<> work();

  Planner planner() const { return {opened_.rig, streaming_->board, criterion_}; }
  // These check every experiment against the rig before they change anything, and throw InputError.
  // That takes time, and a stop() meanwhile counts for them too. run() creates a session; queue()
  // adds to the newest one that is still open.
  Task<RunReport> run(std::vector<SourceText> experiments, SessionOrder session);
  Task<RunReport> queue(std::vector<SourceText> experiments);
  Task<> replace(std::int64_t experiment, SourceText source);
  void cancel(std::int64_t experiment);
  void reorder(const std::vector<std::int64_t>& experiments);

  // A session that records between experiments too, until close().
  Task<RunReport> open(SessionOrder session);
  void close();

  // Both make the light safe at once. stop() also cancels all that is queued.
  void pause();
  void stop();
  void resume();
  // Answers the prompt in the status.
  void confirm();
  // Returns when the light is as safe as it can be made after pause(), and the experiments have
  // ended after stop().
  Task<> settle();
  void shut_down();
  void shut_down_when_idle();

  // These return once it is on the disk.
  Task<> note(std::string text);
  Task<> describe(About about);
  // With `ends_experiment`, one that is under way ends as stopped, and the others wait for
  // resume().
  Task<> new_cell(std::string name, bool ends_experiment);
  // Takes sweeps out of the open session's results, or puts them back.
  Task<> judge(std::vector<std::int64_t> sweeps, bool keep);
  // Of the latest run.
  Task<ResultsReport> results(std::optional<std::int64_t> experiment, Detail detail);
  // Calls `action` once the observer has been told of all that has happened so far.
  void after_telling(std::function<void()> action) { announcer_.add({}, std::move(action)); }

  // Returns at once.
  void order(const HandOrder& order);
  void set_criterion(double criterion);

  EngineStatus status() const;
  const Apparatus& apparatus() const { return *streaming_; }
  std::vector<std::string> warnings() const { return rig_.warnings(); }
  // The open session that is being recorded, or else the last one closed.
  const Run* latest_run() const;

 private:
  struct PromptDismissed : std::exception {};

  void check_room_for_run() const;
  Task<std::unique_ptr<Run>> create_run(SessionOrder session);
  Run& admit(std::unique_ptr<Run> run);
  Task<Jobs> make_jobs(std::vector<SourceText> experiments, std::size_t first_number);
  Task<Jobs> make_jobs_for_queue(std::vector<SourceText> experiments, std::int64_t stops);
  // Both throw StateError if there is none.
  Run& open_run();
  Run& queueing_run();
  bool has_work() const;
  void cancel(Run& run, Job& job);
  void stop(Run& run);

  Task<> record(Run& run);
  Task<> close_file(Run& run);
  Task<> run_job(Run& run, Job& job);
  Task<> finish_job(Run& run, Job& job, std::string_view ending);
  Task<bool> play(TrialRunner& runner, Run& run);
  Task<> prepare(Run& run);
  bool job_goes_on(const Run& run) const { return run.goes_on() && !job_stopped_; }
  Task<> stream_for(Run& run, const Apparatus& apparatus);
  Task<> stream_as_usual(Run& run);
  void keep_segments(SegmentNumber first, const Segments& segments);

  Task<Outcome> keep_sweep(Sweep arrived);
  Task<std::shared_ptr<const StoredTables>> tables_of(Job& job, Detail detail,
                                                      std::size_t most_rows);
  Task<> analyse_again(Run& run, std::vector<Event> verdicts);

  // What is done while no experiment plays: one step of it, or else a wait for a change.
  Task<> attend();
  Task<> obey_hand();
  Task<> park_wedge();
  Task<> confirm_dark();
  Task<> start_rig();
  Task<> reconnect();
  void lose_rig(const std::string& cause);
  bool may_wait_for_rig() const;
  Task<> await_lost_board();
  LightReport light() const;
  std::string cap_fault() const;

  Task<> ask_user(std::string request);
  void tell(Run* run, Event event) { tell(run, EventReport{std::move(event)}); }
  void tell(Run* run, EventReport report);
  void warn(Run* run, std::string text) { tell(run, Event{"warning", std::move(text)}); }
  void halt_all();
  Run* recording() const { return current_ != nullptr && current_->recording ? current_ : nullptr; }

  void on_samples(SampleIndex first, std::span<const std::uint16_t> codes) override;
  void on_lost_samples(SampleIndex first, std::int64_t count) override;
  void on_mark(const Mark& mark) override;
  void on_lost_marks() override;
  void on_progress(SegmentNumber first_unfinished) override;
  void on_board_change();
  void watch_response(SampleIndex first, std::span<const std::uint16_t> codes);
  void watch_disk(Run& run);
  void forget_cell();
  void pause_for_lost_cell(Run& run);

  EventLoop& loop_;
  OpenedRig opened_;
  EngineObserver& observer_;
  EngineOptions options_;
  Signal changed_;
  Turns submitting_;
  Turns judging_;
  Announcer announcer_;
  LiveRig rig_;
  HandControl hand_;
  BenchState bench_;
  RestingWatch response_;
  CellWatch cell_;
  JumpWatch jumps_;
  std::optional<Apparatus> streaming_;
  std::deque<std::unique_ptr<Run>> runs_;
  std::shared_ptr<Run> last_run_;
  // After the runs, so that it has ended before they do.
  WorkThread analyst_;
  // The sweeps that have come since analyses began to be made anew.
  std::optional<std::vector<std::shared_ptr<const Sweep>>> late_sweeps_;
  Run* current_ = nullptr;
  Job* job_ = nullptr;
  TrialRunner* runner_ = nullptr;
  int runs_made_ = 0;
  std::int64_t halts_ = 0;  // that the engine itself has ordered
  std::int64_t stops_ = 0;
  std::int64_t sound_sweeps_ = 0;
  double played_s_ = 0;
  std::optional<double> criterion_;
  std::string fault_;
  WallTime fault_time_;
  WallTime next_attempt_;
  double last_sample_uptime_s_ = 0;
  std::string prompt_;
  bool wedge_homed_ = false;
  bool wedge_left_by_job_ = false;
  bool paused_ = false;
  bool playing_ = false;
  bool unconfirmed_dark_ = false;  // after light by hand
  bool job_stopped_ = false;
  bool clipping_told_ = false;  // in this experiment
  bool slow_disk_told_ = false;
  bool paused_for_this_loss_ = false;
  bool shutting_down_ = false;
  bool ends_when_idle_ = false;
};

}  // namespace photorig

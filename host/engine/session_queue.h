// The sessions that are open, the experiments that wait in them, and the telling of what happens:
// to the session first, and to the clients once it is saved. It knows no device.
#pragma once

#include <deque>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "host/engine/announcer.h"
#include "host/engine/engine_state.h"
#include "host/engine/opened_rig.h"
#include "host/engine/run.h"

namespace photorig {

struct SessionOrder {
  std::filesystem::path path;
  About about;
  bool pause_on_lost_cell = false;
};

class SessionQueue {
 public:
  // `halt` is called when the disk fails under the present session.
  SessionQueue(EventLoop& loop, const EngineState& state, EngineObserver& observer,
               std::function<void()> halt);

  // Makes the file. The session is not in the queue until admit().
  Task<std::unique_ptr<Run>> create(SessionOrder session, const OpenedRig& opened,
                                    Apparatus apparatus);
  Run& admit(std::unique_ptr<Run> run);
  void add_jobs(Run& run, Jobs jobs);
  void replace(std::int64_t experiment, Jobs replacement);
  // It takes the place of the one of its number, which must be waiting.
  void edit(std::unique_ptr<Job> edited);
  void cancel(std::int64_t experiment);
  void cancel_waiting(Run& run);
  void reorder(const std::vector<std::int64_t>& experiments);
  void stop(Run& run);
  void stop_all();
  // Those that are still going on.
  void end_all(RunState state);

  // These return once it is on the disk.
  Task<> note(std::string text);
  Task<> describe(About about);

  // The first session is the present one from take_up_first() until retire_present().
  Run& take_up_first();
  Task<> close_file(Run& run);
  // Returns the session that was the last closed until now.
  std::shared_ptr<Run> retire_present();

  void tell(Run* run, Event event) { tell(run, EventReport{std::move(event)}); }
  void tell(Run* run, EventReport report);
  void warn(Run* run, std::string text) {
    tell(run, event_of(EventKind::kWarning, std::move(text)));
  }
  void warn_of_each(Run* run, std::vector<std::string> texts);
  Announcer& announcer() { return announcer_; }

  bool empty() const { return runs_.empty(); }
  bool has_work() const;
  bool has_had_sessions() const { return runs_made_ > 0; }
  // Each is null if there is none.
  Run* first() const { return runs_.empty() ? nullptr : runs_.front().get(); }
  Run* present() const { return present_; }
  Run* recording() const { return present_ != nullptr && present_->recording ? present_ : nullptr; }
  Run* last_closed() const { return last_closed_.get(); }
  Run* latest() const { return runs_.empty() ? last_closed() : first(); }
  // Both throw StateError if there is none.
  Run& open_run() const;
  Run& queueing_run() const;

  void count_played(double seconds) { played_s_ += seconds; }
  // The sessions' and the queue's part of it.
  void fill(EngineStatus& status) const;

 private:
  void check_room() const;
  void cancel(Run& run, Job& job);

  EventLoop& loop_;
  const EngineState& state_;
  EngineObserver& observer_;
  std::function<void()> halt_;
  Announcer announcer_;
  std::deque<std::unique_ptr<Run>> runs_;
  Run* present_ = nullptr;
  std::shared_ptr<Run> last_closed_;
  int runs_made_ = 0;
  double played_s_ = 0;  // since the queue was last empty
};

}  // namespace photorig

// Pausing, stopping, and what clients add to the open session.
#include <fmt/format.h>

#include "host/engine/engine.h"

namespace photorig {

void Engine::halt_all() {
  ++halts_;
  hand_.forget();
  if (hand_.take_used()) unconfirmed_dark_ = true;
  rig_.darken();
  changed_.notify();
}

void Engine::pause() {
  halt_all();
  if (!has_work()) throw StateError("nothing is running");
  if (!std::exchange(paused_, true)) tell(runs_.front().get(), Event{"paused"});
}

void Engine::resume() {
  if (!has_work()) throw StateError("nothing is running");
  if (!fault_.empty()) throw StateError(fmt::format("the rig is not connected yet: {}", fault_));
  if (std::exchange(paused_, false)) tell(runs_.front().get(), Event{"resumed"});
  changed_.notify();
}

void Engine::stop() {
  halt_all();
  paused_ = false;
  job_stopped_ = true;
  ++stops_;
  for (const std::unique_ptr<Run>& run : runs_) {
    if (run->goes_on()) stop(*run);
  }
}

void Engine::stop(Run& run) {
  if (!run.stays_open) run.state = run_state::kStopped;
  tell(&run, Event{"stopped"});
  while (!run.waiting.empty()) cancel(run, *run.waiting.front());
}

void Engine::confirm() {
  if (prompt_.empty()) throw StateError("nothing is waiting to be confirmed");
  prompt_.clear();
  changed_.notify();
}

Task<> Engine::settle() {
  while ((paused_ && playing_) || (unconfirmed_dark_ && fault_.empty()) || rig_.is_darkening() ||
         (job_stopped_ && job_ != nullptr) || (!runs_.empty() && !runs_.front()->goes_on())) {
    co_await changed_.wait();
  }
  co_await await_lost_board();
}

void Engine::shut_down() {
  shutting_down_ = true;
  const bool cuts_short = has_work();
  stop();
  for (const std::unique_ptr<Run>& run : runs_) {
    if (run->goes_on()) run->state = cuts_short ? run_state::kStopped : run_state::kDone;
  }
  shut_down_when_idle();
}

void Engine::shut_down_when_idle() {
  ends_when_idle_ = true;
  changed_.notify();
}

Task<> Engine::note(std::string text) {
  if (runs_.empty() || runs_.front()->closing) {
    throw StateError("no session is open, so the note has nowhere to go");
  }
  Run& run = *runs_.front();
  tell(&run, Event{"note", std::move(text)});
  co_await run.recorder->sync();
}

Task<> Engine::describe(About about) {
  Run& run = open_run();
  // The session's own key names its first cell, and an event each later one.
  if (about.cell != run.cells.latest()) {
    run.cells.rename_latest(about.cell);
    if (run.cells.count() > 1) tell(&run, Event{"cell_renamed", about.cell});
  }
  if (run.cells.count() > 1) about.cell = run.about.cell;
  run.about = about;
  run.recorder->add([about](SessionWriter& file) { file.describe(about); });
  co_await run.recorder->sync();
}

Task<> Engine::new_cell(std::string name, bool ends_experiment) {
  open_run();
  if (ends_experiment && job_ != nullptr) {
    pause();
    job_stopped_ = true;
    co_await settle();
  }
  Run& run = open_run();
  if (job_ != nullptr) {
    throw StateError("an experiment is under way, and would mix two cells. Stop it first");
  }
  run.cells.add(std::move(name));
  forget_cell();
  tell(&run, Event{"new_cell", run.cells.latest()});
  co_await run.recorder->sync();
}

const Run* Engine::latest_run() const {
  return runs_.empty() ? last_run_.get() : runs_.front().get();
}

EngineStatus Engine::status() const {
  EngineStatus status{.state = "idle",
                      .rig = opened_.sources.rig.name,
                      .apparatus = *streaming_,
                      .response = ResponseReport(response_),
                      .fault = fault_,
                      .prompt = prompt_,
                      .played_s = played_s_,
                      .busy_by_hand = hand_.busy(),
                      .cell_lost = cell_.lost(),
                      .criterion = criterion_,
                      .damaged_frames = rig_.board().damaged_frames(),
                      .light = light()};
  if (!runs_.empty()) {
    const Run& run = *runs_.front();
    if (has_work() || !run.stays_open) status.state = paused_ ? "paused" : "running";
    status.run = run.report();
    status.elapsed_s = run.elapsed_s;
    status.recording = run.recording && run.recorder->failure().empty() && fault_.empty();
    const std::int64_t unsaved = run.recorder ? run.recorder->unsaved_samples() : 0;
    status.saved_s = std::max(0.0, run.elapsed_s - streaming_->seconds(unsaved));
  }
  if (fault_.empty()) {
    status.instruments = rig_.states();
    status.bench = bench_.states(opened_.rig, rig_.states(), wedge_homed_);
  } else {
    status.state = "fault";
  }
  if (job_ != nullptr) {
    status.job = current_->report(*job_);
    status.remaining_s = status.job->remaining_s = runner_ != nullptr ? runner_->remaining_s() : 0;
  }
  for (const std::unique_ptr<Run>& run : runs_) {
    const std::string cell = run->cells.latest();
    for (const Job* job : run->waiting) {
      status.waiting.push_back({job->setup, job->state, 0, 0, job->planned_s, cell});
      status.remaining_s += job->planned_s;
    }
  }
  return status;
}

}  // namespace photorig

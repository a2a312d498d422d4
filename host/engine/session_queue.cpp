#include "host/engine/session_queue.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "drivers/terminal_line.h"
#include "host/engine/other_thread.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kMostWaitingRuns = 100;

}  // namespace

SessionQueue::SessionQueue(EventLoop& loop, const EngineState& state, EngineObserver& observer,
                           std::function<void()> halt)
    : loop_(loop), state_(state), observer_(observer), halt_(std::move(halt)), announcer_(loop) {}

void SessionQueue::check_room() const {
  if (state_.shutting_down()) throw StateError("the daemon is shutting down");
  if (!runs_.empty() && runs_.back()->stays_open && runs_.back()->goes_on()) {
    throw StateError(
        fmt::format("{} is open. Queue in it, or close it first", runs_.back()->path.string()));
  }
  if (runs_.size() >= kMostWaitingRuns) {
    throw StateError(fmt::format("at most {} sessions may wait", kMostWaitingRuns));
  }
}

Task<std::unique_ptr<Run>> SessionQueue::create(SessionOrder session, const OpenedRig& opened,
                                                Apparatus apparatus) {
  check_room();
  auto made = std::make_unique<Run>();
  Run& run = *made;
  std::unique_ptr<SessionWriter> writer;
  const std::function<void()> create_file = [&] {
    const std::string name = session.path.string();
    if (const std::string holder = lock_holder(name); !holder.empty()) {
      throw InputError(fmt::format("{}: the file exists, and is in use by {}", name, holder));
    }
    writer = std::make_unique<SessionWriter>(session.path, opened.sources, apparatus);
    run.awake = std::make_unique<StayAwake>();
  };
  co_await on_other_thread(loop_, create_file);
  run.path = session.path;
  run.about = session.about;
  run.cells = CellNames(session.about.cell);
  run.pauses_on_lost_cell = session.pause_on_lost_cell;
  Recorder::Hooks hooks{[this] { announcer_.announce_settled(); },
                        [this, &run](std::string text) { warn(&run, std::move(text)); },
                        [this, &run](const std::string& cause) {
                          run.fail(cause);
                          if (&run == present_) halt_();
                        }};
  run.recorder =
      std::make_unique<Recorder>(loop_, run.path.string(), std::move(writer),
                                 kPairChannels + opened.rig.inputs.size(), std::move(hooks));
  run.recorder->add([about = run.about, spectrum = opened.cell_spectrum](SessionWriter& file) {
    file.describe(about);
    if (spectrum) file.add_file("cell_spectrum", *spectrum);
  });
  co_return made;
}

Run& SessionQueue::admit(std::unique_ptr<Run> run) {
  if (!has_work()) played_s_ = 0;
  run->id = ++runs_made_;
  return *runs_.emplace_back(std::move(run));
}

void SessionQueue::add_jobs(Run& run, Jobs jobs) {
  if (!has_work()) played_s_ = 0;
  run.add_jobs(std::move(jobs));
}

void SessionQueue::replace(std::int64_t experiment, Jobs replacement) {
  Run& run = queueing_run();
  Job* old = *run.find_waiting(experiment);
  run.add_jobs(std::move(replacement));
  std::swap(*run.find_waiting(experiment), run.waiting.back());
  cancel(run, *old);
}

void SessionQueue::edit(std::unique_ptr<Job> edited) {
  Run& run = queueing_run();
  Event event{"experiment_edited", edited->setup->experiment.source.name};
  event.experiment = edited->number();
  run.supersede(std::move(edited));
  tell(&run, std::move(event));
}

void SessionQueue::cancel(std::int64_t experiment) {
  Run& run = queueing_run();
  cancel(run, **run.find_waiting(experiment));
}

void SessionQueue::cancel_waiting(Run& run) {
  while (!run.waiting.empty()) cancel(run, *run.waiting.front());
}

void SessionQueue::cancel(Run& run, Job& job) {
  run.take_up(job);
  run.set_state(job, RunState::kCancelled);
  Event event = event_of(EventKind::kExperimentCancelled, job.setup->experiment.source.name);
  event.experiment = job.number();
  tell(&run, std::move(event));
}

void SessionQueue::reorder(const std::vector<std::int64_t>& experiments) {
  Run& run = queueing_run();
  std::map<std::int64_t, std::size_t> places;
  for (const Job* job : run.waiting) places[job->number()] = experiments.size();
  for (std::size_t place = 0; const std::int64_t number : experiments) {
    if (!places.contains(number)) run.find_waiting(number);
    places[number] = std::min(places[number], place++);
  }
  std::ranges::stable_sort(run.waiting, {}, [&](const Job* job) { return places[job->number()]; });
}

void SessionQueue::stop(Run& run) {
  if (!run.stays_open) run.state = RunState::kStopped;
  tell(&run, event_of(EventKind::kStopped));
  cancel_waiting(run);
}

void SessionQueue::stop_all() {
  for (const std::unique_ptr<Run>& run : runs_) {
    if (run->goes_on()) stop(*run);
  }
}

void SessionQueue::end_all(RunState state) {
  for (const std::unique_ptr<Run>& run : runs_) {
    if (run->goes_on()) run->state = state;
  }
}

Task<> SessionQueue::note(std::string text) {
  if (runs_.empty() || runs_.front()->closing) {
    throw StateError("no session is open, so the note has nowhere to go");
  }
  Run& run = *runs_.front();
  tell(&run, event_of(EventKind::kNote, std::move(text)));
  co_await run.recorder->sync();
}

Task<> SessionQueue::describe(About about) {
  Run& run = open_run();
  // The session's own key names its first cell, and an event each later one.
  if (about.cell != run.cells.latest()) {
    run.cells.rename_latest(about.cell);
    if (run.cells.count() > 1) tell(&run, event_of(EventKind::kCellRenamed, about.cell));
  }
  if (run.cells.count() > 1) about.cell = run.about.cell;
  run.about = about;
  run.recorder->add([about](SessionWriter& file) { file.describe(about); });
  co_await run.recorder->sync();
}

Run& SessionQueue::take_up_first() {
  present_ = runs_.front().get();
  return *present_;
}

Task<> SessionQueue::close_file(Run& run) {
  run.recording = false;
  run.closing = true;
  try {
    Task<> closing = run.recorder->close(std::string(word_of(run.state)));
    co_await std::move(closing);
  } catch (const std::exception& error) {
    run.fail(error.what());
  }
  run.recorder->detach();
  std::unique_ptr<Recorder> recorder = std::move(run.recorder);
  std::unique_ptr<StayAwake> awake = std::move(run.awake);
  const std::function<void()> let_go = [&] {
    recorder.reset();
    awake.reset();
  };
  co_await on_other_thread(loop_, let_go);
  co_await announcer_.await_all();
}

std::shared_ptr<Run> SessionQueue::retire_present() {
  present_ = nullptr;
  std::shared_ptr<Run> earlier = std::exchange(last_closed_, std::move(runs_.front()));
  runs_.pop_front();
  return earlier;
}

void SessionQueue::tell(Run* run, EventReport report) {
  Event& event = report.event;
  event.utc = utc_now();
  if (run == present_ && state_.job() != nullptr && event.experiment == 0) {
    event.experiment = state_.job()->number();
  }
  Recorder::Receipt receipt;
  if (run != nullptr) {
    report.run = run->id;
    event.sample = run->next_sample;
  }
  if (run != nullptr && !run->closing) {
    run->recorder->add([event](SessionWriter& file) { file.add_event(event); });
    receipt = run->recorder->save();
  }
  // What a failed disk did not take is told all the same, since that is how its failure is heard
  // of.
  announcer_.add(std::move(receipt), [this, report = std::move(report)]() mutable {
    observer_.on_event(std::move(report));
  });
}

void SessionQueue::warn_of_each(Run* run, std::vector<std::string> texts) {
  for (std::string& text : texts) {
    if (!text.empty()) warn(run, std::move(text));
  }
}

bool SessionQueue::has_work() const {
  return state_.job() != nullptr ||
         std::ranges::any_of(runs_, [](const auto& run) { return !run->waiting.empty(); });
}

Run& SessionQueue::open_run() const {
  if (runs_.empty() || !runs_.front()->goes_on()) throw StateError("no session is open");
  return *runs_.front();
}

Run& SessionQueue::queueing_run() const {
  if (runs_.empty() || !runs_.back()->goes_on()) {
    throw StateError("no session is open to queue in. Name a new one");
  }
  return *runs_.back();
}

void SessionQueue::fill(EngineStatus& status) const {
  status.played_s = played_s_;
  if (const Run* run = first()) {
    if (has_work() || !run->stays_open) {
      status.activity = state_.paused() ? Activity::kPaused : Activity::kRunning;
    }
    status.run = run->report();
    status.elapsed_s = run->elapsed_s;
    status.cell_age_s = run->clock_s() - run->cell_began_s;
    status.recording = run->recording && run->recorder->failure().empty();
    const std::int64_t unsaved = run->recorder ? run->recorder->unsaved_samples() : 0;
    status.saved_s = std::max(0.0, run->elapsed_s - status.apparatus.seconds(unsaved));
  }
  if (state_.job() != nullptr) status.job = present_->report(*state_.job());
  for (const std::unique_ptr<Run>& run : runs_) {
    const std::string cell = run->cells.latest();
    for (const Job* job : run->waiting) {
      status.waiting.push_back({job->setup, job->state, 0, 0, job->planned_s, cell});
      status.remaining_s += job->planned_s;
    }
  }
}

}  // namespace photorig

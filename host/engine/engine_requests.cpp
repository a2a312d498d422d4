// What clients may ask of the engine.
#include <fmt/format.h>

#include <cmath>

#include "host/engine/engine.h"
#include "host/engine/trial_runner.h"
#include "host/recipes/recipe.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr const char* kWouldMixCells =
    "an experiment is under way, and would mix two cells. Stop it first";

// Without the rig the next experiment would fail, and take the queue with it.
void require_rig(const RigKeeper& keeper) {
  if (!keeper.is_lost()) return;
  throw StateError(fmt::format("the rig is not connected yet: {}", keeper.fault()));
}

}  // namespace

Task<PlannedJobs> Engine::make_jobs(std::vector<SourceText> experiments, std::size_t first_number) {
  PlannedJobs planned;
  const std::function<void()> plan = [&, planner = planner()] {
    planned = planner.make_jobs(experiments, first_number);
  };
  co_await on_other_thread(loop_, plan);
  co_return planned;
}

// `stops` is the count from when the request came. The caller has the turn to submit.
Task<PlannedJobs> Engine::make_jobs_for_queue(std::vector<SourceText> experiments,
                                              std::int64_t stops) {
  PlannedJobs planned =
      co_await make_jobs(std::move(experiments), sessions_.queueing_run().jobs.size() + 1);
  if (stops != state_.stops()) throw StateError("a stop came meanwhile, so nothing was queued");
  co_return planned;
}

void Engine::tell_left_out(Run& run, std::vector<std::string> left_out) {
  for (std::string& text : left_out) {
    sessions_.tell(&run, Event{std::string(kLeftOutEvent), std::move(text)});
  }
}

Task<QueuedReport> Engine::run(std::vector<SourceText> experiments, SessionOrder session) {
  const std::int64_t stops = state_.stops();
  if (is_for_one_run_ && !sessions_.has_had_sessions() && stops > 0) {
    throw StateError("stopped before the first experiment");
  }
  const std::shared_ptr<void> turn = co_await submitting_.take();
  PlannedJobs planned = co_await make_jobs(std::move(experiments), 1);
  std::unique_ptr<Run> made = co_await sessions_.create(std::move(session), opened_, apparatus());
  Run& run = sessions_.admit(std::move(made));
  sessions_.add_jobs(run, std::move(planned.jobs));
  tell_left_out(run, std::move(planned.left_out));
  if (stops != state_.stops()) sessions_.stop(run);
  changed_.notify();
  QueuedReport report{run.report(), 1};
  co_return report;
}

Task<QueuedReport> Engine::queue(std::vector<SourceText> experiments) {
  const std::int64_t stops = state_.stops();
  const std::shared_ptr<void> turn = co_await submitting_.take();
  PlannedJobs planned = co_await make_jobs_for_queue(std::move(experiments), stops);
  Run& run = sessions_.queueing_run();
  const int first = planned.jobs.front()->number();
  sessions_.add_jobs(run, std::move(planned.jobs));
  tell_left_out(run, std::move(planned.left_out));
  changed_.notify();
  QueuedReport report{run.report(), first};
  co_return report;
}

Task<> Engine::replace(std::int64_t experiment, SourceText source, bool keeps_number) {
  const std::int64_t stops = state_.stops();
  const std::shared_ptr<void> turn = co_await submitting_.take();
  sessions_.queueing_run().find_waiting(experiment);
  std::vector<SourceText> experiments;
  experiments.push_back(std::move(source));
  const std::size_t number = keeps_number ? static_cast<std::size_t>(experiment)
                                          : sessions_.queueing_run().jobs.size() + 1;
  PlannedJobs planned = co_await make_jobs(std::move(experiments), number);
  if (stops != state_.stops()) throw StateError("a stop came meanwhile, so nothing was replaced");
  if (planned.jobs.size() + planned.left_out.size() > 1) {
    throw InputError("one experiment cannot be replaced by a recipe. Queue the recipe");
  }
  if (keeps_number) {
    sessions_.edit(std::move(planned.jobs.front()));
  } else {
    sessions_.replace(experiment, std::move(planned.jobs));
  }
}

void Engine::cancel(std::int64_t experiment) {
  sessions_.cancel(experiment);
  changed_.notify();
}

Task<RunReport> Engine::open(SessionOrder session) {
  const std::shared_ptr<void> turn = co_await submitting_.take();
  if (sessions_.has_work()) throw StateError("an experiment is under way. Wait for it, or stop it");
  std::unique_ptr<Run> made = co_await sessions_.create(std::move(session), opened_, apparatus());
  Run& run = sessions_.admit(std::move(made));
  run.stays_open = true;
  if (state_.shutting_down()) run.state = RunState::kDone;
  // The session begins in the dark, so that it holds all the light that the cell is given.
  keeper_.halt_all();
  co_return run.report();
}

void Engine::close() {
  Run& run = sessions_.open_run();
  stop();
  if (run.stays_open) run.state = RunState::kDone;
}

void Engine::pause() {
  const bool was_hunting = keeper_.is_hunting();
  keeper_.halt_all();
  if (!sessions_.has_work() && was_hunting) return;
  if (!sessions_.has_work()) throw StateError("nothing is running");
  if (state_.pause()) sessions_.tell(sessions_.first(), event_of(EventKind::kPaused));
}

void Engine::resume() {
  if (!sessions_.has_work()) throw StateError("nothing is running");
  require_rig(keeper_);
  if (state_.unpause()) sessions_.tell(sessions_.first(), event_of(EventKind::kResumed));
  changed_.notify();
}

Task<> Engine::skip() {
  if (state_.job() == nullptr) throw StateError("no experiment is under way");
  require_rig(keeper_);
  // One whose results are being summed up has ended by itself.
  if (state_.runner() != nullptr && !state_.is_cut_short()) {
    keeper_.halt_all();
    state_.skip();
    sessions_.tell(sessions_.present(),
                   event_of(EventKind::kSkipped, state_.job()->setup->experiment.source.name));
  }
  co_await settle();
}

void Engine::stop() {
  keeper_.halt_all();
  state_.unpause();
  state_.cut_short();
  state_.count_stop();
  sessions_.stop_all();
}

Task<> Engine::settle() {
  while ((state_.paused() && state_.playing()) || keeper_.awaits_darkness() ||
         state_.is_cut_short() || (!sessions_.empty() && !sessions_.first()->goes_on())) {
    co_await changed_.wait();
  }
  co_await keeper_.await_lost_board();
}

void Engine::shut_down() {
  state_.go_on_to(EngineState::Life::kShuttingDown);
  const bool cuts_short = sessions_.has_work();
  stop();
  sessions_.end_all(cuts_short ? RunState::kStopped : RunState::kDone);
}

void Engine::shut_down_when_idle() {
  state_.go_on_to(EngineState::Life::kEndingWhenIdle);
  changed_.notify();
}

Task<> Engine::new_cell(std::string name, bool ends_experiment) {
  sessions_.open_run();
  if (ends_experiment && state_.job() != nullptr) {
    pause();
    state_.cut_short();
    co_await settle();
  }
  declare_cell(std::move(name));
  co_await sessions_.open_run().recorder->sync();
}

Task<> Engine::new_cell(std::string name, bool ends_experiment,
                        std::vector<SourceText> experiments) {
  const std::int64_t stops = state_.stops();
  const std::shared_ptr<void> turn = co_await submitting_.take();
  if (&sessions_.open_run() != &sessions_.queueing_run()) {
    throw StateError("another session waits behind this one. Let it end, or stop it");
  }
  PlannedJobs planned = co_await make_jobs_for_queue(std::move(experiments), stops);
  if (sessions_.has_work()) require_rig(keeper_);
  if (state_.job() != nullptr) {
    if (!ends_experiment) throw StateError(kWouldMixCells);
    pause();
    state_.skip();
  }
  // Queued before the old experiment has ended, they keep a session open that would close with it.
  sessions_.cancel_waiting(sessions_.open_run());
  sessions_.add_jobs(sessions_.open_run(), std::move(planned.jobs));
  if (state_.job() != nullptr) co_await settle();
  declare_cell(std::move(name));
  Run& run = sessions_.open_run();
  tell_left_out(run, std::move(planned.left_out));
  if (!keeper_.is_lost() && state_.unpause()) sessions_.tell(&run, event_of(EventKind::kResumed));
  changed_.notify();
  co_await run.recorder->sync();
}

void Engine::declare_cell(std::string name) {
  Run& run = sessions_.open_run();
  if (state_.job() != nullptr) throw StateError(kWouldMixCells);
  run.add_cell(std::move(name));
  response_.forget_cell();
  sessions_.tell(&run, event_of(EventKind::kNewCell, run.cells.latest()));
}

void Engine::set_criterion(double criterion) {
  const ChannelScale& response = apparatus().channel(kResponseChannel);
  const double span = std::ldexp(response.scale, apparatus().board.adc_bits);
  if (!(std::abs(criterion) >= response.scale && std::abs(criterion) < span)) {
    throw InputError(fmt::format("criterion: its size must be from {:.2g} to {:.3g} {}",
                                 response.scale, span, response.unit));
  }
  criterion_ = criterion;
  sessions_.tell(sessions_.recording(), event_of(EventKind::kManual, "criterion", criterion));
}

EngineStatus Engine::status() const {
  EngineStatus status{.rig = opened_.sources.rig.name,
                      .apparatus = apparatus(),
                      .response = response_.report(),
                      .cell_lost = response_.cell().lost(),
                      .criterion = criterion_};
  sessions_.fill(status);
  keeper_.fill(status);
  if (status.job) {
    status.job->remaining_s = state_.runner() != nullptr ? state_.runner()->remaining_s() : 0;
    status.remaining_s += status.job->remaining_s;
  }
  return status;
}

}  // namespace photorig

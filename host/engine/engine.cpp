// The engine's own work: taking sessions and experiments from start to end.
#include "host/engine/engine.h"

#include <fmt/format.h>

#include "drivers/serial_port.h"
#include "host/engine/trial_runner.h"

namespace photorig {
namespace {

// Breaks in a row, with no sound sweep between them, after which an experiment is given up.
constexpr int kMostBreaks = 5;

}  // namespace

Engine::Engine(EventLoop& loop, OpenedRig opened, EngineObserver& observer, EngineOptions options)
    : loop_(loop),
      opened_(std::move(opened)),
      observer_(observer),
      is_for_one_run_(options.is_for_one_run),
      changed_(loop),
      submitting_(loop),
      sessions_(loop, state_, observer, [this] { keeper_.halt_all(); }),
      keeper_(loop, opened_.rig, options, {state_, sessions_, changed_, *this}),
      results_(loop, sessions_, observer) {}

Task<> Engine::work() {
  for (;;) {
    while (sessions_.empty() && !state_.ends_when_idle()) co_await keeper_.attend();
    // A session that is being created is waited for.
    if (sessions_.empty()) co_await submitting_.take();
    if (sessions_.empty()) break;
    Run& run = sessions_.take_up_first();
    co_await record(run);
    results_.discard(sessions_.retire_present());
    if (sessions_.empty()) state_.unpause();
    sessions_.tell(&run, EventReport{.event = event_of(EventKind::kSessionClosed, run.state),
                                     .session = run.report(),
                                     .light = keeper_.light()});
    changed_.notify();
  }
  state_.go_on_to(EngineState::Life::kShuttingDown);
  co_await keeper_.confirm_dark();
}

Task<> Engine::record(Run& run) {
  // A new session is taken for the same cell unless it names another.
  const Run* last = sessions_.last_closed();
  if (last != nullptr && last->cells.latest() != run.cells.latest()) response_.forget_cell();
  sessions_.warn_of_each(&run, warnings());
  // None begins in a pause, so that another cell can still be declared for it.
  const auto may_begin = [&] {
    return !run.waiting.empty() && (!state_.paused() || keeper_.is_lost());
  };
  try {
    // More jobs may be queued while one runs.
    while (run.goes_on() && (run.stays_open || !run.waiting.empty())) {
      pause_for_lost_cell(run);
      if (run.waiting.empty()) state_.unpause();
      if (may_begin()) {
        co_await run_job(run, *run.waiting.front());
        continue;
      }
      if (!keeper_.is_lost() && run.stays_open) co_await keeper_.stream_as_usual(run);
      if (run.goes_on() && !may_begin()) co_await keeper_.attend();
    }
  } catch (const std::exception& error) {
    run.fail(error.what());
    keeper_.halt_all();
  }
  if (run.goes_on()) run.state = RunState::kDone;
  if (!run.failure.empty() && run.failure != keeper_.fault()) {
    sessions_.tell(&run, event_of(EventKind::kFault, run.failure));
  }
  sessions_.cancel_waiting(run);
  co_await keeper_.confirm_dark();
  co_await keeper_.await_lost_board();
  const std::shared_ptr<void> turn = co_await results_.hold_verdicts();
  co_await sessions_.close_file(run);
}

Task<> Engine::run_job(Run& run, Job& job) {
  run.take_up(job);
  run.begun.push_back(&job);
  response_.begin_experiment();
  const auto on_segments = [this](SegmentNumber first, const Epochs& segments) {
    keeper_.keep_segments(first, segments);
  };
  const auto on_sweep = [&](Sweep sweep) { return keep_sweep(run, job, std::move(sweep)); };
  TrialRunner runner(keeper_.rig(), job.setup->apparatus, *job.plan,
                     {job.setup->experiment.settings, job.setup->apparatus}, changed_,
                     {on_segments, on_sweep});
  state_.begin(job, runner);
  RunState ending = RunState::kFailed;
  try {
    run.set_state(job, RunState::kRunning);
    sessions_.tell(&run,
                   event_of(EventKind::kExperimentStarted, job.setup->experiment.source.name));
    if (keeper_.is_lost()) co_await keeper_.reconnect();
    if (keeper_.is_lost()) throw DeviceError(keeper_.fault());
    co_await warn_of_full_disk(run, job);
    co_await results_.begin(run, job);
    const bool through = co_await play(runner, run, job);
    ending = through ? RunState::kDone : RunState::kStopped;
  } catch (const DeviceError& error) {
    keeper_.lose(error.what());
    if (!run.stays_open) run.fail(keeper_.fault());
  } catch (const std::exception& error) {
    if (run.stays_open && run.recorder->failure().empty()) {
      sessions_.tell(&run, event_of(EventKind::kFault, error.what()));
    } else {
      run.fail(error.what());
    }
  }
  state_.finish();
  co_await finish_job(run, job, ending);
}

Task<> Engine::warn_of_full_disk(Run& run, const Job& job) {
  double free_mb = 0;
  const std::function<void()> ask_disk = [&] { free_mb = 1e-6 * free_disk_bytes(run.path); };
  co_await on_other_thread(loop_, ask_disk);
  const Apparatus& its = job.setup->apparatus;
  const auto sample_bytes = static_cast<double>(its.channels.size() * sizeof(std::uint16_t));
  const double needed_mb = 1e-6 * job.planned_s * its.rate_hz * sample_bytes;
  if (needed_mb <= free_mb) co_return;
  sessions_.warn(
      &run, fmt::format("this experiment needs about {:.0f} MB, but the disk has {:.0f} MB free",
                        needed_mb, free_mb));
}

// False if it was stopped.
Task<bool> Engine::play(TrialRunner& runner, Run& run, const Job& job) {
  const auto goes_on = [&] { return run.goes_on() && !state_.is_cut_short(); };
  for (int breaks = 0;;) {
    while (goes_on() && (state_.paused() || keeper_.is_lost() || keeper_.busy_by_hand())) {
      if (keeper_.is_lost() && !keeper_.may_wait_for_rig()) throw DeviceError(keeper_.fault());
      co_await keeper_.attend();
    }
    if (!goes_on()) co_return false;
    const std::int64_t sweeps = results_.sound_sweeps();
    const std::int64_t halts = keeper_.halts();
    bool through = false;
    std::exception_ptr failure;
    try {
      co_await keeper_.lend_to(run, job);
      // A pause or a stop may have come meanwhile.
      if (halts == keeper_.halts()) {
        state_.play();
        through = co_await runner.play(keeper_.wedge_homed());
      }
    } catch (const PromptDismissed&) {
      through = false;
    } catch (const PortGone& error) {
      keeper_.lose(error.what());
    } catch (const std::exception&) {
      if (keeper_.rig().board().fault().empty()) failure = std::current_exception();
    }
    state_.hold();
    changed_.notify();
    if (failure) std::rethrow_exception(failure);
    if (through) co_return true;
    if (halts != keeper_.halts()) continue;
    if (keeper_.rig().board().capped()) throw std::runtime_error(keeper_.cap_fault());
    if (const std::string cause = keeper_.rig().board().refusal(); !cause.empty()) {
      throw std::runtime_error(cause);
    }
    breaks = results_.sound_sweeps() > sweeps ? 1 : breaks + 1;
    if (breaks == kMostBreaks) {
      throw std::runtime_error("the host keeps falling behind the board. Close other programs");
    }
    sessions_.warn(&run,
                   "the host fell behind, and the light was put out. The cell is adapted again, "
                   "and the sweep repeated");
  }
}

Task<Outcome> Engine::keep_sweep(Run& run, Job& job, Sweep sweep) {
  Outcome outcome = co_await results_.keep(run, job, std::move(sweep), response_.cell());
  pause_for_lost_cell(run);
  co_await results_.await_disk(run);
  co_return outcome;
}

// To a client that only watches the status, a job is over once the disk has all its sweeps.
Task<> Engine::finish_job(Run& run, Job& job, RunState ending) {
  const std::shared_ptr<const StoredTables> tables = co_await results_.sum_up(run, job);
  if (!run.failure.empty()) ending = RunState::kFailed;
  run.set_state(job, ending);
  sessions_.tell(&run,
                 EventReport{.event = event_of(EventKind::kExperimentFinished, job.state),
                             .results = ResultsReport{run.id, run.path, run.report(job), tables}});
  // The next experiment's orders must not overtake those that put this one's light out.
  if (state_.is_skipped()) co_await keeper_.confirm_dark();
  // After a stop nothing moves, and the rig is known to be dark.
  keeper_.take_back(ending == RunState::kDone && !state_.is_cut_short());
  state_.end();
  if (ending == RunState::kFailed) sessions_.cancel_waiting(run);
  changed_.notify();
}

// Once for each loss, so that a user who knows better can go on.
void Engine::pause_for_lost_cell(Run& run) {
  if (!run.pauses_on_lost_cell || !response_.cell().lost() || !run.goes_on() ||
      !sessions_.has_work() || state_.paused() || state_.is_cut_short() ||
      std::exchange(paused_for_this_loss_, true)) {
    return;
  }
  sessions_.tell(&run, event_of(EventKind::kCellLost, run.cells.latest()));
  pause();
}

}  // namespace photorig

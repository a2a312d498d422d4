// The engine's own work: taking sessions and experiments from start to end.
#include "host/engine/engine.h"

#include <fmt/format.h>

#include "drivers/serial_port.h"

namespace photorig {
namespace {

// Breaks in a row, with no sound sweep between them, after which an experiment is given up.
constexpr int kMostBreaks = 5;

std::string disk_warning(const Job& job, double free_bytes) {
  const double needed_mb =
      1e-6 * job.planned_s * job.setup->apparatus.rate_hz * kChannels * sizeof(std::uint16_t);
  if (needed_mb <= 1e-6 * free_bytes) return {};
  return fmt::format("this experiment needs about {:.0f} MB, but the disk has {:.0f} MB free",
                     needed_mb, 1e-6 * free_bytes);
}

}  // namespace

Engine::Engine(EventLoop& loop, OpenedRig opened, EngineObserver& observer, EngineOptions options)
    : loop_(loop),
      opened_(std::move(opened)),
      observer_(observer),
      options_(options),
      changed_(loop),
      submitting_(loop),
      judging_(loop),
      announcer_(loop),
      rig_(loop, opened_.rig,
           {*this, [this] { on_board_change(); },
            [this](const std::string& name, Reached<double> state) {
              tell(recording(), Event{"device", name, state.value, state.confirmed});
            },
            [this](std::string request) { return ask_user(std::move(request)); },
            [this] { changed_.notify(); }}),
      hand_(rig_, changed_,
            [this](SegmentNumber first, const Segments& segments) {
              keep_segments(first, segments);
            }),
      analyst_(loop) {}

Task<> Engine::work() {
  for (;;) {
    while (runs_.empty() && !ends_when_idle_) co_await attend();
    // A session that is being created is waited for.
    if (runs_.empty()) co_await submitting_.take();
    if (runs_.empty()) break;
    current_ = runs_.front().get();
    co_await record(*current_);
    current_ = nullptr;
    // Its averages may fill gigabytes, which take a while to free.
    analyst_.add([old = std::exchange(last_run_, std::move(runs_.front()))] {});
    runs_.pop_front();
    if (runs_.empty()) paused_ = false;
    tell(last_run_.get(), EventReport{.event = {"session_closed", last_run_->state},
                                      .session = last_run_->report(),
                                      .light = light()});
    changed_.notify();
  }
  shutting_down_ = true;
  co_await confirm_dark();
}

Task<> Engine::record(Run& run) {
  // A new session is taken for the same cell unless it names another.
  if (last_run_ && last_run_->cells.latest() != run.cells.latest()) forget_cell();
  for (std::string& text : rig_.warnings()) warn(&run, std::move(text));
  try {
    // More jobs may be queued while one runs.
    while (run.goes_on() && (run.stays_open || !run.waiting.empty())) {
      pause_for_lost_cell(run);
      if (run.waiting.empty()) paused_ = false;
      // None begins in a pause, so that another cell can still be declared for it.
      const auto may_begin = [&] { return !run.waiting.empty() && !(paused_ && fault_.empty()); };
      if (may_begin()) {
        co_await run_job(run, *run.waiting.front());
        continue;
      }
      if (fault_.empty() && run.stays_open) co_await stream_as_usual(run);
      if (run.goes_on() && !may_begin()) co_await attend();
    }
  } catch (const std::exception& error) {
    run.fail(error.what());
    halt_all();
  }
  if (run.goes_on()) run.state = run_state::kDone;
  if (!run.failure.empty() && run.failure != fault_) tell(&run, Event{"fault", run.failure});
  while (!run.waiting.empty()) cancel(run, *run.waiting.front());
  co_await confirm_dark();
  co_await await_lost_board();
  co_await close_file(run);
}

Task<> Engine::close_file(Run& run) {
  const std::shared_ptr<void> turn = co_await judging_.take();
  run.recording = false;
  run.closing = true;
  try {
    co_await run.recorder->close(run.state);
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

Task<> Engine::run_job(Run& run, Job& job) {
  run.take_up(job);
  job_ = &job;
  run.last_job = &job;
  job_stopped_ = false;
  clipping_told_ = false;
  cell_.begin_experiment();
  const auto on_segments = [this](SegmentNumber first, const Segments& segments) {
    keep_segments(first, segments);
  };
  const auto on_sweep = [this](Sweep sweep) { return keep_sweep(std::move(sweep)); };
  TrialRunner runner(rig_, job.setup->apparatus, *job.plan, changed_, {on_segments, on_sweep});
  runner_ = &runner;
  std::string_view ending = run_state::kFailed;
  try {
    run.set_state(job, run_state::kRunning);
    tell(&run, Event{"experiment_started", job.setup->experiment.source.name});
    if (!fault_.empty()) co_await reconnect();
    if (!fault_.empty()) throw DeviceError(fault_);
    double free_bytes = 0;
    const std::function<void()> ask_disk = [&] { free_bytes = free_disk_bytes(run.path); };
    co_await on_other_thread(loop_, ask_disk);
    if (std::string text = disk_warning(job, free_bytes); !text.empty()) {
      warn(&run, std::move(text));
    }
    std::vector<std::string> warnings;
    const std::function<void()> ask = [&] { warnings = job.analysis->take_early_warnings(); };
    co_await analyst_.run(ask);
    for (std::string& text : warnings) warn(&run, std::move(text));
    const bool through = co_await play(runner, run);
    ending = through ? run_state::kDone : run_state::kStopped;
  } catch (const DeviceError& error) {
    lose_rig(error.what());
    if (!run.stays_open) run.fail(fault_);
  } catch (const std::exception& error) {
    if (run.stays_open && run.recorder->failure().empty()) {
      tell(&run, Event{"fault", error.what()});
    } else {
      run.fail(error.what());
    }
  }
  runner_ = nullptr;
  co_await finish_job(run, job, ending);
}

// To a client that only watches the status, a job is over once the disk has all its sweeps.
Task<> Engine::finish_job(Run& run, Job& job, std::string_view ending) {
  const Detail for_display{.max_points = kDisplayPoints};
  const std::shared_ptr<const StoredTables> tables =
      co_await tables_of(job, for_display, StoredTables::kAnyRows);
  std::vector<std::string> warnings;
  const std::function<void()> ask = [&] { warnings = job.analysis->take_warnings(); };
  co_await analyst_.run(ask);
  for (std::string& text : warnings) warn(&run, std::move(text));
  co_await announcer_.await_all();
  if (!run.failure.empty()) ending = run_state::kFailed;
  run.set_state(job, ending);
  tell(&run, EventReport{.event = {"experiment_finished", job.state},
                         .results = ResultsReport{run.id, run.path, run.report(job), tables}});
  job_ = nullptr;
  // After a stop nothing moves, and the rig is known to be dark.
  wedge_left_by_job_ = ending == run_state::kDone && !job_stopped_;
  if (ending == run_state::kFailed) {
    while (!run.waiting.empty()) cancel(run, *run.waiting.front());
  }
  changed_.notify();
}

Task<bool> Engine::play(TrialRunner& runner, Run& run) {
  for (int breaks = 0;;) {
    while (job_goes_on(run) && (paused_ || !fault_.empty() || hand_.busy())) {
      if (!fault_.empty() && !may_wait_for_rig()) throw DeviceError(fault_);
      co_await attend();
    }
    if (!job_goes_on(run)) co_return false;
    const std::int64_t sweeps = sound_sweeps_;
    const std::int64_t halts = halts_;
    bool through = false;
    std::exception_ptr failure;
    try {
      co_await prepare(run);
      // A pause or a stop may have come meanwhile.
      playing_ = halts == halts_;
      if (playing_) through = co_await runner.play(wedge_homed_);
    } catch (const PromptDismissed&) {
      through = false;
    } catch (const PortGone& error) {
      lose_rig(error.what());
    } catch (const std::exception&) {
      if (rig_.board().fault().empty()) failure = std::current_exception();
    }
    playing_ = false;
    changed_.notify();
    if (failure) std::rethrow_exception(failure);
    if (through) co_return true;
    if (halts != halts_) continue;
    if (rig_.board().capped()) throw std::runtime_error(cap_fault());
    breaks = sound_sweeps_ > sweeps ? 1 : breaks + 1;
    if (breaks == kMostBreaks) {
      throw std::runtime_error("the host keeps falling behind the board. Close other programs");
    }
    warn(
        current_,
        "the host fell behind, and the light was put out. The cell is adapted again, and the sweep "
        "repeated");
  }
}

// Takes the rig over from the hand, or from a new connection.
Task<> Engine::prepare(Run& run) {
  hand_.forget();
  hand_.lose_wedge();
  const bool used = hand_.take_used();
  if (std::exchange(unconfirmed_dark_, false) || used) co_await rig_.make_safe();
  co_await stream_for(run, job_->setup->apparatus);
  co_await rig_.board().load_wave(job_->plan->wave());
}

// A session's samples are numbered from 0, and on through a change of rate.
Task<> Engine::stream_for(Run& run, const Apparatus& apparatus) {
  if (run.recording && streaming_->period_ticks == apparatus.period_ticks) co_return;
  streaming_ = apparatus;
  run.add_stream(apparatus.rate_hz);
  run.recording = true;
  bench_.on_halt();
  co_await rig_.start_stream(apparatus, run.next_sample);
}

Task<> Engine::stream_as_usual(Run& run) {
  const Apparatus usual(opened_.rig, streaming_->board, opened_.rig.sample_rate_hz);
  try {
    co_await stream_for(run, usual);
  } catch (const DeviceError& error) {
    lose_rig(error.what());
  }
}

void Engine::keep_segments(SegmentNumber first, const Segments& segments) {
  bench_.on_segments(first, segments);
  if (Run* run = recording()) {
    run->recorder->add([=](SessionWriter& file) { file.add_segments(first, segments); });
  }
}

Task<> Engine::ask_user(std::string request) {
  prompt_ = request;
  tell(recording(), Event{"prompt", std::move(request)});
  while (!prompt_.empty() && rig_.board().ready()) co_await changed_.wait();
  if (!std::exchange(prompt_, "").empty()) throw PromptDismissed();
}

void Engine::tell(Run* run, EventReport report) {
  Event& event = report.event;
  event.utc = utc_now();
  if (run == current_ && job_ != nullptr && event.experiment == 0)
    event.experiment = job_->number();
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

}  // namespace photorig

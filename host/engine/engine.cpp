// The engine's own work: taking sessions and experiments from start to end.
#include "host/engine/engine.h"

#include <fmt/format.h>

#include <map>

#include "drivers/serial_port.h"
#include "host/analysis/diagnostics.h"

namespace photorig {
namespace {

// Breaks in a row, with no sound sweep between them, after which an experiment is given up.
constexpr int kMostBreaks = 5;

std::string why_rejected(const Sweep& sweep) {
  static const std::map<std::string_view, std::string_view> causes = {
      {sweep_status::kLostData, "some of its data were lost on the line"},
      {sweep_status::kGap, "the host fell behind, and the stimulus had a gap"},
      {sweep_status::kSpike, "it has a spike"},
      {sweep_status::kClipped, "the response is clipped. Check the cell, gain and offset"},
      {kCellLost, "the potential is at 0 mV, and the cell seems lost"},
      {sweep_status::kWedgeFault, "the wedge's encoder puts it elsewhere than it should be"},
  };
  const auto found = causes.find(sweep.status);
  if (found == causes.end()) return {};
  return fmt::format("sweep {} is left out: {}", sweep.number, found->second);
}

std::string disk_warning(const Run& run, const Job& job) {
  const double needed_mb = 1e-6 * job.plan->remaining_s() * job.setup().apparatus.rate_hz *
                           kChannels * sizeof(std::uint16_t);
  const double free_mb = 1e-6 * free_disk_bytes(run.path);
  if (needed_mb <= free_mb) return {};
  return fmt::format("this experiment needs about {:.0f} MB, but the disk has {:.0f} MB free",
                     needed_mb, free_mb);
}

}  // namespace

Engine::Engine(EventLoop& loop, OpenedRig opened, EngineObserver& observer,
               std::optional<double> patience_s)
    : loop_(loop),
      opened_(std::move(opened)),
      observer_(observer),
      patience_s_(patience_s),
      changed_(loop),
      analysing_(loop),
      rig_(loop, opened_.rig,
           {*this, [this] { on_board_change(); },
            [this](const std::string& name, Reached<double> state) {
              tell(recording(), {"device", name, state.value, state.confirmed});
            },
            [this](std::string request) { return ask_user(std::move(request)); }}),
      hand_(rig_, changed_, [this](SegmentNumber first, const Segments& segments) {
        keep_segments(first, segments);
      }) {}

Task<> Engine::work() {
  for (;;) {
    while (runs_.empty() && !ends_when_idle_) co_await attend();
    if (runs_.empty()) break;
    current_ = runs_.front().get();
    co_await record(*current_);
    current_ = nullptr;
    last_run_ = std::move(runs_.front());
    runs_.pop_front();
    if (runs_.empty()) paused_ = false;
    tell(last_run_.get(), {.kind = "session_closed", .text = last_run_->state});
    changed_.notify();
  }
  co_await confirm_dark();
}

Task<> Engine::record(Run& run) {
  for (std::string& text : rig_.warnings())
    tell(&run, {.kind = "warning", .text = std::move(text)});
  try {
    // More jobs may be queued while one runs.
    while (run.goes_on() && (run.stays_open || !run.waiting.empty())) {
      if (!run.waiting.empty()) {
        co_await run_job(run, *run.waiting.front());
        continue;
      }
      paused_ = false;
      if (fault_.empty()) co_await stream_as_usual(run);
      if (run.goes_on() && run.waiting.empty()) co_await attend();
    }
  } catch (const std::exception& error) {
    run.fail(error.what());
    halt_all();
  }
  if (run.goes_on()) run.state = run_state::kDone;
  if (!run.failure.empty() && run.failure != fault_) {
    tell(&run, {.kind = "fault", .text = run.failure});
  }
  while (!run.waiting.empty()) cancel(run, *run.waiting.front());
  co_await confirm_dark();
  const std::shared_ptr<void> turn = co_await analysing_.take();
  run.recording = false;
  run.closing = true;
  try {
    co_await run.recorder->close(run.state);
  } catch (const std::exception& error) {
    run.fail(error.what());
  }
  run.recorder.reset();
}

Task<> Engine::run_job(Run& run, Job& job) {
  std::erase(run.waiting, &job);
  job_ = &job;
  run.last_job = &job;
  job_stopped_ = false;
  clipping_told_ = false;
  cell_ = {};
  const auto on_segments = [this](SegmentNumber first, const Segments& segments) {
    keep_segments(first, segments);
  };
  const auto on_sweep = [this](Sweep sweep) { return keep_sweep(std::move(sweep)); };
  TrialRunner runner(rig_, job.setup().apparatus, *job.plan, changed_, {on_segments, on_sweep});
  runner_ = &runner;
  std::string_view ending = run_state::kFailed;
  try {
    run.set_state(job, run_state::kRunning);
    tell(&run, {.kind = "experiment_started", .text = job.setup().experiment.source.name});
    if (!fault_.empty()) co_await reconnect();
    if (!fault_.empty()) throw DeviceError(fault_);
    if (std::string text = disk_warning(run, job); !text.empty()) {
      tell(&run, {.kind = "warning", .text = std::move(text)});
    }
    const bool through = co_await play(runner, run);
    ending = through ? run_state::kDone : run_state::kStopped;
  } catch (const DeviceError& error) {
    lose_rig(error.what());
    if (!run.stays_open) run.fail(fault_);
  } catch (const std::exception& error) {
    if (run.stays_open && run.recorder->failure().empty()) {
      tell(&run, {.kind = "fault", .text = error.what()});
    } else {
      run.fail(error.what());
    }
  }
  runner_ = nullptr;
  if (!run.failure.empty()) ending = run_state::kFailed;
  run.set_state(job, ending);
  tell(&run, {.kind = "experiment_finished", .text = job.state});
  job_ = nullptr;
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
    const std::int64_t sweeps = job_->sweeps;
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
    breaks = job_->sweeps > sweeps ? 1 : breaks + 1;
    if (breaks == kMostBreaks) {
      throw std::runtime_error("the host keeps falling behind the board. Close other programs");
    }
    tell(current_, {.kind = "warning",
                    .text = "the host fell behind, and the light was put out. The cell is adapted "
                            "again, and the sweep repeated"});
  }
}

// Takes the rig over from the hand, or from a new connection.
Task<> Engine::prepare(Run& run) {
  hand_.forget();
  const bool used = hand_.take_used();
  if (std::exchange(unconfirmed_dark_, false) || used) co_await rig_.make_safe();
  co_await stream_for(run, job_->setup().apparatus);
  co_await rig_.board().load_wave(job_->plan->wave());
}

// A session's samples are numbered from 0, and on through a change of rate.
Task<> Engine::stream_for(Run& run, const Apparatus& apparatus) {
  if (run.recording && streaming_->period_ticks == apparatus.period_ticks) co_return;
  streaming_ = apparatus;
  run.recorder->add([first = run.next_sample, rate_hz = apparatus.rate_hz](SessionWriter& file) {
    file.add_stream(first, rate_hz);
  });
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

Task<Outcome> Engine::keep_sweep(Sweep sweep) {
  const std::shared_ptr<void> turn = co_await analysing_.take();
  Run& run = *current_;
  Job& job = *job_;
  sweep.number = ++run.last_sweep;
  sweep.experiment = job.setup().number;
  if (sweep.ok() && cell_.is_lost(sweep, job.setup())) sweep.status = kCellLost;
  if (sweep.ok() && has_spike(sweep, job.setup())) sweep.status = sweep_status::kSpike;
  // The session has the samples and marks already.
  std::vector<std::uint16_t> codes = std::exchange(sweep.codes, {});
  run.recorder->add([sweep](SessionWriter& file) { file.add_sweep(sweep); });
  sweep.codes = std::move(codes);
  co_await run.recorder->sync();

  const Outcome outcome = job.add(sweep);
  observer_.on_sweep(run, job, sweep);
  std::vector<std::string> warnings = job.analysis->take_warnings();
  warnings.push_back(why_rejected(sweep));
  warnings.push_back(cell_.take_drift_warning(job.setup()));
  std::erase(warnings, "");
  for (std::string& text : warnings) tell(&run, {.kind = "warning", .text = std::move(text)});
  co_return outcome;
}

Task<> Engine::ask_user(std::string request) {
  prompt_ = request;
  tell(recording(), {.kind = "prompt", .text = std::move(request)});
  while (!prompt_.empty() && rig_.board().ready()) co_await changed_.wait();
  if (!std::exchange(prompt_, "").empty()) throw PromptDismissed();
}

void Engine::tell(Run* run, Event event) {
  event.utc = utc_now();
  if (run != nullptr) event.sample = run->next_sample;
  if (run == current_ && job_ != nullptr && event.experiment == 0)
    event.experiment = job_->setup().number;
  if (run != nullptr && !run->closing) {
    run->recorder->add([event](SessionWriter& file) { file.add_event(event); });
  }
  observer_.on_event(run, event);
}

}  // namespace photorig

#include "host/engine/replay.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "protocols/errors.h"

namespace photorig {
namespace {

// Of the wall clock between blocks of the trace, and the most of the session's time in one.
constexpr double kBlockS = 0.02;
constexpr double kLongestBlockS = 1;
constexpr double kCatchUpS = 0.002;

RunState stored_state(const std::string& word) {
  return from_word<RunState>(word).value_or(RunState::kFailed);
}

}  // namespace

Replay::Replay(EventLoop& loop, const std::filesystem::path& session, double speed,
               EngineObserver& observer)
    : loop_(loop),
      session_(session),
      speed_(speed),
      observer_(observer),
      changed_(loop),
      apparatus_(session_.apparatus(session_.stream_at(0).rate_hz)) {
  run_.id = 1;
  run_.path = absolute(session);
  run_.about = session_.summary().about;
  run_.cells = CellNames(run_.about.cell);
  for (const ExperimentSummary& each : session_.summary().experiments) {
    run_.jobs.push_back(std::make_unique<Job>(session_.setup(each.number), nullptr));
    run_.waiting.push_back(run_.jobs.back().get());
    sweep_count_ += each.sweeps + each.rejected_sweeps;
  }
  if (sweep_count_ > 0) next_sweep_ = session_.sweep(1);
}

Job& Replay::job(int number) {
  if (number < 1 || number > std::ssize(run_.jobs)) {
    throw InputError(fmt::format("{}: the session is damaged: there is no experiment {}",
                                 run_.path.string(), number));
  }
  return *run_.jobs[static_cast<std::size_t>(number - 1)];
}

Task<> Replay::work() {
  try {
    co_await play();
  } catch (const std::exception& error) {
    run_.fail(error.what());
  }
  if (run_.goes_on()) run_.state = stored_state(session_.summary().state);
  if (job_ != nullptr) finish_job(run_.state);
  for (Job* each : std::exchange(run_.waiting, {})) each->state = RunState::kCancelled;
  over_ = true;
  Event closed = event_of(EventKind::kSessionClosed, run_.state);
  closed.utc = utc_now();
  observer_.on_event({.event = closed, .run = run_.id, .session = run_.report()});
  changed_.notify();
  while (!shutting_down_) co_await changed_.wait();
}

Task<> Replay::play() {
  const SessionSummary& summary = session_.summary();
  const SampleIndex end = summary.samples + summary.lost_samples;
  std::vector<Event> events = session_.events();
  std::ranges::stable_sort(events, {}, &Event::sample);
  auto event = events.begin();
  WallTime due = WallClock::now();
  for (bool last = false; !last;) {
    while (paused_ && run_.goes_on()) {
      co_await changed_.wait();
      due = WallClock::now();
    }
    if (!run_.goes_on()) co_return;
    last = run_.next_sample >= end;
    const auto is_due = [&](SampleIndex sample) { return last || sample <= run_.next_sample; };
    for (; event != events.end() && is_due(event->sample); ++event) play_event(*event);
    while (next_sweep_ && is_due(next_sweep_->first_sample + next_sweep_->samples)) play_sweep();
    const double before_s = run_.elapsed_s;
    if (!last) play_block(end);
    due += wall_seconds((run_.elapsed_s - before_s) / speed_);
    // Also when it is due at once, so that clients are served meanwhile. A slow one gets a moment
    // to catch up, but a frozen one must not hold the replay.
    const WallTime caught_up = WallClock::now() + wall_seconds(kCatchUpS);
    co_await changed_.wait_until(observer_.is_behind() ? std::max(due, caught_up) : due);
  }
  run_.lost_samples = summary.lost_samples;
}

void Replay::play_block(SampleIndex end) {
  const SampleIndex first = run_.next_sample;
  const AnalysedSession::Stream stream = session_.stream_at(first);
  if (stream.rate_hz != apparatus_.rate_hz) apparatus_ = session_.apparatus(stream.rate_hz);
  const std::int64_t count =
      std::clamp<std::int64_t>(apparatus_.samples(std::min(kBlockS * speed_, kLongestBlockS)), 1,
                               std::min(end, stream.end) - first);
  const std::vector<std::uint16_t> codes = session_.codes(first, count);
  const auto stored = static_cast<std::int64_t>(codes.size() / apparatus_.channels.size());
  run_.next_sample = stored > 0 ? first + stored : session_.next_stored(first).value_or(end);
  run_.elapsed_s = session_.timeline().recorded_s(run_.next_sample);
  if (stored == 0) return;
  // What light fell between the sweeps is not looked up, so no resting value is given.
  response_.add(apparatus_, codes, false);
  observer_.on_trace(apparatus_, first, codes);
}

void Replay::play_sweep() {
  const Sweep sweep = std::move(*next_sweep_);
  next_sweep_.reset();
  if (sweep.number < sweep_count_) next_sweep_ = session_.sweep(sweep.number + 1);
  Job& its_job = job(sweep.experiment);
  its_job.count(sweep.ok());
  its_job.analysis->add(sweep);
  // The session has them among its events.
  its_job.analysis->take_early_warnings();
  if (!observer_.wants_sweeps()) return;
  observer_.on_sweep(
      {sweep.number, sweep.condition, sweep.status, results_of(its_job, kRunningDetail)});
}

ResultsReport Replay::results_of(const Job& job, const Detail& detail,
                                 std::size_t most_rows) const {
  return {run_.id, run_.path, run_.report(job),
          std::make_shared<StoredTables>(*job.analysis, detail, most_rows)};
}

Task<ResultsReport> Replay::results(std::optional<std::int64_t> experiment, Detail detail) {
  co_return results_of(asked_job(&run_, experiment), detail, kMostRowsAnAnswer);
}

void Replay::play_event(const Event& event) {
  while (next_sweep_ && next_sweep_->first_sample + next_sweep_->samples <= event.sample &&
         job_ != nullptr && next_sweep_->experiment == job_->number()) {
    play_sweep();
  }
  const EventKind kind = event_kind(event.kind);
  if (kind == EventKind::kExperimentFinished) {
    job_ = &job(event.experiment);
    return finish_job(stored_state(event.text));
  }
  if (kind == EventKind::kPrompt) return;  // there is nothing to confirm
  if (kind == EventKind::kExperimentStarted || kind == EventKind::kExperimentCancelled) {
    Job& its_job = job(event.experiment);
    run_.take_up(its_job);
    const bool starts = kind == EventKind::kExperimentStarted;
    its_job.state = starts ? RunState::kRunning : RunState::kCancelled;
    if (starts) run_.begun.push_back(job_ = &its_job);
  }
  if (kind == EventKind::kDevice && event.value) {
    instruments_[event.text] = {*event.value, event.confirmed};
  }
  if (kind == EventKind::kReconnected) run_.breaks_s += event.value.value_or(0);
  if (kind == EventKind::kNewCell) run_.add_cell(event.text);
  if (kind == EventKind::kCellRenamed) run_.cells.take_renaming(event.value, event.text);
  observer_.on_event({event, run_.id});
}

void Replay::finish_job(RunState state) {
  const int number = job_->number();
  while (run_.goes_on() && next_sweep_ && next_sweep_->experiment == number) play_sweep();
  Job& finished = *std::exchange(job_, nullptr);
  finished.state = state;
  observer_.on_event({.event = {.kind = std::string(word_of(EventKind::kExperimentFinished)),
                                .text = std::string(word_of(state)),
                                .experiment = number,
                                .sample = run_.next_sample,
                                .utc = utc_now()},
                      .run = run_.id,
                      .results = results_of(finished, {.max_points = kDisplayPoints})});
}

void Replay::set_paused(bool paused) {
  if (over_) throw StateError("the replay is over");
  paused_ = paused;
  changed_.notify();
}

void Replay::stop() {
  if (run_.goes_on()) run_.state = RunState::kStopped;
  changed_.notify();
}

Task<> Replay::settle() {
  while (!run_.goes_on() && !over_) co_await changed_.wait();
}

void Replay::shut_down() {
  shutting_down_ = true;
  stop();
}

EngineStatus Replay::status() const {
  const Activity unless_over = paused_ ? Activity::kPaused : Activity::kRunning;
  EngineStatus status{.activity = over_ ? Activity::kIdle : unless_over,
                      .rig = session_.summary().rig,
                      .apparatus = apparatus_,
                      .response = ResponseReport(response_),
                      .elapsed_s = run_.elapsed_s,
                      .saved_s = run_.elapsed_s,
                      .remaining_s = over_ ? 0 : session_.summary().duration_s - run_.elapsed_s,
                      .played_s = run_.elapsed_s,
                      .replay = true,
                      .instruments = instruments_};
  if (!over_) {
    status.run = run_.report();
    status.cell_age_s = run_.clock_s() - run_.cell_began_s;
  }
  if (job_ != nullptr) status.job = run_.report(*job_);
  for (const Job* each : run_.waiting) status.waiting.push_back(run_.report(*each));
  if (const auto nm = instruments_.find("wavelength_nm"); nm != instruments_.end()) {
    status.bench.insert(*nm);
  }
  return status;
}

}  // namespace photorig

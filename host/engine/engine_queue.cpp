// What clients may ask of the engine's sessions and their queue.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "drivers/terminal_line.h"
#include "host/engine/engine.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kMostWaitingRuns = 100;

}  // namespace

void Engine::set_criterion(double criterion) {
  const ChannelScale response = streaming_->channel(kResponseChannel);
  const double span = std::ldexp(response.scale, streaming_->board.adc_bits);
  if (!(std::abs(criterion) >= response.scale && std::abs(criterion) < span)) {
    throw InputError(fmt::format("criterion: its size must be from {:.2g} to {:.3g} {}",
                                 response.scale, span, response.unit));
  }
  criterion_ = criterion;
  tell(recording(), Event{"manual", "criterion", criterion});
}

Task<Jobs> Engine::make_jobs(std::vector<SourceText> experiments, std::size_t first_number) {
  Jobs jobs;
  const std::function<void()> plan = [&, planner = planner()] {
    jobs = planner.make_jobs(experiments, first_number);
  };
  co_await on_other_thread(loop_, plan);
  co_return jobs;
}

bool Engine::has_work() const {
  return job_ != nullptr ||
         std::ranges::any_of(runs_, [](const auto& run) { return !run->waiting.empty(); });
}

void Engine::check_room_for_run() const {
  if (shutting_down_) throw StateError("the daemon is shutting down");
  if (!runs_.empty() && runs_.back()->stays_open && runs_.back()->goes_on()) {
    throw StateError(
        fmt::format("{} is open. Queue in it, or close it first", runs_.back()->path.string()));
  }
  if (runs_.size() >= kMostWaitingRuns) {
    throw StateError(fmt::format("at most {} sessions may wait", kMostWaitingRuns));
  }
}

Task<std::unique_ptr<Run>> Engine::create_run(SessionOrder session) {
  check_room_for_run();
  auto made = std::make_unique<Run>();
  Run& run = *made;
  std::unique_ptr<SessionWriter> writer;
  const std::function<void()> create = [&, apparatus = *streaming_] {
    const std::string name = session.path.string();
    if (const std::string holder = lock_holder(name); !holder.empty()) {
      throw InputError(fmt::format("{}: the file exists, and is in use by {}", name, holder));
    }
    writer = std::make_unique<SessionWriter>(session.path, opened_.sources, apparatus);
    run.awake = std::make_unique<StayAwake>();
  };
  co_await on_other_thread(loop_, create);
  run.path = session.path;
  run.about = session.about;
  run.cells = CellNames(session.about.cell);
  run.pauses_on_lost_cell = session.pause_on_lost_cell;
  Recorder::Hooks hooks{[this] { announcer_.announce_settled(); },
                        [this, &run](std::string text) { warn(&run, std::move(text)); },
                        [this, &run](const std::string& cause) {
                          run.fail(cause);
                          if (&run == current_) halt_all();
                        }};
  run.recorder =
      std::make_unique<Recorder>(loop_, run.path.string(), std::move(writer), std::move(hooks));
  run.recorder->add([about = run.about, spectrum = opened_.cell_spectrum](SessionWriter& file) {
    file.describe(about);
    if (spectrum) file.add_file("cell_spectrum", *spectrum);
  });
  co_return made;
}

Run& Engine::admit(std::unique_ptr<Run> run) {
  if (!has_work()) played_s_ = 0;
  run->id = ++runs_made_;
  changed_.notify();
  return *runs_.emplace_back(std::move(run));
}

Task<RunReport> Engine::run(std::vector<SourceText> experiments, SessionOrder session) {
  if (options_.is_for_one_run && runs_made_ == 0 && stops_ > 0) {
    throw StateError("stopped before the first experiment");
  }
  const std::int64_t stops = stops_;
  const std::shared_ptr<void> turn = co_await submitting_.take();
  Jobs jobs = co_await make_jobs(std::move(experiments), 1);
  std::unique_ptr<Run> made = co_await create_run(std::move(session));
  Run& run = admit(std::move(made));
  run.add_jobs(std::move(jobs));
  if (stops != stops_) stop(run);
  co_return run.report();
}

Task<RunReport> Engine::open(SessionOrder session) {
  const std::shared_ptr<void> turn = co_await submitting_.take();
  if (has_work()) throw StateError("an experiment is under way. Wait for it, or stop it");
  std::unique_ptr<Run> made = co_await create_run(std::move(session));
  Run& run = admit(std::move(made));
  run.stays_open = true;
  if (shutting_down_) run.state = run_state::kDone;
  // The session begins in the dark, so that it holds all the light that the cell is given.
  halt_all();
  co_return run.report();
}

void Engine::close() {
  Run& run = open_run();
  stop();
  if (run.stays_open) run.state = run_state::kDone;
}

Run& Engine::open_run() {
  if (runs_.empty() || !runs_.front()->goes_on()) throw StateError("no session is open");
  return *runs_.front();
}

Run& Engine::queueing_run() {
  if (runs_.empty() || !runs_.back()->goes_on()) {
    throw StateError("no session is open to queue in. Name a new one");
  }
  return *runs_.back();
}

// `stops` is the count from when the request came. The caller has the turn to submit.
Task<Jobs> Engine::make_jobs_for_queue(std::vector<SourceText> experiments, std::int64_t stops) {
  Jobs jobs = co_await make_jobs(std::move(experiments), queueing_run().jobs.size() + 1);
  if (stops != stops_) throw StateError("a stop came meanwhile, so nothing was queued");
  co_return jobs;
}

Task<RunReport> Engine::queue(std::vector<SourceText> experiments) {
  const std::int64_t stops = stops_;
  const std::shared_ptr<void> turn = co_await submitting_.take();
  Jobs jobs = co_await make_jobs_for_queue(std::move(experiments), stops);
  Run& run = queueing_run();
  if (!has_work()) played_s_ = 0;
  run.add_jobs(std::move(jobs));
  changed_.notify();
  co_return run.report();
}

Task<> Engine::replace(std::int64_t experiment, SourceText source) {
  const std::int64_t stops = stops_;
  const std::shared_ptr<void> turn = co_await submitting_.take();
  queueing_run().find_waiting(experiment);
  std::vector<SourceText> experiments;
  experiments.push_back(std::move(source));
  Jobs jobs = co_await make_jobs_for_queue(std::move(experiments), stops);
  Run& run = queueing_run();
  Job* old = *run.find_waiting(experiment);
  run.add_jobs(std::move(jobs));
  std::swap(*run.find_waiting(experiment), run.waiting.back());
  cancel(run, *old);
}

void Engine::cancel(std::int64_t experiment) {
  Run& run = queueing_run();
  cancel(run, **run.find_waiting(experiment));
  changed_.notify();
}

void Engine::cancel(Run& run, Job& job) {
  run.take_up(job);
  run.set_state(job, run_state::kCancelled);
  tell(&run, Event{.kind = "experiment_cancelled",
                   .text = job.setup->experiment.source.name,
                   .experiment = job.number()});
}

void Engine::reorder(const std::vector<std::int64_t>& experiments) {
  Run& run = queueing_run();
  std::map<std::int64_t, std::size_t> places;
  for (const Job* job : run.waiting) places[job->number()] = experiments.size();
  for (std::size_t place = 0; const std::int64_t number : experiments) {
    if (!places.contains(number)) run.find_waiting(number);
    places[number] = std::min(places[number], place++);
  }
  std::ranges::stable_sort(run.waiting, {}, [&](const Job* job) { return places[job->number()]; });
}

}  // namespace photorig

#include "host/engine/live_results.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "host/methods/analysed_session.h"
#include "host/methods/shared/averaging/diagnostics.h"
#include "host/methods/shared/measures/marker_moves.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// Each holds some 20 kB of results.
constexpr std::size_t kMostWaitingAnnouncements = 500;

std::string why_rejected(const Sweep& sweep) {
  static const std::map<std::string_view, std::string_view> causes = {
      {sweep_status::kLostData, "some of its data were lost on the line"},
      {sweep_status::kGap, "the host fell behind, and the stimulus had a gap"},
      {sweep_status::kRanDry, "its waveform did not reach the board in time"},
      {sweep_status::kSpike, "it has a spike"},
      {sweep_status::kClipped, "the response is clipped"},
      {kCellLost, "the potential is at 0 mV, and the cell seems lost"},
      {sweep_status::kWedgeFault, "the wedge's encoder puts it elsewhere than it should be"},
  };
  const auto found = causes.find(sweep.status);
  if (found == causes.end()) return {};
  return fmt::format("sweep {} is left out: {}", sweep.number, found->second);
}

bool shares_facts(const Job& job) { return job.setup->experiment.method->shares_facts; }

// Those that the verdicts are on, and those that may have built on one of these.
std::vector<int> experiments_touched(const Run& run, const std::vector<Event>& verdicts) {
  std::vector<int> numbers;
  std::set<int> cells;
  for (const Job* job : run.begun) {
    const bool judged = std::ranges::count(verdicts, job->number(), &Event::experiment) > 0;
    if (judged && shares_facts(*job)) cells.insert(job->cell);
    if (judged || (shares_facts(*job) && cells.contains(job->cell)))
      numbers.push_back(job->number());
  }
  return numbers;
}

void record_sweep(Recorder& recorder, Sweep& sweep) {
  // The session has the samples and marks already.
  std::vector<std::uint16_t> codes = std::exchange(sweep.codes, {});
  recorder.add([sweep](SessionWriter& file) { file.add_sweep(sweep); });
  sweep.codes = std::move(codes);
}

}  // namespace

Task<> LiveResults::begin(Run& run, Job& job) {
  std::vector<std::string> warnings;
  CellFacts known;
  const std::function<void()> ask = [&, begun = run.begun] {
    if (shares_facts(job)) {
      for (const Job* earlier : begun) {
        if (earlier != &job && earlier->cell == job.cell) earlier->analysis->leave(known);
      }
      AnalysisSetup informed = *job.setup;
      informed.known = known;
      job.analysis = make_analysis(std::move(informed));
    }
    warnings = job.analysis->take_early_warnings();
  };
  co_await analyst_.run(ask);
  job.plan->learn(known);
  sessions_.warn_of_each(&run, std::move(warnings));
}

Task<Outcome> LiveResults::keep(Run& run, Job& job, Sweep arrived, CellWatch& cell) {
  const AnalysisSetup& setup = *job.setup;
  const auto sweep = std::make_shared<Sweep>(std::move(arrived));
  sweep->experiment = setup.number;
  sweep->breaks_s = run.breaks_s;
  if (sweep->ok() && cell.is_lost(*sweep, setup)) sweep->status = kCellLost;
  if (sweep->ok() && setup.experiment.settings.has("spike_threshold")) {
    const std::function<void()> look_for_spike = [sweep, &setup] {
      if (has_spike(*sweep, setup)) sweep->status = sweep_status::kSpike;
    };
    co_await analyst_.run(look_for_spike);
  }
  sweep->number = ++run.last_sweep;
  if (sweep->ok()) ++sound_sweeps_;
  record_sweep(*run.recorder, *sweep);
  const Recorder::Receipt receipt = run.recorder->save();
  if (late_sweeps_) late_sweeps_->push_back(sweep);

  Outcome outcome;
  std::shared_ptr<Analysis> hasty;
  std::shared_ptr<const StoredTables> tables;
  const std::function<void()> analyse = [&, wanted = observer_.wants_sweeps()] {
    hasty = job.analysis;
    outcome = hasty->add_in_haste(*sweep);
    if (wanted) tables = std::make_shared<StoredTables>(*job.analysis, kRunningDetail);
  };
  co_await analyst_.run(analyse);
  SweepReport report{sweep->number, sweep->condition, sweep->status, {.tables = tables}};
  sessions_.announcer().add(receipt, [this, &run, &job, receipt, report]() mutable {
    if (!receipt.saved()) return;
    job.count(report.status == sweep_status::kOk);
    if (!report.results.tables) return;
    report.results = {run.id, run.path, run.report(job), report.results.tables};
    observer_.on_sweep(std::move(report));
  });
  std::vector<std::string> warnings;
  const std::function<void()> catch_up = [&] {
    hasty->catch_up();
    warnings = hasty->take_early_warnings();
  };
  co_await analyst_.run(catch_up);
  warnings.push_back(why_rejected(*sweep));
  warnings.push_back(cell.take_drift_warning(setup));
  sessions_.warn_of_each(&run, std::move(warnings));
  co_return outcome;
}

Task<> LiveResults::await_disk(Run& run) {
  Announcer& announcer = sessions_.announcer();
  if (run.recorder->is_far_behind() || announcer.waiting() > kMostWaitingAnnouncements) {
    co_await announcer.await_all();
  }
}

Task<std::shared_ptr<const StoredTables>> LiveResults::sum_up(Run& run, Job& job) {
  const Detail for_display{.max_points = kDisplayPoints};
  const std::shared_ptr<const StoredTables> tables =
      co_await tables_of(job, for_display, StoredTables::kAnyRows);
  std::vector<std::string> warnings;
  const std::function<void()> ask = [&] { warnings = job.analysis->take_warnings(); };
  co_await analyst_.run(ask);
  sessions_.warn_of_each(&run, std::move(warnings));
  co_await sessions_.announcer().await_all();
  co_return tables;
}

void LiveResults::discard(std::shared_ptr<Run> run) {
  analyst_.add([old = std::move(run)] {});
}

// The analysis of a job that is over no longer changes, so no sweep need wait while it is read.
Task<std::shared_ptr<const StoredTables>> LiveResults::tables_of(Job& job, Detail detail,
                                                                 std::size_t most_rows) {
  const bool over = job.state != RunState::kQueued && job.state != RunState::kRunning;
  std::shared_ptr<const Analysis> analysis;
  std::shared_ptr<const StoredTables> tables;
  const std::function<void()> store = [&] {
    tables = std::make_shared<StoredTables>(*analysis, detail, most_rows);
    analysis.reset();
  };
  const std::function<void()> take = [&] {
    analysis = job.analysis;
    if (!over) store();
  };
  co_await analyst_.run(take);
  if (over) co_await on_other_thread(loop_, store);
  co_return tables;
}

Task<ResultsReport> LiveResults::report(std::optional<std::int64_t> experiment, Detail detail) {
  const Run* run = sessions_.latest();
  Job& job = asked_job(run, experiment);
  ResultsReport report{run->id, run->path, run->report(job)};
  const std::size_t index = static_cast<std::size_t>(job.number() - 1);
  report.tables = co_await tables_of(job, detail, kMostRowsAnAnswer);
  // No sweep is told of before it is saved, and the counts are those of the tables.
  co_await sessions_.announcer().await_all();
  run = sessions_.latest();
  if (run->id == report.run) report.job = run->report(*run->jobs[index]);
  co_return report;
}

Task<> LiveResults::judge(std::vector<std::int64_t> sweeps, bool keep) {
  const std::shared_ptr<void> turn = co_await judging_.take();
  Run& run = sessions_.open_run();
  struct Verdicts {
    std::vector<Event> events;
    std::string refusal;
  };
  const auto verdicts = std::make_shared<Verdicts>();
  run.recorder->add([=](SessionWriter& file) {
    try {
      verdicts->events = file.judge(sweeps, keep);
    } catch (const InputError& error) {
      verdicts->refusal = error.what();
    }
  });
  late_sweeps_.emplace();
  const std::shared_ptr<void> until_done(nullptr, [this](void*) { late_sweeps_.reset(); });
  co_await run.recorder->sync();
  if (!verdicts->refusal.empty()) throw InputError(verdicts->refusal);
  co_await analyse_again(run, verdicts->events);
  for (const Event& event : verdicts->events) {
    sessions_.announcer().add({}, [this, &run, event, keep] {
      Job& job = asked_job(&run, event.experiment);
      job.sweeps += keep ? 1 : -1;
      job.rejected_sweeps -= keep ? 1 : -1;
      observer_.on_event({event, run.id});
    });
  }
}

// Clients hear of it once the results have it.
Task<> LiveResults::move_marker(MarkerMove move) {
  const std::shared_ptr<void> turn = co_await judging_.take();
  Run& run = sessions_.open_run();
  co_await run.recorder->sync();
  std::vector<Event> events;
  const std::function<void()> check = [&] {
    events.push_back(marker_event(checked_move(run.path, move, true)));
  };
  co_await on_other_thread(loop_, check);
  Event& event = events.front();
  event.sample = run.next_sample;
  event.utc = utc_now();
  run.recorder->add([event](SessionWriter& file) { file.add_event(event); });
  late_sweeps_.emplace();
  const std::shared_ptr<void> until_done(nullptr, [this](void*) { late_sweeps_.reset(); });
  co_await run.recorder->sync();
  co_await analyse_again(run, events);
  sessions_.announcer().add({}, [this, &run, event] { observer_.on_event({event, run.id}); });
}

// From the session, on another thread, while the old analyses go on with the sweeps that come.
Task<> LiveResults::analyse_again(Run& run, std::vector<Event> verdicts) {
  std::map<int, std::shared_ptr<Analysis>> analyses;
  std::int64_t sweeps_read = 0;
  const std::function<void()> analyse = [&, touched = experiments_touched(run, verdicts)] {
    AnalysedSession session(run.path, true);
    for (const ExperimentSummary& each : session.summary().experiments) {
      sweeps_read += each.sweeps + each.rejected_sweeps;
    }
    for (const int number : touched) analyses[number] = session.analyse(number);
  };
  co_await on_other_thread(loop_, analyse);
  std::map<int, Job*> jobs;
  for (const auto& [number, analysis] : analyses) jobs[number] = &asked_job(&run, number);
  const std::function<void()> take_over = [&, late = std::move(*late_sweeps_)] {
    for (const std::shared_ptr<const Sweep>& sweep : late) {
      const auto found = analyses.find(sweep->experiment);
      if (found != analyses.end() && sweep->number > sweeps_read) found->second->add(*sweep);
    }
    for (auto& [number, analysis] : analyses) {
      analysis->take_early_warnings();
      jobs.at(number)->analysis = std::move(analysis);
    }
  };
  co_await analyst_.run(take_over);
}

}  // namespace photorig

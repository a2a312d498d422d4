#include "host/gui/session_feed.h"

#include <QElapsedTimer>
#include <algorithm>

#include "host/gui/figures.h"
#include "host/gui/programs.h"
#include "host/session/verdict.h"

namespace photorig::gui {
namespace {

// News comes in bursts, which one reading serves.
constexpr int kLeastRestMs = 100;
constexpr int kRestPerWork = 4;

int latest_experiment(const SessionContents& contents,
                      const std::optional<std::map<int, std::int64_t>>& played) {
  if (contents.summary.experiments.empty()) return 0;
  int latest = contents.summary.experiments.front().number;
  for (const auto& [time_s, event, text] : contents.log) {
    if (event.kind != "experiment_started") continue;
    if (!played || played->contains(event.experiment)) latest = event.experiment;
  }
  return latest;
}

}  // namespace

SessionFeed::SessionFeed() {
  thread_.setMaxThreadCount(1);
  rest_.setSingleShot(true);
  connect(&rest_, &QTimer::timeout, this, [this] { read(); });
}

SessionFeed::~SessionFeed() {
  if (reader_) reader_->abandon();
  thread_.waitForDone();
}

void SessionFeed::open(const QString& path) {
  if (reader_) reader_->abandon();
  path_ = path;
  ++opened_;
  reader_ = std::make_shared<ResultsReader>();
  wanted_ = {};
  played_.reset();
  contents_.reset();
  results_.reset();
  fits_.clear();
  added_fits_.clear();
  reading_ = tracing_ = false;
  read();
}

void SessionFeed::in_background(std::function<Then()> job,
                                const std::function<void(const QString&)>& failed) {
  ++jobs_;
  thread_.start([this, job = std::move(job), failed, opened = opened_] {
    Then then;
    try {
      then = job();
    } catch (const std::exception& error) {
      then = [failed, cause = QString(error.what())] { failed(cause); };
    }
    QMetaObject::invokeMethod(this, [this, then, opened] {
      --jobs_;
      if (opened == opened_) then();
    });
  });
}

void SessionFeed::fail(const QString& cause) {
  failure_ = cause;
  results_.reset();
  on_results();
}

void SessionFeed::refresh() {
  stale_ = !path_.isEmpty();
  if (stale_ && !reading_ && !rest_.isActive()) rest_.start(std::max(rest_ms_, kLeastRestMs));
}

void SessionFeed::choose(int experiment, std::int64_t sweep) {
  wanted_ = {experiment, sweep};
  read();
}

void SessionFeed::limit_to(std::map<int, std::int64_t> played) {
  if (played_ == played) return;
  played_ = std::move(played);
  refresh();
}

void SessionFeed::read() {
  chosen_anew_ = reading_;
  if (reading_ || path_.isEmpty()) return;
  rest_.stop();
  reading_ = true;
  stale_ = false;
  const auto go_on = [this] {
    reading_ = false;
    if (chosen_anew_) return read();
    if (stale_) refresh();
  };
  const auto job = [this, go_on, path = path_.toStdString(), wanted = wanted_, played = played_,
                    reader = reader_, opened = opened_]() mutable -> Then {
    QElapsedTimer work;
    work.start();
    AnalysedSession session(path);
    const auto contents = std::make_shared<const SessionContents>(read_contents(session));
    QMetaObject::invokeMethod(this, [this, contents, opened] {
      if (opened != opened_) return;
      contents_ = contents;
      on_contents();
    });
    if (wanted.experiment == 0) wanted.experiment = latest_experiment(*contents, played);
    if (played) wanted.most_sweeps = (*played)[wanted.experiment];
    std::shared_ptr<const Results> results;
    if (wanted.experiment != 0) results = std::make_shared<Results>(reader->read(session, wanted));
    return [this, go_on, results, work_ms = static_cast<int>(work.elapsed())] {
      results_ = results;
      failure_.clear();
      rest_ms_ = std::min(kRestPerWork * work_ms, 3000);
      next_fit();
      on_results();
      go_on();
    };
  };
  in_background(job, [this, go_on](const QString& cause) {
    fail(cause);
    go_on();
  });
}

void SessionFeed::judge(std::int64_t sweep, bool keep,
                        const std::function<void(const QString&)>& say) {
  in_background(
      [this, path = path_.toStdString(), sweep, keep, say]() -> Then {
        return [this, say, warnings = judge_sweeps(path, std::span(&sweep, 1), keep)] {
          for (const std::string& warning : warnings)
            say("Warning: " + QString::fromStdString(warning));
          read();
        };
      },
      say);
}

void SessionFeed::read_trace(Span time_s, std::size_t columns, std::function<void(Traces)> then) {
  next_trace_ = [this, path = path_.toStdString(), time_s, columns, then = std::move(then)] {
    AnalysedSession session(path);
    return Then(
        [this, then, traces = read_recording(session, time_s, static_cast<std::int64_t>(columns))] {
          tracing_ = false;
          then(traces);
          next_trace();
        });
  };
  next_trace();
}

// Of the views that a zoom passes through, only the last is read.
void SessionFeed::next_trace() {
  if (tracing_ || !next_trace_) return;
  tracing_ = true;
  in_background(std::exchange(next_trace_, nullptr), [this](const QString& cause) {
    tracing_ = false;
    fail(cause);
  });
}

void SessionFeed::add_fit(const std::string& kind) {
  if (!results_) return;
  added_fits_[results_->experiment.number].insert(kind);
  fits_[results_->experiment.number].erase(kind);
  next_fit();
  on_results();
}

std::vector<FitOutcome> SessionFeed::fits() const {
  std::vector<FitOutcome> valid;
  if (!results_ || !fits_.contains(results_->experiment.number)) return valid;
  for (const auto& [kind, fit] : fits_.at(results_->experiment.number)) {
    // One may lag behind new sweeps, but must not outlive a verdict on those that it used.
    if (std::ranges::mismatch(fit.sweeps, results_->sweeps).in1 != fit.sweeps.end()) continue;
    FitOutcome& outcome = valid.emplace_back(fit.outcome);
    if (fit.sweeps.size() < results_->sweeps.size() && kind != "pigment") {
      outcome.warnings.push_back("this fit was made after " + std::to_string(fit.sweeps.size()) +
                                 " sweeps, and there are more now");
    }
  }
  return valid;
}

void SessionFeed::next_fit() {
  if (!fitting_.empty() || !results_ || results_->experiment.sweeps == 0) return;
  const int experiment = results_->experiment.number;
  // A fit reads the whole file, and so would run ahead of a replay.
  if (played_ && results_->goes_on()) return;
  std::set<std::string> kinds = added_fits_[experiment];
  for (const std::string& kind : usual_fits(*results_)) {
    if (!results_->goes_on() || kind == "pigment") kinds.insert(kind);
  }
  for (const std::string& kind : kinds) {
    const auto kept = fits_[experiment].find(kind);
    // Only the pigment's fit is quick enough to follow every sweep.
    if (kept != fits_[experiment].end() &&
        (kept->second.sweeps == results_->sweeps || (results_->goes_on() && kind != "pigment")))
      continue;
    fitting_ = kind;
    run_program(this, "photorig", fit_arguments(kind, path_, experiment),
                [this, kind, experiment, sweeps = results_->sweeps,
                 opened = opened_](const ProgramEnd& end) {
                  fitting_.clear();
                  if (opened == opened_) {
                    fits_[experiment][kind] = {parse_fit(kind, end.out, end.errors), sweeps};
                  }
                  next_fit();
                  on_results();
                });
    return;
  }
}

bool SessionFeed::settled() const { return jobs_ == 0 && !stale_ && fitting_.empty(); }

}  // namespace photorig::gui

#include "host/gui/session_feed.h"

#include <sys/resource.h>

#include <QCoreApplication>
#include <QPointer>
#include <algorithm>

#include "host/gui/replayed_part.h"
#include "protocols/control/words.h"

namespace photorig::gui {
namespace {

// News comes in bursts, which one reading serves.
constexpr int kLeastRestMs = 100;
constexpr int kRestPerWork = 4;
// Of a running experiment's averages: in all, and of each at least. Their rows are read on the
// window's thread.
constexpr std::size_t kLivePoints = 4000;
constexpr std::size_t kLeastLivePoints = 200;

// Not the feed's, which must not wait for a fit of minutes when its view is closed.
QThreadPool& fit_threads() {
  constexpr int kMostFits = 4;
  static QPointer<QThreadPool> threads;
  if (threads.isNull()) {
    threads = new QThreadPool(QCoreApplication::instance());
    threads->setMaxThreadCount(kMostFits);
  }
  return *threads;
}

int latest_experiment(const SessionContents& contents,
                      const std::optional<std::map<int, std::int64_t>>& played) {
  if (contents.summary.experiments.empty()) return 0;
  int latest = contents.summary.experiments.front().number;
  for (const auto& [time_s, event, text] : contents.log) {
    if (event_kind(event.kind) != EventKind::kExperimentStarted) continue;
    if (!played || played->contains(event.experiment)) latest = event.experiment;
  }
  return latest;
}

bool is_among(const FitChoice& choice, std::span<const FitChoice> all) {
  return std::ranges::any_of(all,
                             [&](const FitChoice& each) { return choice.takes_place_of(each); });
}

}  // namespace

bool is_any_fit_under_way() { return fit_threads().activeThreadCount() > 0; }

SessionFeed::SessionFeed() {
  thread_.setMaxThreadCount(1);
  rest_.setSingleShot(true);
  connect(&rest_, &QTimer::timeout, this, [this] { read(); });
}

SessionFeed::~SessionFeed() {
  if (reader_) reader_->abandon();
  thread_.waitForDone();
}

void SessionFeed::open(const QString& path, bool is_replay) {
  if (reader_) reader_->abandon();
  path_ = path;
  ++opened_;
  reader_ = std::make_shared<ResultsReader>();
  wanted_ = {};
  played_.reset();
  if (is_replay) played_.emplace();
  contents_.reset();
  results_.reset();
  fits_.clear();
  added_fits_.clear();
  reading_ = awaits_daemon_ = tracing_ = false;
  ++readings_;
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
  wanted_ = {experiment, sweep, wanted_.input};
  read();
}

void SessionFeed::choose_input(std::size_t input) {
  wanted_.input = input;
  read();
}

void SessionFeed::limit_to(std::map<int, std::int64_t> played) {
  if (played_ == played) return;
  played_ = std::move(played);
  refresh();
}

void SessionFeed::read(bool has_daemon) {
  // The user's choice does not wait for a daemon that is silent.
  if (std::exchange(awaits_daemon_, false)) reading_ = false;
  chosen_anew_ = reading_;
  if (reading_ || path_.isEmpty()) return;
  rest_.stop();
  reading_ = true;
  ++readings_;
  stale_ = false;
  wanted_.has_daemon = has_daemon && ask_daemon;
  const auto job = [this, path = path_.toStdString(), wanted = wanted_, played = played_,
                    reader = reader_, opened = opened_]() mutable -> Then {
    QElapsedTimer work;
    work.start();
    AnalysedSession session(path);
    const auto contents = std::make_shared<SessionContents>(read_contents(session));
    if (played) keep_replayed_part(contents->summary, *played);
    QMetaObject::invokeMethod(this, [this, contents, opened] {
      if (opened != opened_) return;
      contents_ = contents;
      on_contents();
    });
    if (wanted.experiment == 0) wanted.experiment = latest_experiment(*contents, played);
    if (played) wanted.most_sweeps = (*played)[wanted.experiment];
    std::shared_ptr<Results> results;
    if (wanted.experiment != 0) results = std::make_shared<Results>(reader->read(session, wanted));
    return [this, results, work] { complete(results, work); };
  };
  in_background(job, [this](const QString& cause) {
    fail(cause);
    end_reading();
  });
}

void SessionFeed::complete(const std::shared_ptr<Results>& results, const QElapsedTimer& work) {
  if (!results || !results->awaits_daemon) {
    results_ = results;
    failure_.clear();
    if (results) {
      std::erase_if(added_fits_,
                    [&](const FitChoice& added) { return is_among(added, results->kept_fits); });
    }
    rest_ms_ = static_cast<int>(std::min<qint64>(kRestPerWork * work.elapsed(), 3000));
    next_fit();
    on_results();
    return end_reading();
  }
  if (chosen_anew_) return end_reading();
  awaits_daemon_ = true;
  const std::size_t curves = std::max<std::size_t>(results->conditions * results->inputs.size(), 1);
  ask_daemon(results->experiment.number, std::max(kLivePoints / curves, kLeastLivePoints),
             [this, results, work, reading = readings_](const std::optional<Tables>& tables) {
               if (reading != readings_) return;
               if (!tables) return read(false);
               awaits_daemon_ = false;
               results->take(*tables);
               complete(results, work);
             });
}

void SessionFeed::end_reading() {
  reading_ = false;
  if (chosen_anew_) return read();
  if (stale_) refresh();
}

void SessionFeed::amend(Change change, const std::function<void(const QString&)>& say) {
  in_background(
      [this, path = path_.toStdString(), change = std::move(change), say]() -> Then {
        return [this, say, warnings = change(path)] {
          for (const std::string& warning : warnings)
            say("Warning: " + QString::fromStdString(warning));
          read();
        };
      },
      say);
}

void SessionFeed::work_aside(std::function<Then()> job) {
  ++jobs_;
  QThreadPool* threads = &fit_threads();
  threads->start([threads, job = std::move(job), feed = QPointer(this)] {
    setpriority(PRIO_PROCESS, 0, 10);  // on Linux, of this thread alone
    QMetaObject::invokeMethod(threads, [feed, then = job()] {
      if (feed.isNull()) return;
      --feed->jobs_;
      then();
    });
  });
}

void SessionFeed::read_trace(Span time_s, std::size_t columns, std::function<void(Traces)> then) {
  next_trace_ = [this, path = path_.toStdString(), time_s, columns, then = std::move(then),
                 channel = results_ ? results_->measured.input.channel : kResponseChannel] {
    AnalysedSession session(path);
    return Then(
        [this, then,
         traces = read_recording(session, time_s, static_cast<std::int64_t>(columns), channel)] {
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

void SessionFeed::add_fit(const FitChoice& choice) {
  if (!results_) return;
  if (!is_kept(choice)) added_fits_.push_back(choice);
  fits_[{results_->experiment.number, results_->input}].erase(choice.kind);
  next_fit();
  on_results();
}

void SessionFeed::drop_fit(const FitChoice& choice) {
  if (std::erase(added_fits_, choice) > 0) on_results();
}

bool SessionFeed::is_kept(const FitChoice& choice) const {
  return is_among(choice, added_fits_) || (results_ && is_among(choice, results_->kept_fits));
}

std::vector<FitChoice> SessionFeed::fit_choices() const {
  std::vector<FitChoice> kept = results_->kept_fits;
  kept.insert(kept.end(), added_fits_.begin(), added_fits_.end());
  return results_->fits_with(kept);
}

std::vector<FitOutcome> SessionFeed::fits() const {
  std::vector<FitOutcome> valid;
  if (!results_) return valid;
  const auto made = fits_.find({results_->experiment.number, results_->input});
  if (made == fits_.end()) return valid;
  for (const FitChoice& choice : fit_choices()) {
    const auto found = made->second.find(choice.kind);
    if (found == made->second.end() || found->second.options != choice.options) continue;
    const MadeFit& fit = found->second;
    // One may lag behind new sweeps, but must not outlive a verdict on those that it used.
    if (std::ranges::mismatch(fit.sweeps, results_->sweeps).in1 != fit.sweeps.end()) continue;
    FitOutcome& outcome = valid.emplace_back(fit.outcome);
    if (fit.sweeps.size() < results_->sweeps.size() &&
        choice.kind != results_->presentation.running_fit) {
      outcome.result.warnings.push_back("this fit was made after " +
                                        std::to_string(fit.sweeps.size()) +
                                        " sweeps, and there are more now");
    }
  }
  return valid;
}

void SessionFeed::next_fit() {
  if (!fitting_.empty() || !results_ || results_->experiment.sweeps == 0) return;
  // A fit reads the whole file, and so would run ahead of a replay.
  if (played_ && results_->goes_on()) return;
  const Fitted fitted(results_->experiment.number, results_->input);
  for (const FitChoice& choice : fit_choices()) {
    const bool waits = results_->goes_on() && choice.kind != results_->presentation.running_fit;
    const auto made = fits_[fitted].find(choice.kind);
    if (made == fits_[fitted].end()) {
      // One that the user has asked for is made at once, of the sweeps so far.
      if (waits && std::ranges::count(results_->usual_fits, choice.kind) > 0) continue;
    } else if (made->second.options == choice.options &&
               (waits || made->second.sweeps == results_->sweeps)) {
      continue;
    }
    return start_fit(choice, fitted);
  }
}

void SessionFeed::start_fit(const FitChoice& choice, const Fitted& fitted) {
  fitting_ = choice.kind;
  work_aside([this, choice, fitted, sweeps = results_->sweeps, opened = opened_,
              path = path_.toStdString()]() -> Then {
    return [this, fitted, opened,
            made = MadeFit{fit_as_chosen(choice, path), choice.options, sweeps}] {
      fitting_.clear();
      if (opened == opened_) fits_[fitted][made.outcome.kind] = made;
      next_fit();
      on_results();
    };
  });
}

bool SessionFeed::settled() const { return jobs_ == 0 && !stale_ && fitting_.empty(); }

}  // namespace photorig::gui

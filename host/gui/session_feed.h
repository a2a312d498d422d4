// Reads a session and fits its experiments away from the window's thread. The tables of a running
// experiment come from the daemon.
#pragma once

#include <QElapsedTimer>
#include <QObject>
#include <QThreadPool>
#include <QTimer>
#include <functional>
#include <map>

#include "host/gui/session_results.h"

namespace photorig::gui {

// A fit cannot be interrupted, and the application waits for it as it ends.
bool is_any_fit_under_way();

class SessionFeed final : public QObject {
 public:
  SessionFeed();
  ~SessionFeed() override;

  // Of a replay nothing is shown but what limit_to() allows.
  void open(const QString& path, bool is_replay = false);
  const QString& path() const { return path_; }
  // The file has grown. However often that is said, reading takes a small share of the time.
  void refresh();
  // 0 stands for the experiment that began last, and for the latest sweep.
  void choose(int experiment, std::int64_t sweep);
  // Of Results::inputs.
  void choose_input(std::size_t input);
  // Holds back what a replay has not reached: the sweeps played so far, by experiment.
  void limit_to(std::map<int, std::int64_t> played);

  // It is shown from now on, also if the session cannot keep it.
  void add_fit(const FitChoice& choice);
  void drop_fit(const FitChoice& choice);
  // For a session that is closed. `change` runs on the reading thread, and returns warnings. `say`
  // gets each, or a refusal.
  using Change = std::function<std::vector<std::string>(const std::filesystem::path&)>;
  void amend(Change change, const std::function<void(const QString&)>& say);
  // For what may take as long as a fit. `job` must not throw, and what it returns then runs on the
  // window's thread, unless this feed has gone.
  using Then = std::function<void()>;
  void work_aside(std::function<Then()> job);
  void read_trace(Span time_s, std::size_t columns, std::function<void(Traces)> then);

  // Null until they are read.
  const SessionContents* contents() const { return contents_.get(); }
  const Results* results() const { return results_.get(); }
  // By the session, or about to be.
  bool is_kept(const FitChoice& choice) const;
  // Of the experiment in results().
  std::vector<FitOutcome> fits() const;
  const std::string& fit_under_way() const { return fitting_; }
  const QString& failure() const { return failure_; }
  bool settled() const;

  std::function<void()> on_contents;
  std::function<void()> on_results;
  // If set, it must answer: with the experiment's tables, or with none if the daemon cannot.
  using TakeTables = std::function<void(const std::optional<Tables>&)>;
  std::function<void(int experiment, std::size_t max_points, TakeTables)> ask_daemon;

 private:
  struct MadeFit {
    FitOutcome outcome;
    FitOptions options;
    std::vector<SweepEntry> sweeps;  // that there were when it began
  };
  using Fitted = std::pair<int, std::size_t>;  // experiment and input

  // `job` runs on the reading thread, and what it returns then runs on the window's.
  void in_background(std::function<Then()> job, const std::function<void(const QString&)>& failed);
  void read(bool has_daemon = true);
  void complete(const std::shared_ptr<Results>& results, const QElapsedTimer& work);
  void end_reading();
  void next_trace();
  std::vector<FitChoice> fit_choices() const;
  void next_fit();
  void start_fit(const FitChoice& choice, const Fitted& fitted);
  void fail(const QString& cause);

  QString path_;
  int opened_ = 0;  // counts the sessions, so that what comes late of an earlier one is dropped
  ResultsReader::Wanted wanted_;
  std::optional<std::map<int, std::int64_t>> played_;
  std::shared_ptr<ResultsReader> reader_;
  std::shared_ptr<const SessionContents> contents_;
  std::shared_ptr<const Results> results_;
  QString failure_;

  std::map<Fitted, std::map<std::string, MadeFit>> fits_;
  std::vector<FitChoice> added_fits_;  // that the session does not have, or not yet
  std::string fitting_;

  int jobs_ = 0;
  bool reading_ = false;
  bool awaits_daemon_ = false;
  int readings_ = 0;  // counts them, so that a late answer to an earlier one is dropped
  bool stale_ = false;
  bool chosen_anew_ = false;
  int rest_ms_ = 0;
  QTimer rest_;
  bool tracing_ = false;
  std::function<Then()> next_trace_;
  // One thread, so that readings and verdicts keep their order.
  QThreadPool thread_;
};

}  // namespace photorig::gui

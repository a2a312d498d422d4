// One experiment's figures beside its sweeps, live or afterwards.
#pragma once

#include "host/gui/session_feed.h"
#include "host/gui/widgets.h"

class QComboBox;
class QPlainTextEdit;
class QTabBar;
class QTreeView;

namespace photorig::gui {

class ChecksBox;
class Plot;
class SweepList;

class ResultsView final : public QFrame {
 public:
  ResultsView();

  SessionFeed& feed() { return feed_; }

  std::function<void()> on_contents;
  std::function<void()> on_results;
  // Gets a click on a sweep's box first, and returns whether it has seen to it.
  std::function<bool(std::int64_t sweep, bool keep)> judge_elsewhere;

 private:
  QWidget* make_sweep_list();
  QPushButton* make_fit_button();
  void show_experiments();
  void show_inputs();
  void show_results();
  void show_figure();
  void choose_sweep(std::int64_t sweep);
  void judge(std::int64_t sweep, bool keep);

  SessionFeed feed_;
  QComboBox* experiments_;
  QComboBox* inputs_;
  QTabBar* tabs_;
  Plot* plot_;
  ChecksBox* checks_;
  QPlainTextEdit* caption_;
  QTreeView* list_ = nullptr;
  SweepList* sweeps_ = nullptr;
  QPushButton* latest_ = nullptr;

  QStringList input_names_;
  std::vector<Figure> figures_;
  std::string chosen_figure_;  // the user's choice, by its title
  std::string shown_;          // the session, experiment and input that the plot has
};

}  // namespace photorig::gui

// One experiment's figures, beside its warnings, measures and sweeps.
#pragma once

#include <QWidget>

#include "host/gui/session_feed.h"

class QLabel;
class QTabBar;
class QTreeView;

namespace photorig::gui {

class CaptionBox;
class MeasuresBox;
class Plot;
class SideColumn;
class SweepList;

class ExperimentView final : public QWidget {
 public:
  explicit ExperimentView(SessionFeed& feed);

  // The feed's. With `follows`, the list keeps the latest sweep in view.
  void show_results(bool follows);
  // By its title, once there is such a figure; empty for the first.
  void choose_figure(std::string title) { chosen_figure_ = std::move(title); }
  std::string shown_figure() const;
  void forget_sweep();

  std::function<void(std::int64_t sweep)> on_sweep;
  std::function<void(std::int64_t sweep, bool keep)> on_verdict;
  std::function<void(const std::string& id, double at)> on_marker;

 private:
  QWidget* make_lists();
  void choose_sweep(std::int64_t sweep);
  void show_tabs();
  void show_figure();
  void show_checks();
  int width_for_sweeps() const;

  SessionFeed& feed_;
  QTabBar* tabs_;
  Plot* plot_;
  QLabel* checks_;
  CaptionBox* caption_;
  MeasuresBox* measures_;
  SweepList* sweeps_;
  QTreeView* list_;
  SideColumn* side_ = nullptr;

  std::vector<Figure> figures_;
  std::vector<std::string> averages_;  // the titles of those that the measures belong to
  std::string chosen_figure_;          // the user's choice, by its title
  std::string shown_;                  // the session, experiment and input that the plot has
};

}  // namespace photorig::gui

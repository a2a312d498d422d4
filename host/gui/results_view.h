// A session's results, live or afterwards, listed by cell: an experiment, a cell's card, or several
// results laid over each other.
#pragma once

#include "host/gui/session_feed.h"
#include "host/gui/widgets.h"

class QComboBox;
class QStackedWidget;

namespace photorig {
struct Call;
}

namespace photorig::gui {

class CardView;
class ExperimentView;
class OverlayView;

class ResultsView final : public QFrame {
 public:
  ResultsView();

  SessionFeed& feed() { return feed_; }
  // Back to the latest experiment, and to each that follows it.
  void follow_latest();

  std::function<void()> on_contents;
  std::function<void()> on_results;
  // Gets each change to the session first, and returns whether a daemon sees to it.
  std::function<bool(const Call& request)> ask_elsewhere;

 private:
  QLayout* make_head();
  void connect_views();
  void show_contents();
  void show_list();
  void show_inputs();
  void show_choice();
  void show_experiment(int number);
  void show_card(std::size_t cell);
  void show_overlay();
  void choose_row(int place);
  std::size_t cell_in_view() const;
  void fill_fit_menu();
  void keep_fit(const FitChoice& choice, bool keep);
  void move_marker(const std::string& id, double at);
  // By the daemon's request, or else in the closed file.
  void change(const Call& request, SessionFeed::Change in_file, const QString& failure = {});

  SessionFeed feed_;
  QComboBox* list_;
  QComboBox* inputs_;
  QStackedWidget* pages_;
  ExperimentView* experiment_;
  CardView* card_;
  OverlayView* overlay_;
  QPushButton* to_card_ = nullptr;
  QPushButton* to_overlay_ = nullptr;
  QPushButton* fit_ = nullptr;
  QPushButton* latest_ = nullptr;

  QStringList input_names_;
  QString session_;            // that the list is of
  std::size_t card_cell_ = 0;  // its place among the session's cells
  int chosen_experiment_ = 0;  // 0 while the latest is followed
};

}  // namespace photorig::gui

// The present cell: its name, age and checks, and the ways to the next one.
#pragma once

#include "host/gui/daemon_link.h"
#include "host/gui/widgets.h"

class QLineEdit;

namespace photorig::gui {

class CellChecks;
class RecipeBox;

class CellBar final : public QFrame {
 public:
  explicit CellBar(DaemonLink& link);

  // Only for a cell that `was_lost` does a new one end the running experiment.
  void show_status(const message::Status& status, bool was_lost);
  void new_cell();

  // The daemon has queued the recipe.
  Action on_run;

 private:
  // `then` follows once the daemon has any name that was typed, unless it refuses that.
  void rename(const Action& then = {});
  call::NewCell next_cell() const;
  void check_recipe();
  void run_recipe();
  void restart_with(const call::ExperimentFile& recipe);
  void on_recipe_answer(const DaemonLink::Reply& reply);

  DaemonLink& link_;
  QLineEdit* name_;
  QLabel* age_;
  CellChecks* checks_;
  RecipeBox* recipe_;
  QLabel* recipe_note_;
  QPushButton* new_;
  QPushButton* run_;
  bool was_lost_ = false;
  bool recipe_checked_ = false;
  bool renaming_ = false;
  bool submitting_ = false;
};

}  // namespace photorig::gui

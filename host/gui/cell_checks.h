// The checks of all experiments that have ended on the present cell, in one line.
#pragma once

#include <map>

#include "host/gui/daemon_link.h"
#include "host/gui/figure.h"
#include "host/gui/widgets.h"

namespace photorig::gui {

class CellChecks final : public QLabel {
 public:
  explicit CellChecks(DaemonLink& link);

  // Asks the daemon for what it has not heard yet.
  void show_status(const message::Status& status);

 private:
  struct Heard {
    std::int64_t sweeps = 0;  // a verdict on one changes the checks
    Table quality;
  };

  void ask_for(const message::Experiment& experiment);
  void resizeEvent(QResizeEvent* event) override;
  void show_line();

  DaemonLink& link_;
  std::string session_;
  std::map<int, Heard> heard_;  // by experiment
  bool asking_ = false;
  QString line_;
};

}  // namespace photorig::gui

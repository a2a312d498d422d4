// One line on a terminal's standard error that shows how far a run has got.
#pragma once

#include <chrono>

#include "protocols/control/messages.h"

namespace photorig {

class ProgressBar {
 public:
  ProgressBar();
  ~ProgressBar() { erase(); }
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;

  // Never, unless standard error is a terminal.
  bool due() const;
  void draw(const message::Status& status);
  // Before anything else is printed.
  void erase();

 private:
  using Clock = std::chrono::steady_clock;

  bool on_terminal_;
  bool drawn_ = false;
  Clock::time_point last_drawn_;
  double last_elapsed_s_ = 0;
  double wall_s_ = 0;
  double rig_s_ = 0;
};

}  // namespace photorig

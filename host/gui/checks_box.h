// What stands beside a result: its warnings in full, and a line on its checks.
#pragma once

#include <QWidget>

#include "host/gui/session_results.h"

class QLabel;
class QPlainTextEdit;

namespace photorig::gui {

class ChecksBox final : public QWidget {
 public:
  ChecksBox();

  // Null for none.
  void show_checks(const Results* results, const std::vector<FitOutcome>& fits);

 protected:
  void resizeEvent(QResizeEvent* event) override;

 private:
  void fit_warnings();

  QPlainTextEdit* warnings_;
  QLabel* line_;
};

}  // namespace photorig::gui

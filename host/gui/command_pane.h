// Runs one of photorig's commands that works the rig, shows what it says as it goes, and passes on
// the user's answers.
#pragma once

#include <QProcess>

#include "host/gui/widgets.h"

class QLineEdit;
class QPlainTextEdit;
class QProgressBar;

namespace photorig::gui {

class CommandPane final : public QWidget {
 public:
  CommandPane();
  // Gives the command time to put the light out.
  ~CommandPane() override;

  bool busy() const { return process_.state() != QProcess::NotRunning; }
  void run(const QStringList& arguments, const std::function<void(bool done)>& then);
  void stop();
  // While nothing runs.
  void show_text(const QString& text);

 private:
  void read();
  void answer();
  void finish(bool done);

  QProcess process_;
  std::function<void(bool)> then_;
  QByteArray said_;
  QPlainTextEdit* log_;
  QProgressBar* bar_;
  QLabel* question_ = paragraph({});
  QLineEdit* answer_;
  QFrame* asking_;
  QPushButton* stop_;
};

}  // namespace photorig::gui

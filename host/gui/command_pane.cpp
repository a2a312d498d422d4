#include "host/gui/command_pane.h"

#include <QLineEdit>
#include <QPlainTextEdit>
#include <QProgressBar>
#include <QScrollBar>

#include "host/gui/programs.h"

namespace photorig::gui {

CommandPane::CommandPane()
    : log_(new QPlainTextEdit),
      bar_(new QProgressBar),
      answer_(new QLineEdit),
      asking_(
          card({question_, row({{answer_, 1}, button("Go on", "go on", [this] { answer(); })})})),
      stop_(button(
          "Stop", "stop command", [this] { stop(); }, "End it, and put the light out (Esc)")) {
  log_->setObjectName("command log");
  log_->setReadOnly(true);
  log_->setStyleSheet("font-family: 'DejaVu Sans Mono', monospace; font-size: 11px;");
  question_->setObjectName("question");
  answer_->setObjectName("answer");
  asking_->setProperty("role", "banner");
  bar_->setRange(0, 0);
  bar_->setFixedHeight(8);
  bar_->setTextVisible(false);
  setLayout(column({{log_, 1}, asking_, row({{bar_, 1}, stop_})}));
  for (QWidget* idle : std::initializer_list<QWidget*>{asking_, bar_, stop_}) idle->hide();
  process_.setProcessChannelMode(QProcess::MergedChannels);
  connect(answer_, &QLineEdit::returnPressed, this, [this] { answer(); });
  connect(&process_, &QProcess::readyRead, this, [this] { read(); });
  connect(&process_, &QProcess::finished, this, [this](int status, QProcess::ExitStatus how) {
    finish(status == 0 && how == QProcess::NormalExit);
  });
  connect(&process_, &QProcess::errorOccurred, this, [this](QProcess::ProcessError error) {
    if (error != QProcess::FailedToStart) return;
    log_->appendPlainText(process_.errorString());
    finish(false);
  });
}

CommandPane::~CommandPane() {
  process_.disconnect();
  stop();
  process_.waitForFinished();
}

void CommandPane::run(const QStringList& arguments, const std::function<void(bool done)>& then) {
  then_ = then;
  said_ = ("photorig " + arguments.join(' ') + "\n\n").toUtf8();
  log_->setPlainText(said_);
  bar_->show();
  stop_->show();
  process_.start(program_path("photorig"), arguments);
}

void CommandPane::stop() {
  if (busy()) process_.terminate();
}

void CommandPane::show_text(const QString& text) { log_->setPlainText(text); }

// A question is a line that has not ended.
void CommandPane::read() {
  said_ += process_.readAll();
  log_->setPlainText(said_);
  log_->verticalScrollBar()->setValue(log_->verticalScrollBar()->maximum());
  const QString open = QString::fromUtf8(said_.mid(said_.lastIndexOf('\n') + 1));
  const bool asks = open.endsWith(": ") || open.endsWith("Enter. ");
  question_->setText(open);
  asking_->setVisible(asks);
  if (asks) answer_->setFocus();
}

void CommandPane::answer() {
  const QByteArray line = answer_->text().toUtf8() + '\n';
  said_ += line;
  answer_->clear();
  asking_->hide();
  process_.write(line);
}

void CommandPane::finish(bool done) {
  for (QWidget* idle : std::initializer_list<QWidget*>{asking_, bar_, stop_}) idle->hide();
  std::exchange(then_, {})(done);
}

}  // namespace photorig::gui

#include "host/gui/main_window.h"

#include <QActionGroup>
#include <QCloseEvent>
#include <QFileInfo>
#include <QMenuBar>
#include <QProcess>
#include <QStatusBar>
#include <QTime>
#include <QTimer>

#include "host/formats/export.h"
#include "host/gui/live_view.h"
#include "host/gui/plot.h"
#include "host/gui/session_view.h"
#include "host/gui/start_view.h"
#include "host/gui/theme.h"
#include "host/gui/wording.h"

namespace photorig::gui {
namespace {

constexpr const char* kShortcuts =
    "Esc\tStop; in a list, menu or dialog, close that\n"
    "F2\tTest flash\n"
    "F3\tSteady light on; with Shift, off\n"
    "F4\tOpen the shutter; with Shift, shut it\n"
    "F5\tStart; run the form's experiment\n"
    "F6\tPause, resume; with Shift, skip the running experiment\n"
    "F7\tHold the oscilloscope\n"
    "F8\tFollow the latest sweep\n"
    "F9\tNew cell\n"
    "F10\tHunt for a cell, or end the hunt\n"
    "F12\tRun the recipe on the new cell\n"
    "Ctrl+Up, Down\tThe result before, or after\n"
    "Ctrl+K\tThe cell's card\n"
    "Ctrl+L\tLay results over each other\n"
    "Ctrl+R\tRename the cell\n"
    "Ctrl+B\tTone on, off\n"
    "Ctrl+T\tType a note\n"
    "Space\tReject or restore the chosen sweep\n\n"
    "In a plot, the wheel zooms, dragging moves, and a double click shows all. A click sets a "
    "cursor. Ctrl+F gives a plot the keys, which its right button lists.";

}  // namespace

MainWindow::MainWindow(const QString& session, const DaemonOrder& order)
    : order_(order), message_(label({})), daemon_(label({}, "small")) {
  doors_ = {
      .start = [this] { show_start(); },
      .open_session = [this](const QString& path) { open_session(path); },
      .choose_session =
          [this] {
            choose_file(this, "Open a session", "Sessions (*.prig)", [this](const QString& path) {
              if (live_ == nullptr) return open_session(path);
              // In a window of its own, so that the trace and Stop stay in sight.
              QProcess::startDetached(program_path("photorig-gui"), {path});
            });
          },
      .attach = [this](const QString& socket, const NewSession& fresh) { attach(socket, fresh); },
      .export_as =
          [this](const QString& format) {
            write("Export", format == "csv" ? "" : "." + format, {"export", "--format", format});
          },
      .report = [this] { write("Report", ".pdf", {"report"}); }};
  make_menus();
  message_->setObjectName("message");
  message_->setMinimumWidth(1);
  message_->setContentsMargins(8, 0, 0, 0);
  statusBar()->addWidget(message_, 1);
  daemon_->setObjectName("daemon");
  daemon_->setContentsMargins(0, 0, 8, 0);
  statusBar()->addPermanentWidget(daemon_);
  statusBar()->setSizeGripEnabled(false);
  resize(1366, 740);
  restoreGeometry(remembered("layout/window", QByteArray()).toByteArray());

  if (!session.isEmpty()) {
    open_session(session);
  } else if (const QString running = only_daemon(order.socket);
             !running.isEmpty() && order.rig.isEmpty()) {
    attach(running, {});
  } else {
    show_start();
  }
}

void MainWindow::make_menus() {
  QMenu* file = menuBar()->addMenu("&File");
  file->addAction("&Open a session…", QKeySequence::Open, this, doors_.choose_session);
  file->addSeparator();
  QMenu* exports = file->addMenu("&Export");
  for (const ExportFormat& format : export_formats()) {
    QAction* action = exports->addAction(qs(format.name).toUpper() + "…", this,
                                         [this, &format] { doors_.export_as(qs(format.name)); });
    if (format.name == "csv") action->setShortcut(QKeySequence("Ctrl+E"));
  }
  file->addAction("&Report…", QKeySequence("Ctrl+P"), this, doors_.report);
  file->addSeparator();
  file->addAction("&Quit", QKeySequence("Ctrl+Q"), this, [this] { close(); });

  QMenu* rig = menuBar()->addMenu("&Rig");
  rig->setObjectName("rig menu");
  QAction* fresh = rig->addAction("&New session…", this, [this] { live_->new_session(); });
  QAction* end = rig->addAction("&End the session", this, [this] { live_->end_session(); });
  QAction* shut = rig->addAction("&Shut the rig down", this, [this] { live_->shut_down(); });
  connect(rig, &QMenu::aboutToShow, this, [=, this] {
    fresh->setEnabled(live_ != nullptr && !live_->is_recording());
    end->setEnabled(live_ != nullptr && live_->is_recording());
    shut->setEnabled(live_ != nullptr);
  });
  make_view_menu();
  menuBar()->addMenu("&Help")->addAction("&Shortcuts", QKeySequence("F1"), this,
                                         [this] { tell(this, kShortcuts); });
}

void MainWindow::make_view_menu() {
  QMenu* view = menuBar()->addMenu("&View");
  auto* looks = new QActionGroup(view);
  int digit = 0;
  for (const Theme& theme : themes()) {
    QAction* action =
        view->addAction(qs(title_of(theme.name)) + " theme",
                        QKeySequence(QString("Ctrl+%1").arg(++digit)), this, [&theme] {
                          remember("theme", qs(theme.name));
                          apply_theme(theme);
                        });
    action->setCheckable(true);
    action->setChecked(&theme == &current_theme());
    looks->addAction(action);
  }
  view->addSeparator();
  view->addAction("Read off a &plot", QKeySequence("Ctrl+F"), this,
                  [this] { focus_next_plot(*this); });
  view->addAction("&Full screen", QKeySequence("F11"), this,
                  [this] { setWindowState(windowState() ^ Qt::WindowFullScreen); });
}

void MainWindow::show_view(View* view, LiveView* live) {
  view_ = view;
  live_ = live;
  message_->clear();
  daemon_->clear();
  setCentralWidget(view);
  show_title();
}

void MainWindow::show_title() {
  const QString session = view_->session();
  if (!session.isEmpty()) remember_session(session);
  // Qt reads "[*]" as a placeholder unless it is doubled.
  const QString name = QFileInfo(session).fileName().replace("[*]", "[*][*]");
  setWindowTitle(session.isEmpty() ? "photorig" : name + " – photorig");
}

void MainWindow::show_start() {
  show_view(make_start_view(order_, doors_));
  order_.rig.clear();
}

void MainWindow::open_session(const QString& path) {
  show_view(make_session_view(QFileInfo(path).absoluteFilePath(), doors_));
}

void MainWindow::attach(const QString& socket, const NewSession& session) {
  auto* live = new LiveView(socket, session, doors_);
  live->on_message = [this](const QString& text, const char* tone) { say(text, tone); };
  live->on_session_change = [this] { show_title(); };
  show_view(live, live);
  const ListedDaemon daemon = daemon_at(socket);
  daemon_->setText(
      qs(daemon_name({daemon.socket.filename(), std::filesystem::path(daemon.rig).filename()})));
  set_tip(daemon_, "This window runs and stops " + qs(daemon_name(daemon)));
}

void MainWindow::say(const QString& text, const char* tone) {
  const QString line = QTime::currentTime().toString("HH:mm:ss  ") + text.simplified();
  message_->setText(line);
  set_tip(message_, text);
  set_style(message_, "tone", tone);
  QTimer::singleShot(30'000, this, [this, line] {
    if (message_->text() == line) message_->clear();
  });
}

void MainWindow::write(const QString& title, const QString& ending, const QStringList& command) {
  const QFileInfo session(view_->session());
  if (view_->session().isEmpty()) return tell(this, "There is no session yet.");
  const QString stem = session.absolutePath() + "/" + session.completeBaseName();
  QString proposal = stem + ending;
  for (int number = 2; QFileInfo::exists(proposal); ++number)
    proposal = stem + "-" + QString::number(number) + ending;
  choose_new_file(this, title, proposal, [=, this](const QString& path) {
    QStringList arguments = command;
    arguments << session.absoluteFilePath() << "--out" << path;
    if (QFileInfo::exists(path)) arguments << "--force";  // the user has been asked
    ++writing_;
    say("Writing " + path + "…", "");
    run_program(this, "photorig", arguments, [this, path](const ProgramEnd& end) {
      --writing_;
      say((end.done ? "Written: " : "Not written: ") + path, end.done ? "good" : "danger");
      if (!end.done || qs(end.errors).contains("warning: ")) tell(this, qs(end.errors));
    });
  });
}

void MainWindow::closeEvent(QCloseEvent* event) {
  remember("layout/window", saveGeometry());
  if (may_close_ || (live_ == nullptr && writing_ == 0)) return event->accept();
  event->ignore();
  const Action quit = [this] {
    may_close_ = true;
    QTimer::singleShot(0, this, [this] { close(); });
  };
  const Action wind_up = [this, quit] {
    if (live_ == nullptr) return quit();
    live_->wind_up([this, quit](const QString& light_doubt) {
      if (light_doubt.isEmpty()) return quit();
      ask(this, light_doubt, {{"Quit", quit}});
    });
  };
  if (live_ != nullptr && live_->is_recording()) {
    ask(this, "A session is being recorded. It can go on without the window.",
        {{"End the session", wind_up}, {"Leave it running", quit}});
  } else if (writing_ > 0) {
    ask(this, "A file is still being written.", {{"Quit without it", wind_up}});
  } else {
    wind_up();
  }
}

}  // namespace photorig::gui

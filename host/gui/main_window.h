// The window: its menus, and the view that fills it.
#pragma once

#include <QMainWindow>

#include "host/gui/programs.h"
#include "host/gui/view.h"

namespace photorig::gui {

class LiveView;

class MainWindow final : public QMainWindow {
 public:
  // Shows `session` if there is one; else starts the order's rig, attaches to a daemon that is
  // running, or shows the start.
  MainWindow(const QString& session, const DaemonOrder& order);

  // All that is known has been drawn, and no file is being written.
  bool settled() const { return view_->settled() && writing_ == 0; }
  // Null unless a rig is on show.
  LiveView* live() const { return live_; }

 private:
  void make_menus();
  void make_view_menu();
  void show_view(View* view, LiveView* live = nullptr);
  void show_title();
  void show_start();
  void open_session(const QString& path);
  void attach(const QString& socket, const NewSession& session);
  // Runs `photorig COMMAND SESSION --out ...` for a file that the user names.
  void write(const QString& title, const QString& ending, const QStringList& command);
  void say(const QString& text, const char* tone);
  void closeEvent(QCloseEvent* event) override;

  DaemonOrder order_;
  Doors doors_;
  View* view_ = nullptr;
  LiveView* live_ = nullptr;
  QLabel* message_;
  QLabel* daemon_;
  int writing_ = 0;
  bool may_close_ = false;
};

}  // namespace photorig::gui

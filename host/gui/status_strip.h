// The readings that are always in sight, and Stop.
#pragma once

#include <map>

#include "host/gui/daemon_link.h"
#include "host/gui/widgets.h"

class QProgressBar;

namespace photorig::gui {

class StatusStrip final : public QWidget {
 public:
  explicit StatusStrip(DaemonLink& link);

  // An empty status shows every reading as unknown.
  void show_status(const message::Status& status);

 private:
  struct Tile {
    QLabel* reading;
    QLabel* remark;
  };

  QLayout* make_tile(const QString& name, int width, QWidget* beside = nullptr);
  void set(const QString& name, const QString& reading, const QString& remark,
           const char* tone = "");
  void show_cell(const message::Status& status);
  void show_bench(const message::Status& status);
  void show_disk(const message::Status& status);
  void show_progress(const message::Status& status);

  std::map<QString, Tile> tiles_;
  QProgressBar* progress_;
  QPushButton* pause_;
  QPushButton* skip_;
  bool skipping_ = false;
};

}  // namespace photorig::gui

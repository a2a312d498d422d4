// The experiments that wait, to be reordered, edited or removed while another runs.
#pragma once

#include "host/gui/daemon_link.h"
#include "host/gui/widgets.h"
#include "protocols/text/source_text.h"

class QListWidget;

namespace photorig::gui {

class QueuePanel final : public QFrame {
 public:
  explicit QueuePanel(DaemonLink& link);

  void show_status(const message::Status& status);

  std::function<void(int experiment, const SourceText& settings)> on_edit;

 private:
  // Its number, or 0.
  int chosen() const;
  void move_by(int places);
  void edit();
  void show_buttons();

  DaemonLink& link_;
  QListWidget* list_;
  std::vector<QPushButton*> buttons_;
  std::vector<int> waiting_;
};

}  // namespace photorig::gui

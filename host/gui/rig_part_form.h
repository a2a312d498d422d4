// The keys of one part of a rig, each with what it means.
#pragma once

#include <QScrollArea>

#include "host/gui/rig_draft.h"
#include "host/gui/widgets.h"

class QComboBox;
class QLineEdit;

namespace photorig::gui {

// As `photorig devices` lists it.
struct FoundDevice {
  QString port;
  QString usb_id;
  QString usb_serial;
  QString name;
};

class RigPartForm final : public QScrollArea {
 public:
  explicit RigPartForm(RigDraft& draft);

  void show_part(const std::string& table);
  void offer(std::vector<FoundDevice> devices);
  // Shows the keys that apply, and these causes by key.
  void show_errors(const std::map<std::string, std::string>& errors);

  Action on_change;

 private:
  struct KeyRow {
    Field field;
    QWidget* whole = nullptr;
    QLabel* help = nullptr;
    QLineEdit* line = nullptr;  // null for a choice
  };

  QWidget* make_row(const QString& title, QLayout* editor, QLabel* help) const;
  QWidget* make_board_row();
  QWidget* make_device_row();
  QWidget* make_key_row(const Field& field);
  void take_device(const FoundDevice& device);
  void refill();

  RigDraft& draft_;
  std::string table_;
  std::vector<FoundDevice> devices_;
  std::vector<KeyRow> rows_;
  QWidget* device_row_ = nullptr;
};

}  // namespace photorig::gui

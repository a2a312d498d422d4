// A cell's card in the window, with its name to be changed.
#pragma once

#include <QWidget>

#include "host/gui/session_feed.h"

class QLabel;
class QLineEdit;
class QScrollArea;

namespace photorig::display {
struct CellCard;
}

namespace photorig::gui {

class CardView final : public QWidget {
 public:
  explicit CardView(SessionFeed& feed);

  // Of the feed's session. It is made anew only if what is stored of the cell has changed.
  void show_cell(const std::string& cell);

  std::function<void(const std::string& cell, const std::string& name)> on_rename;
  std::function<void(int experiment)> on_open;

 private:
  void make();
  void show_card(const display::CellCard& card);
  void show_message(const QString& text);

  SessionFeed& feed_;
  QLineEdit* name_;
  QLabel* about_;
  QScrollArea* scroll_;
  std::optional<std::string> cell_;
  std::string wanted_;  // the version of the cell
  bool making_ = false;
};

}  // namespace photorig::gui

// A list to choose from, which a wheel that is turned in passing does not change.
#pragma once

#include <QComboBox>
#include <QWheelEvent>

namespace photorig::gui {

class Choices : public QComboBox {
 private:
  void wheelEvent(QWheelEvent* event) override { event->ignore(); }
};

}  // namespace photorig::gui

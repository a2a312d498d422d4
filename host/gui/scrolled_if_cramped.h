// Shows a panel whole while there is room, so that a tall one cannot push the window off a small
// screen.
#pragma once

#include <QEvent>
#include <QScrollArea>

namespace photorig::gui {

class ScrolledIfCramped final : public QScrollArea {
 public:
  explicit ScrolledIfCramped(QWidget* panel) {
    setWidgetResizable(true);
    setFrameShape(NoFrame);
    setFocusPolicy(Qt::NoFocus);
    setHorizontalScrollBarPolicy(Qt::ScrollBarAlwaysOff);
    setSizePolicy(QSizePolicy::Preferred, QSizePolicy::Maximum);
    setWidget(panel);
  }

  QSize sizeHint() const override { return widget()->sizeHint(); }
  QSize minimumSizeHint() const override { return {widget()->minimumSizeHint().width() + 10, 120}; }

 private:
  bool event(QEvent* event) override {
    if (event->type() == QEvent::LayoutRequest) updateGeometry();
    return QScrollArea::event(event);
  }
};

}  // namespace photorig::gui

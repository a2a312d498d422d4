#include "host/gui/escape_key.h"

#include <QApplication>
#include <QKeyEvent>
#include <QShortcut>

namespace photorig::gui {
namespace {

// Qt lets a window's shortcuts act before its pop-ups see the key.
class PopUpsFirst final : public QObject {
 public:
  using QObject::QObject;

 private:
  bool eventFilter(QObject* /*object*/, QEvent* event) override {
    if (event->type() != QEvent::ShortcutOverride || QApplication::activePopupWidget() == nullptr ||
        static_cast<QKeyEvent*>(event)->key() != Qt::Key_Escape) {
      return false;
    }
    event->accept();
    return true;
  }
};

}  // namespace

void on_escape(QWidget* owner, const Action& action) {
  auto* shortcut = new QShortcut(Qt::Key_Escape, owner, action);
  // A key that is held a little too long has closed a list, and does no more.
  shortcut->setAutoRepeat(false);
  qApp->installEventFilter(new PopUpsFirst(owner));
}

}  // namespace photorig::gui

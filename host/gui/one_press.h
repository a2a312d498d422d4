// A button whose key acts once, however long it is held down.
#pragma once

#include <QShortcut>

#include "host/gui/widgets.h"

namespace photorig::gui {

inline QPushButton* one_press_button(const QString& text, const char* name, Action action,
                                     const QString& tip, const char* key) {
  QPushButton* made = button(text, name, std::move(action), tip + " (" + key + ")");
  auto* shortcut = new QShortcut(QKeySequence(key), made, [made] { made->click(); });
  shortcut->setAutoRepeat(false);
  return made;
}

}  // namespace photorig::gui

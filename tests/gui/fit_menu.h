// The menu of fits, worked by its keys.
#pragma once

#include <QtTest/qtestkeyboard.h>

#include <QMenu>
#include <QPushButton>

#include "tests/gui/desk.h"

namespace photorig::test {

// Returns whether it was ticked before.
inline bool choose_fit(const Desk& desk, const QString& title) {
  auto& button = desk.get<QPushButton>("fit");
  wait_until([&] { return button.isEnabled(); });
  QMenu& menu = *button.menu();
  // A click on the button would not return before the menu is closed.
  menu.popup(button.mapToGlobal(button.rect().bottomLeft()));
  for (qsizetype step = 0; step < menu.actions().size(); ++step) {
    QTest::keyClick(&menu, Qt::Key_Down);
    if (menu.activeAction()->text() != title) continue;
    const bool ticked = menu.activeAction()->isChecked();
    QTest::keyClick(&menu, Qt::Key_Return);
    return ticked;
  }
  throw std::runtime_error("the menu has no " + title.toStdString());
}

}  // namespace photorig::test

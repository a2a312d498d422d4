#include "host/gui/next_cell_name.h"

#include <QRegularExpression>

namespace photorig::gui {

QString next_cell_name(const QString& name) {
  if (name.isEmpty()) return {};
  static const QRegularExpression number("[0-9]{1,9}$");
  if (const QString digits = number.match(name).captured(); !digits.isEmpty()) {
    return name.chopped(digits.size()) +
           QString::number(digits.toLongLong() + 1).rightJustified(digits.size(), '0');
  }
  const QString stem = name.chopped(1);
  if (stem.isEmpty() || !stem.back().isLetter()) {
    for (const char* letters : {"abcdefghijklmnopqrstuvwxyz", "αβγδεζηθικλμνξοπρστυφχψω"}) {
      for (const QString& alphabet : {QString(letters), QString(letters).toUpper()}) {
        const qsizetype place = alphabet.chopped(1).indexOf(name.back());
        if (place >= 0) return stem + alphabet[place + 1];
      }
    }
  }
  return name + " 2";
}

}  // namespace photorig::gui

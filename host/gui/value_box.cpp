#include "host/gui/value_box.h"

#include <QAbstractItemView>
#include <QLineEdit>

#include "host/gui/form_text.h"
#include "host/gui/widgets.h"
#include "protocols/errors.h"

namespace photorig::gui {

ValueBox::ValueBox(const char* name, const QString& tip, const std::vector<double>& offers,
                   const QString& text) {
  setObjectName(name);
  setEditable(true);
  setInsertPolicy(NoInsert);
  // It would complete "1" to "1000".
  setCompleter(nullptr);
  setSizeAdjustPolicy(AdjustToMinimumContentsLengthWithIcon);
  setMinimumContentsLength(3);
  set_tip(this, tip);
  set_offers(offers);
  show_text(text);
  const auto enter = [this] {
    entered_ = true;
    if (followed_) follow(*followed_);
  };
  connect(lineEdit(), &QLineEdit::textEdited, this, enter);
  connect(this, &QComboBox::activated, this, enter);
}

void ValueBox::on_enter(std::function<void()> action) {
  connect(lineEdit(), &QLineEdit::returnPressed, this, std::move(action));
}

void ValueBox::on_enter_or_choice(const std::function<void()>& action) {
  connect(this, &QComboBox::activated, this, action);
  // Qt takes Enter on another of the offers for a choice.
  on_enter([this, action] {
    if (const int offer = findText(currentText()); offer < 0 || offer == currentIndex()) action();
  });
}

void ValueBox::set_offers(const std::vector<double>& offers) {
  const QString text = currentText();
  clear();
  for (const double offer : offers) addItem(QString::number(offer));
  show_text(text);
}

void ValueBox::show_text(const QString& text) {
  setCurrentIndex(findText(text));
  setEditText(text);
}

double ValueBox::number() const {
  try {
    if (currentText().trimmed().isEmpty()) throw InputError("type a number, or choose one");
    return parse_one_number(currentText().toStdString());
  } catch (const InputError& error) {
    throw InputError(objectName().toStdString() + ": " + error.what());
  }
}

void ValueBox::follow(const QString& value) {
  if (followed_ != value && !value.isEmpty() && !hasFocus()) entered_ = false;
  followed_ = value;
  if (!entered_ && currentText() != value && !view()->isVisible()) show_text(value);
  const bool unsent = currentText() != value;
  set_style(this, "tone", unsent ? "unsent" : "");
  // The red theme has no colour to mark it with.
  if (QFont slant = lineEdit()->font(); slant.italic() != unsent) {
    slant.setItalic(unsent);
    lineEdit()->setFont(slant);
  }
}

}  // namespace photorig::gui

#include "host/gui/widgets.h"

#include <QFileDialog>
#include <QFileInfo>
#include <QMessageBox>
#include <QSaveFile>
#include <QSettings>
#include <QSplitter>
#include <QStyle>

#include "host/gui/theme.h"
#include "protocols/errors.h"

namespace photorig::gui {
namespace {

constexpr int kGap = 6;

QBoxLayout* box(QBoxLayout::Direction direction, std::initializer_list<Item> items, int margin) {
  auto* layout = new QBoxLayout(direction);
  layout->setContentsMargins(margin, margin, margin, margin);
  layout->setSpacing(kGap);
  for (const Item& item : items) {
    if (item.widget != nullptr) {
      layout->addWidget(item.widget, item.stretch);
    } else if (item.layout != nullptr) {
      layout->addLayout(item.layout, item.stretch);
    } else {
      layout->addStretch(1);
    }
  }
  return layout;
}

QFileDialog* file_dialog(QWidget* parent, const QString& title, const QString& start,
                         const PathAction& chosen) {
  auto* dialog = new QFileDialog(parent, title, start);
  QObject::connect(dialog, &QFileDialog::fileSelected, parent, [chosen](const QString& path) {
    remember("last_folder", QFileInfo(path).absolutePath());
    chosen(path);
  });
  return dialog;
}

QSettings settings() { return {QSettings::IniFormat, QSettings::UserScope, "photorig", "window"}; }

}  // namespace

QLabel* label(const QString& text, const char* role) {
  auto* made = new QLabel;
  made->setTextFormat(Qt::PlainText);
  made->setText(text);
  made->setProperty("role", role);
  return made;
}

QLabel* paragraph(const QString& text, const char* role) {
  QLabel* made = label(text, role);
  made->setWordWrap(true);
  made->setTextInteractionFlags(Qt::TextSelectableByMouse);
  // A long word, such as a path, must not widen the window.
  made->setMinimumWidth(1);
  return made;
}

void set_style(QWidget* widget, const char* property, const char* value) {
  if (widget->property(property).toString() == value) return;
  widget->setProperty(property, value);
  widget->style()->unpolish(widget);
  widget->style()->polish(widget);
  widget->update();
}

void set_tip(QWidget* widget, const QString& text) {
  widget->setToolTip(
      text.isEmpty() ? text : "<qt>" + text.toHtmlEscaped().replace('\n', "<br>") + "</qt>");
}

QPushButton* button(const QString& text, const char* name, Action action, const QString& tip,
                    const char* shortcut) {
  auto* made = new QPushButton(text);
  made->setObjectName(name);
  // A button that kept the focus would flash again at a touch of the space bar.
  made->setFocusPolicy(Qt::TabFocus);
  made->setShortcut(QKeySequence(shortcut));
  set_tip(made, *shortcut != 0 ? tip + " (" + shortcut + ")" : tip);
  if (action) QObject::connect(made, &QPushButton::clicked, made, std::move(action));
  return made;
}

void set_text(QPushButton* button, const QString& text) {
  if (button->text() == text) return;
  const QKeySequence shortcut = button->shortcut();
  button->setText(text);
  button->setShortcut(shortcut);
}

QBoxLayout* row(std::initializer_list<Item> items, int margin) {
  return box(QBoxLayout::LeftToRight, items, margin);
}

QBoxLayout* column(std::initializer_list<Item> items, int margin) {
  return box(QBoxLayout::TopToBottom, items, margin);
}

QFrame* card(std::initializer_list<Item> items, QFrame* frame) {
  frame->setProperty("role", "card");
  frame->setLayout(column(items, 8));
  return frame;
}

QSplitter* splitter(Qt::Orientation direction, const char* name,
                    std::initializer_list<std::pair<QWidget*, int>> parts) {
  auto* made = new QSplitter(direction);
  made->setObjectName(name);
  QList<int> sizes;
  for (const auto& [part, size] : parts) {
    made->addWidget(part);
    sizes.push_back(size);
  }
  made->setStretchFactor(static_cast<int>(std::ranges::max_element(sizes) - sizes.begin()), 1);
  made->setSizes(sizes);
  const QString key = QString("layout/") + name;
  made->restoreState(remembered(key, QByteArray()).toByteArray());
  made->setChildrenCollapsible(false);
  made->setHandleWidth(kGap);
  QObject::connect(made, &QSplitter::splitterMoved, made,
                   [made, key] { remember(key, made->saveState()); });
  return made;
}

void show_beside(QDialog* dialog) {
  dialog->setAttribute(Qt::WA_DeleteOnClose);
  dialog->setWindowModality(Qt::NonModal);
  if (current_theme().red) {
    // The desktop would draw a frame in its own colours.
    dialog->setWindowFlag(Qt::FramelessWindowHint);
    dialog->setStyleSheet("QDialog { border: 2px solid " + current_theme().faint.name() + "; }");
  }
  dialog->show();
  // Not every desktop hands the keyboard over and back, and Esc means one thing here, another
  // there.
  dialog->activateWindow();
  if (QWidget* parent = dialog->parentWidget()) {
    QObject::connect(dialog, &QDialog::finished, parent, [parent] { parent->activateWindow(); });
  }
}

void ask(QWidget* parent, const QString& text, const std::vector<Choice>& choices) {
  auto* box = new QMessageBox(parent);
  box->setWindowTitle("photorig");
  box->setTextFormat(Qt::PlainText);
  box->setText(text);
  for (const Choice& choice : choices) {
    QObject::connect(box->addButton(choice.text, QMessageBox::AcceptRole), &QPushButton::clicked,
                     parent, choice.action, Qt::QueuedConnection);
  }
  box->setDefaultButton(box->addButton(choices.empty() ? "OK" : "Cancel", QMessageBox::RejectRole));
  show_beside(box);
}

void tell(QWidget* parent, const QString& text) { ask(parent, text, {}); }

void choose_file(QWidget* parent, const QString& title, const QString& filter,
                 const PathAction& chosen) {
  QFileDialog* dialog = file_dialog(parent, title, remembered("last_folder"), chosen);
  dialog->setFileMode(QFileDialog::ExistingFile);
  dialog->setNameFilters({filter, "All files (*)"});
  show_beside(dialog);
}

void choose_folder(QWidget* parent, const QString& start, const PathAction& chosen) {
  QFileDialog* dialog = file_dialog(parent, "Choose a folder", start, chosen);
  dialog->setFileMode(QFileDialog::Directory);
  dialog->setOption(QFileDialog::ShowDirsOnly);
  show_beside(dialog);
}

void choose_new_file(QWidget* parent, const QString& title, const QString& proposal,
                     const PathAction& chosen) {
  const QFileInfo file(proposal);
  const QString folder = file.isAbsolute() ? file.absolutePath() : remembered("last_folder");
  QFileDialog* dialog = file_dialog(parent, title, folder, [=](const QString& path) {
    if (!QFileInfo::exists(path)) return chosen(path);
    ask(parent, path + " exists.", {{"Replace it", [=] { chosen(path); }}});
  });
  dialog->setAcceptMode(QFileDialog::AcceptSave);
  dialog->setOption(QFileDialog::DontConfirmOverwrite);  // Qt's own question would block
  dialog->setDefaultSuffix(file.suffix());
  dialog->selectFile(file.fileName());
  show_beside(dialog);
}

void check_writable(const QString& path) {
  const auto refuse = [&](const char* cause) {
    throw InputError(path.toStdString() + ": " + cause);
  };
  const QFileInfo file(path);
  const QFileInfo folder(file.absolutePath());
  if (file.exists() && !file.isFile()) refuse("this is not a plain file. Name a file");
  if (!folder.isDir()) refuse("its folder does not exist");
  if (!folder.isWritable()) refuse("its folder cannot be written");
  const auto is_database = [&] {
    QFile present(path);
    return present.open(QIODevice::ReadOnly) && present.read(15) == "SQLite format 3";
  };
  // The name is looked at first: closing a file would drop this process's locks on it.
  if (file.exists() && (file.suffix().startsWith("prig") || is_database())) {
    refuse("this is a session, and a session is never overwritten");
  }
}

void write_file(const QString& path, const QByteArray& bytes) {
  check_writable(path);
  QSaveFile file(path);
  if (!file.open(QIODevice::WriteOnly) || file.write(bytes) != bytes.size() || !file.commit()) {
    throw std::runtime_error((path + ": " + file.errorString()).toStdString());
  }
}

void save_file(QWidget* parent, const QString& path, const QByteArray& bytes) {
  try {
    write_file(path, bytes);
  } catch (const std::exception& error) {
    tell(parent, error.what());
  }
}

QVariant remembered(const QString& key, const QVariant& otherwise) {
  return settings().value(key, otherwise);
}

QString remembered(const QString& key) { return remembered(key, QString()).toString(); }

void remember(const QString& key, const QVariant& value) { settings().setValue(key, value); }

}  // namespace photorig::gui

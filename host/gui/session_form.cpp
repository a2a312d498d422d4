#include "host/gui/session_form.h"

#include <QDate>
#include <QDialog>
#include <QDir>
#include <QFormLayout>
#include <QLineEdit>
#include <map>

#include "host/gui/wording.h"
#include "host/session/session_writer.h"
#include "protocols/errors.h"

namespace photorig::gui {
namespace {

// What is said of one animal would be wrong, and look right, in the next one's session.
bool is_remembered(const QString& key) {
  return key == "experimenter" || key == "species" || key == "preparation";
}

QString hint_for(const QString& key) {
  static const std::map<QString, QString> hints = {{"species", "as in Apis mellifera"},
                                                   {"subject_id", "the animal's name or number"},
                                                   {"sex", "female, male, other or unknown"},
                                                   {"age", "as in 21 days"}};
  return hints.contains(key) ? "optional; " + hints.at(key) : "optional";
}

}  // namespace

SessionForm::SessionForm()
    : rows_(new QFormLayout(this)), folder_(new QLineEdit), name_(new QLineEdit) {
  rows_->setContentsMargins({});
  rows_->setVerticalSpacing(6);
  for (const auto& [key, member] : kAboutKeys) {
    auto* line = new QLineEdit(member == &About::cell ? "cell 1" : "");
    if (is_remembered(key)) line->setText(remembered(QString("about/") + key));
    line->setObjectName(key);
    line->setPlaceholderText(hint_for(key));
    about_.emplace_back(key, line);
    rows_->addRow(qs(title_of(key)), line);
  }
  QString folder = remembered("session_folder");
  for (const QString& otherwise : {QDir::currentPath(), QDir::homePath()}) {
    if (!QFileInfo(folder).isDir() || !QFileInfo(folder).isWritable()) folder = otherwise;
  }
  folder_->setObjectName("folder");
  folder_->setText(folder);
  name_->setObjectName("session name");
  const auto browse = [this] {
    choose_folder(this, folder_->text(), [this](const QString& path) { folder_->setText(path); });
  };
  rows_->addRow("Folder", row({folder_, button("Choose…", "choose folder", browse)}));
  rows_->addRow("Session", name_);
  connect(folder_, &QLineEdit::textChanged, this, [this] { propose_name(); });
  propose_name();
}

void SessionForm::propose_name() {
  if (name_->isModified()) return;
  const QString today = QDate::currentDate().toString(Qt::ISODate);
  for (int number = 1;; ++number) {
    const QString name = today + QString("-%1.prig").arg(number, 2, 10, QChar('0'));
    const QDir folder(folder_->text());
    if (!folder.exists(name) && !folder.exists(name + "-wal")) return name_->setText(name);
  }
}

NewSession SessionForm::take() {
  QString name = name_->text().trimmed();
  if (name.isEmpty()) throw InputError("the session needs a name");
  if (!name.endsWith(".prig")) name += ".prig";
  QString folder = folder_->text();
  if (folder == "~" || folder.startsWith("~/")) folder.replace(0, 1, QDir::homePath());
  NewSession session{QDir::cleanPath(QDir(folder).absoluteFilePath(name))};
  check_new_session_path(session.path.toStdString());
  remember("session_folder", folder);
  for (const auto& [key, line] : about_) {
    session.about.emplace_back(key, line->text().trimmed());
    if (is_remembered(key)) remember("about/" + key, line->text().trimmed());
  }
  return session;
}

void ask_for_session(QWidget* parent, const std::function<void(const NewSession&)>& begin) {
  auto* dialog = new QDialog(parent);
  dialog->setWindowTitle("New session");
  dialog->setMinimumWidth(460);
  auto* form = new SessionForm;
  QLabel* error = paragraph({}, "error");
  QPushButton* start = button("Begin recording", "begin", [=] {
    try {
      begin(form->take());
      dialog->close();
    } catch (const InputError& refusal) {
      error->setText(refusal.what());
    }
  });
  start->setProperty("role", "primary");
  start->setDefault(true);
  dialog->setLayout(column(
      {form, error, row({{}, button("Cancel", "cancel", [dialog] { dialog->close(); }), start})},
      14));
  show_beside(dialog);
}

}  // namespace photorig::gui

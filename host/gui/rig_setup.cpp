#include "host/gui/rig_setup.h"

#include <QDate>
#include <QDir>
#include <QFileInfo>
#include <QJsonArray>
#include <QJsonDocument>
#include <QJsonObject>
#include <QLineEdit>
#include <QListWidget>

#include "host/gui/command_pane.h"
#include "host/gui/escape_key.h"
#include "host/gui/programs.h"
#include "host/gui/rig_part_form.h"
#include "protocols/errors.h"
#include "protocols/settings/settings_file.h"

namespace photorig::gui {
namespace {

QString unused_path(const QString& stem, const QString& ending) {
  QString path = stem + ending;
  for (int number = 2; QFileInfo::exists(path); ++number)
    path = stem + "-" + QString::number(number) + ending;
  return path;
}

std::vector<FoundDevice> devices_in(const std::string& json) {
  std::vector<FoundDevice> devices;
  const QJsonArray ports =
      QJsonDocument::fromJson(QByteArray::fromStdString(json)).object().value("ports").toArray();
  for (const auto& each : ports) {
    const auto text = [port = each.toObject()](const char* key) {
      return port.value(key).toString();
    };
    devices.push_back(
        {text("port"), text("usb_id"), text("usb_serial"),
         (text("manufacturer") + " " + text("product") + " " + text("usb_serial")).simplified()});
  }
  return devices;
}

class RigSetup final : public QWidget {
 public:
  RigSetup(const QString& path, PathAction done) : done_(std::move(done)) {
    if (!path.isEmpty()) {
      const SourceText file = read_settings_file(path.toStdString());
      draft_ = RigDraft(file);
      path_ = QFileInfo(path).absoluteFilePath();
      saved_ = draft_.to_toml().text;
      if (file.text != saved_) original_ = file.text;
    }
    opened_ = draft_.to_toml().text;
    lay_out();
    form_->on_change = [this] { check(); };
    connect(parts_, &QListWidget::currentRowChanged, this, [this] { show_part(); });
    on_escape(this, [this] { pane_->stop(); });
    check();
    find_devices();
  }

 private:
  void lay_out() {
    parts_->setObjectName("parts");
    name_->setObjectName("signal name");
    name_->setPlaceholderText("Name, such as uv");
    area_->setObjectName("area");
    area_->setPlaceholderText("1");
    verdict_->setObjectName("rig verdict");
    found_->setObjectName("found");
    QFrame* left =
        card({label("PARTS", "heading"),
              {parts_, 1},
              button("Remove this part", "remove part", [this] { remove_part(); }),
              name_,
              row({button("Add LED", "add led", [this] { add_signal("leds"); }),
                   button("Add input", "add input", [this] { add_signal("inputs"); })})});
    left->setFixedWidth(230);
    QFrame* middle =
        card({row({title_,
                   {},
                   found_,
                   button("Find devices", "find devices", [this] { find_devices(); })}),
              {form_, 1}});
    editing_->setLayout(row({left, {middle, 1}}));
    QPushButton* use =
        button("Use this rig", "use rig", [this] { save_then([this] { done_(path_); }); });
    use->setProperty("role", "primary");
    needing_rig_ = {
        button(
            "Check devices", "doctor", [this] { save_then([this] { doctor(); }); },
            "Connect to each device, in the dark"),
        button(
            "Calibrate…", "calibrate", [this] { save_then([this] { offer_calibration(); }); },
            "Measure the light with a power meter"),
        button("Save", "save rig", [this] { save_then([] {}); }),
        button("Save as…", "save rig as", [this] { save_as([] {}); }), use};
    QFrame* right =
        card({label("CHECK AND CALIBRATE", "heading"),
              row({needing_rig_[0], needing_rig_[1], label("Lit area (cm²)", "faint"), {area_, 1}}),
              {pane_, 1}});
    right->setFixedWidth(500);
    setLayout(column({{row({{editing_, 1}, right}), 1},
                      card({row({back_, {verdict_, 1}, needing_rig_[2], needing_rig_[3], use})})},
                     6));
  }

  QString folder() const {
    return path_.isEmpty() ? QDir::currentPath() : QFileInfo(path_).absolutePath();
  }
  std::string part() const {
    return parts_->currentItem() == nullptr
               ? "board"
               : parts_->currentItem()->data(Qt::UserRole).toString().toStdString();
  }
  void say(const QString& text, const char* tone) {
    verdict_->setText(text);
    set_style(verdict_, "tone", tone);
  }

  void list_parts(const std::string& chosen) {
    const QSignalBlocker quiet(parts_);
    parts_->clear();
    for (const RigPart& each : draft_.parts()) {
      auto* item =
          new QListWidgetItem(qs(each.title) + (draft_.is_used(each.table) ? "  ✓" : ""), parts_);
      item->setData(Qt::UserRole, qs(each.table));
      if (each.table == chosen || parts_->count() == 1) parts_->setCurrentItem(item);
    }
  }

  void show_part() {
    shown_ = part();
    title_->setText(parts_->currentItem()->text().remove("✓").trimmed().toUpper());
    form_->show_part(shown_);
    form_->show_errors(errors_);
  }

  void check(const std::string& chosen = {}) {
    list_parts(chosen.empty() ? part() : chosen);
    const auto [cause, key] = draft_.refusal(folder().toStdString());
    errors_ = draft_.to_toml().errors;
    if (!cause.empty()) errors_.try_emplace(key, cause);
    if (part() != shown_ || !chosen.empty()) show_part();
    form_->show_errors(errors_);
    for (QPushButton* each : needing_rig_) each->setEnabled(cause.empty() && !pane_->busy());
    editing_->setEnabled(!pane_->busy());
    back_->setEnabled(!pane_->busy());
    if (!cause.empty()) return say(qs(cause), "danger");
    say(draft_.to_toml().text == saved_ ? "Saved as " + path_
                                        : "Nothing is missing. It is not saved yet.",
        "");
  }

  void add_signal(const std::string& kind) {
    try {
      check(draft_.add_signal(kind, name_->text().trimmed().toStdString()));
      name_->clear();
    } catch (const InputError& error) {
      say(error.what(), "danger");
    }
  }

  void remove_part() {
    draft_.remove(part());
    check(part());
  }

  void find_devices() {
    found_->setText("Looking…");
    run_program(this, "photorig", {"devices", "--json"}, [this](const ProgramEnd& end) {
      std::vector<FoundDevice> devices = devices_in(end.out);
      found_->setText(QString("%1 found").arg(devices.size()));
      form_->offer(std::move(devices));
      if (!end.errors.empty() && !pane_->busy()) pane_->show_text(qs(end.errors));
    });
  }

  // Files that are named from the rig file's folder stay the same files in another.
  void move_to(const QString& path) {
    const QDir from(folder());
    path_ = path;
    for (const RigPart& each : draft_.parts()) {
      const std::string key = each.table == "board" ? "calibration" : each.table + ".spectrum";
      if (draft_.typed(key).empty()) continue;
      const QString file = from.absoluteFilePath(qs(draft_.typed(key)));
      const QString relative = QDir(folder()).relativeFilePath(file);
      draft_.type(key, (relative.startsWith("..") ? file : relative).toStdString());
    }
  }

  void save_as(const Action& then) {
    choose_new_file(this, "Save the rig", path_.isEmpty() ? "rig.toml" : path_,
                    [this, then](const QString& path) {
                      if (path != path_) original_.clear();
                      saved_.clear();
                      move_to(path);
                      save_then(then);
                    });
  }

  void save_then(const Action& then) {
    if (path_.isEmpty()) return save_as(then);
    QString kept;
    try {
      if (const std::string text = draft_.to_toml().text; text != saved_) {
        if (!original_.empty()) {
          kept = unused_path(path_, ".before");
          write_file(kept, QByteArray::fromStdString(original_));
          original_.clear();
        }
        write_file(path_, QByteArray::fromStdString(text));
        opened_ = saved_ = text;
      }
    } catch (const std::exception& error) {
      return say(error.what(), "danger");
    }
    check(part());
    if (!kept.isEmpty()) say("Saved. The file as it was, with its comments, is now " + kept, "");
    then();
  }

  void run(const QStringList& arguments, const std::function<void(bool)>& then) {
    pane_->run(arguments, [this, then](bool done) {
      check();
      then(done);
    });
    check();
  }

  void doctor() {
    run({"doctor", "--rig", path_}, [this](bool done) {
      say(done ? "Every device answers." : "The check did not pass. Its report says why.",
          done ? "good" : "danger");
    });
  }

  void offer_calibration() {
    ask(this,
        "Calibrating shines the rig's full light. Take the preparation out, and put the power "
        "meter's sensor in its place.",
        {{"Calibrate", [this] { calibrate(); }}});
  }

  void calibrate() {
    if (pane_->busy()) return;
    const QString out = unused_path(
        folder() + "/calibration-" + QDate::currentDate().toString(Qt::ISODate), ".toml");
    QStringList arguments = {"calibrate", "--rig", path_, "--out", out};
    if (!area_->text().trimmed().isEmpty()) arguments << "--area-cm2=" + area_->text().trimmed();
    if (draft_.is_simulated()) arguments << "--speed=max";
    run(arguments, [this, out](bool done) {
      if (!done) return say("It was not calibrated, and the rig file is as it was.", "danger");
      draft_.type("calibration", QFileInfo(out).fileName().toStdString());
      save_then([this] { say("Calibrated. The rig file now names the calibration.", "good"); });
    });
  }

  void go_back() {
    const Action leave = [this] { done_({}); };
    if (draft_.to_toml().text == opened_) return leave();
    ask(this, "The rig has changes that are not saved.", {{"Leave without them", leave}});
  }

  PathAction done_;
  RigDraft draft_;
  QString path_;
  std::string saved_;
  std::string opened_;    // or last saved
  std::string original_;  // a file's text that saving would lose
  std::string shown_;
  std::map<std::string, std::string> errors_;
  QWidget* editing_ = new QWidget;
  QListWidget* parts_ = new QListWidget;
  QLineEdit* name_ = new QLineEdit;
  QLineEdit* area_ = new QLineEdit;
  QLabel* title_ = label({}, "heading");
  QLabel* found_ = label({}, "small");
  QLabel* verdict_ = paragraph({});
  RigPartForm* form_ = new RigPartForm(draft_);
  CommandPane* pane_ = new CommandPane;
  QPushButton* back_ = button("Back", "leave setup", [this] { go_back(); });
  std::vector<QPushButton*> needing_rig_;
};

}  // namespace

QWidget* make_rig_setup(const QString& path, const PathAction& done) {
  return new RigSetup(path, done);
}

}  // namespace photorig::gui

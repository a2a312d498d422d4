#include "tests/gui/desk.h"

#include <QtTest/qtestkeyboard.h>
#include <QtTest/qtestmouse.h>

#include <QtCore/qtestsupport_core.h>
#include <QtWidgets/qtestsupport_widgets.h>
#include <QAbstractItemView>
#include <QComboBox>
#include <QFileDialog>
#include <QLineEdit>
#include <QListWidget>
#include <QMessageBox>
#include <QSettings>
#include <QTabBar>
#include <csignal>
#include <fstream>

#include "host/client/socket_path.h"
#include "host/gui/live_view.h"
#include "host/gui/theme.h"

namespace photorig::test {

using gui::qs;

void wait_until(const std::function<bool()>& so, std::source_location place) {
  if (QTest::qWaitFor([&] { return so(); }, 240'000)) return;
  throw std::runtime_error(std::string("waited in vain at ") + place.file_name() + ":" +
                           std::to_string(place.line()));
}

Desk::Desk() {
  const QByteArray folder = QByteArray::fromStdString(lab.path("").parent_path());
  qputenv("XDG_RUNTIME_DIR", folder);
  qputenv("XDG_CONFIG_HOME", folder + "/config");
  qunsetenv("PHOTORIG_SOCKET");
  // Qt reads XDG_CONFIG_HOME only once in a process.
  QSettings::setPath(QSettings::IniFormat, QSettings::UserScope, folder + "/config");
  if (qEnvironmentVariableIsEmpty("QT_QPA_PLATFORM")) qputenv("QT_QPA_PLATFORM", "offscreen");
  static int count = 1;
  static std::string name = "gui-tests";
  static char* words = name.data();
  application = std::make_unique<QApplication>(count, &words);
  gui::set_program_folder(QApplication::applicationDirPath() + "/../bin");
  gui::remember("session_folder", QString(folder));
}

Desk::~Desk() {
  window.reset();
  if (const std::optional<int> daemon = listener_at(socket())) kill(*daemon, SIGKILL);
}

void Desk::open_window(const std::string& session, const char* theme) {
  gui::apply_theme(gui::theme_named(theme));
  window = std::make_unique<gui::MainWindow>(session.empty() ? "" : qs(lab.path(session)),
                                             gui::DaemonOrder());
  window->show();
  window->activateWindow();
  wait_until([&] { return window->isActiveWindow(); });
}

void Desk::start(const std::string& rig, const char* speed) {
  if (!window) open_window();
  if (rig.starts_with("sim:")) {
    auto& rigs = get<QComboBox>("rig");
    pick("rig", rigs.itemText(rigs.findData(qs(rig))));
  } else {
    click("rig file");
    name_file(lab.write("rig.toml", rig));
  }
  auto& speeds = get<QComboBox>("speed");
  pick("speed", speeds.itemText(speeds.findData(speed)));
  type("session name", "s");
  click("start");
  await_text("Disk", "Recording");
}

std::string Desk::text(const QString& label) const {
  const auto* found = find<QLabel>(label);
  return found != nullptr ? found->text().toStdString() : "";
}

void Desk::await_text(const QString& label, const std::string& part,
                      std::source_location place) const {
  try {
    wait_until([&] { return text(label).find(part) != std::string::npos; }, place);
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(error.what() + (": " + text(label) + " " + text("message")));
  }
}

void Desk::settle() const {
  wait_until([&] { return window->settled(); });
}

int Desk::rows(const QString& list) const {
  return get<QAbstractItemView>(list).model()->rowCount();
}

bool Desk::is_logged(const QString& part) const {
  return !get<QListWidget>("log").findItems(part, Qt::MatchContains).empty();
}

std::string Desk::box_text(const QString& box) const {
  return get<QComboBox>(box).currentText().toStdString();
}

void Desk::click(const QString& button) const {
  auto& found = get<QPushButton>(button);
  wait_until([&] { return found.isEnabled(); });
  QTest::mouseClick(&found, Qt::LeftButton);
}

void Desk::type(const QString& field, const QString& text) const {
  QWidget& found = get(field);
  QTest::keyClick(&found, Qt::Key_A, Qt::ControlModifier);
  QTest::keyClick(&found, Qt::Key_Delete);
  QTest::keyClicks(&found, text);
}

void Desk::press(Qt::Key key, Qt::KeyboardModifiers modifiers) const {
  window->activateWindow();
  wait_until([&] { return window->isActiveWindow(); });
  QTest::keyClick(window.get(), key, modifiers);
}

void Desk::pick(const QString& box, const QString& item) const {
  auto& found = get<QComboBox>(box);
  const int wanted = found.findText(item, Qt::MatchStartsWith);
  if (wanted < 0) throw std::runtime_error("there is no item " + item.toStdString());
  for (int steps = wanted - found.currentIndex(), i = 0; i < std::abs(steps); ++i) {
    QTest::keyClick(&found, steps > 0 ? Qt::Key_Down : Qt::Key_Up);
  }
}

void Desk::click_row(const QString& list, int row, int x) const {
  auto& view = get<QAbstractItemView>(list);
  wait_until([&] { return view.model()->rowCount() > row; });
  const QModelIndex place = view.model()->index(row, 0);
  view.scrollTo(place);
  QTest::mouseClick(view.viewport(), Qt::LeftButton, {}, {x, view.visualRect(place).center().y()});
}

const gui::Plot& Desk::show_figure(const QString& title) const {
  auto& tabs = get<QTabBar>("figures");
  wait_until([&] {
    for (int tab = 0; tab < tabs.count(); ++tab) {
      if (tabs.tabText(tab) == title) tabs.setCurrentIndex(tab);
    }
    return tabs.tabText(tabs.currentIndex()) == title;
  });
  return static_cast<gui::Plot&>(get("results"));
}

void Desk::answer(const QString& choice) const {
  for (QAbstractButton* button : get<QMessageBox>().buttons()) {
    if (button->text().startsWith(choice)) return QTest::mouseClick(button, Qt::LeftButton);
  }
  throw std::runtime_error("there is no choice " + choice.toStdString());
}

void Desk::name_file(const std::string& name) const {
  auto* line = get<QFileDialog>().findChild<QLineEdit*>("fileNameEdit");
  line->setText(qs(lab.path(name)));
  QTest::keyClick(line, Qt::Key_Return);
  wait_until([&] { return find<QFileDialog>() == nullptr; });
}

void Desk::fill_pulses(const QString& repeats) const {
  pick("kind", "Pulse");
  type("amplitudes", "0.05");
  type("sweep_ms", "200");
  type("interval_s", "");
  type("repeats", repeats);
}

void Desk::end_session() const {
  window->live()->end_session();
  await_text("banner", "No session is open");
}

void Desk::inject(const std::string& fault) const {
  std::ofstream(lab.path("bench/inject")) << "0 " << fault << '\n';
}

void Desk::take_picture(const char* name) const {
  const QString folder = qEnvironmentVariable("PHOTORIG_PICTURES");
  if (folder.isEmpty()) return;
  QApplication::processEvents();
  window->grab().save(folder + "/" + name + ".png");
}

gui::Series drawn(const gui::Plot& plot, const std::string& name, std::size_t panel) {
  const std::vector<gui::Series>& all = plot.figure().panels.at(panel).series;
  const auto found = std::ranges::find(all, name, &gui::Series::name);
  if (found == all.end()) throw std::runtime_error("the plot has no " + name);
  return plot.drawn(panel, static_cast<std::size_t>(found - all.begin()));
}

}  // namespace photorig::test

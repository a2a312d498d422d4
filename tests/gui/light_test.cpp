// What the window says of the light and does to it, against what the simulated bench saw.
#include <QtTest/qtestkeyboard.h>

#include <QComboBox>
#include <QCompleter>
#include <QFileDialog>
#include <QLineEdit>
#include <QMenu>
#include <QMessageBox>
#include <QWindow>

#include "host/gui/live_view.h"
#include "host/gui/scope.h"
#include "tests/end-to-end/daemon_talk.h"
#include "tests/gui/desk.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

Csv bench_log(const Desk& desk) {
  const std::string text = read_file(desk.lab.path("bench/light.csv"));
  return parse_csv(text.substr(0, text.rfind('\n') + 1));
}

void start_scan(const Desk& desk, const QString& criteria, const QString& repeats) {
  desk.type("wavelengths_nm", "400, 440");
  desk.type("criteria", criteria);
  desk.type("interval_s", "1");
  desk.type("repeats", repeats);
  desk.click("run");
}

}  // namespace

TEST_CASE("Escape closes a list, a menu, a completer or a dialog, and only then is it Stop") {
  Desk desk;
  desk.start(kSlowRig, "1");
  desk.fill_pulses("100000");
  desk.click("run");
  desk.await_text("Experiment", "Pulse");
  const auto check_running = [&] {
    desk.settle();
    REQUIRE(Client(desk.socket()).call("status")["state"] == "running");
  };
  // To the window that has the keyboard, as the display's server would send it.
  const auto escape_from_pop_up = [&](const QWidget& window) {
    wait_until([] { return QApplication::activePopupWidget() != nullptr; });
    QTest::keyClick(window.windowHandle(), Qt::Key_Escape);
    check_running();
    CHECK(QApplication::activePopupWidget() == nullptr);
  };
  for (const char* name : {"kind", "flash level", "flash source", "scope length", "experiments"}) {
    INFO(name);
    auto& box = desk.get<QComboBox>(name);
    wait_until([&] { return box.count() > 0; });
    box.setFocus();
    QTest::keyClick(desk.window->windowHandle(), Qt::Key_Down, Qt::AltModifier);
    escape_from_pop_up(*desk.window);
  }
  desk.get<QPushButton>("fit").menu()->popup({100, 100});
  escape_from_pop_up(*desk.window);

  desk.lab.write("rig-2.toml", "");
  desk.click("load");
  auto& dialog = desk.get<QFileDialog>();
  wait_until([&] { return QApplication::activeWindow() == &dialog; });
  auto* name = dialog.findChild<QLineEdit*>("fileNameEdit");
  QTest::keyClicks(name, "ri");
  wait_until([&] {
    name->completer()->complete();
    return QApplication::activePopupWidget() != nullptr;
  });
  escape_from_pop_up(dialog);
  QTest::keyClick(dialog.windowHandle(), Qt::Key_Escape);
  wait_until([&] { return desk.find<QFileDialog>() == nullptr; });
  check_running();

  wait_until([&] { return QApplication::activeWindow() == desk.window.get(); });
  QTest::keyClick(desk.window->windowHandle(), Qt::Key_Escape);
  desk.await_text("Experiment", "Idle");
}

TEST_CASE("a test flash names its source, and the lamp's has the wavelength that was set") {
  Desk desk;
  desk.start(kSlowRig + kFaults, "3");
  desk.type("wavelength", "340");
  desk.click("set wavelength");
  desk.await_text("Wavelength", "340 nm");
  CHECK_THAT(desk.text("Wavelength remark"), mentions("lamp"));
  CHECK(desk.box_text("flash source") == "LED, 520 nm");
  desk.click("flash");
  wait_until([&] { return desk.is_logged("LED flash, level 0.01"); });
  desk.await_text("Light", "Off");
  CHECK(rows_where(bench_log(desk), "shutter_open", "1").empty());

  desk.pick("flash source", "Lamp");
  CHECK(desk.box_text("flash source") == "Lamp, 340 nm");
  CHECK(!desk.get("flash level").isEnabled());
  wait_until([&] { return desk.get("flash").isEnabled(); });
  desk.press(Qt::Key_F2);
  wait_until([&] { return desk.is_logged("lamp flash, 50 ms at 340 nm"); });
  wait_until([&] { return !rows_where(bench_log(desk), "shutter_open", "1").empty(); });
  const CsvRow flash = rows_where(bench_log(desk), "shutter_open", "1").front();
  CHECK(flash.number("wavelength_nm") == 340);
  CHECK(flash.number("source") == 0);
  desk.take_picture("lamp-flash");
}

TEST_CASE("the fields follow the rig, and the lamp's light counts as light") {
  Desk desk;
  desk.start(kSlowRig, "5");
  desk.type("density", "1");
  desk.click("set wedge");
  desk.await_text("Wedge", "1.00");
  start_scan(desk, "10", "1");
  wait_until([&] { return desk.is_logged("Experiment 1: done"); });
  desk.await_text("Light", "Off");
  wait_until([&] { return desk.box_text("density") == "3"; });
  wait_until([&] { return desk.box_text("wavelength") + " nm" == desk.text("Wavelength"); });

  desk.type("density", "0.5");  // and never set
  desk.click("shutter open");
  desk.await_text("Light", "Lamp 0.001");
  wait_until([&] { return desk.box_text("density") == "3"; });
  desk.type("wavelength", "600");
  CHECK(desk.get<QComboBox>("wavelength").lineEdit()->font().italic());
  CHECK(!desk.get<QComboBox>("density").lineEdit()->font().italic());
  desk.take_picture("lamp-on");

  Client script(desk.socket());
  script.call("wedge", {{"density", 2}});
  script.call("light", {{"level", 0.002}});
  desk.await_text("Light", "LED 0.002");
  wait_until([&] { return desk.box_text("light level") == "0.002"; });
}

TEST_CASE("a test flash comes on top of a steady light, which does not go out for it") {
  Desk desk;
  desk.start(kSlowRig + kFaults, "3");
  desk.type("light level", "0.003");
  desk.type("flash level", "0.1");
  desk.click("light on");
  desk.await_text("Light", "LED 0.003");
  desk.click("flash");
  desk.settle();
  REQUIRE(desk.text("message").empty());
  wait_until([&] { return desk.is_logged("LED flash"); });
  const auto lit = [](const CsvRow& row) { return row.number("source") > 0; };
  wait_until([&] { return !Client(desk.socket()).call("status")["busy_by_hand"].get<bool>(); });
  const Csv log = bench_log(desk);
  REQUIRE(std::ranges::any_of(log, lit));
  CHECK(std::all_of(std::ranges::find_if(log, lit), log.end(), lit));

  desk.type("flash level", "0.9");
  desk.click("flash");
  desk.await_text("message", "the steady light go out meanwhile");
}

TEST_CASE("the criterion's lines are those in force, and there is none until one is") {
  Desk desk;
  desk.start(kSlowRig, "3");
  desk.await_text("Resting", "−60");
  const gui::Plot& scope = desk.plot("scope");
  const std::int64_t frames = desk.window->live()->scope().frames();
  wait_until([&] { return desk.window->live()->scope().frames() > frames + 1; });
  const auto guides = [&] { return scope.figure().panels.at(0).guides; };
  CHECK(guides().empty());
  desk.type("criterion", "17");
  desk.click("set criterion");
  wait_until([&] { return guides().size() == 1; });
  CHECK(guides()[0].at == Approx(-60 + 17).margin(0.5));

  start_scan(desk, "5, 10", "1000");
  wait_until([&] { return guides().size() == 2 && desk.rows("sweeps") >= 2; });
  CHECK(guides()[0].at == Approx(-60 + 5).margin(0.5));
  CHECK(guides()[1].at == Approx(-60 + 10).margin(0.5));
  CHECK(guides()[0].kind != gui::Guide::Kind::kDraggable);
  CHECK(desk.box_text("criterion") == "5, 10");
  CHECK(desk.text("Light") != "Off");
  desk.take_picture("criteria");
  desk.press(Qt::Key_Escape);
  wait_until([&] { return guides().size() == 1; });
}

TEST_CASE("a shutter that Stop cannot reach is an alarm, until it is shut or the window ends") {
  Desk desk;
  desk.start("shutter.driver = \"thorlabs-sc10\"\nshutter.port = \"sim\"\n" + kSlowRig + kFaults,
             "1");
  const auto stop_in_vain = [&] {
    desk.click("shutter open");
    desk.await_text("Light", "Lamp");
    const std::size_t rows = bench_log(desk).size();
    desk.inject("unplug shutter");
    wait_until([&] { return bench_log(desk).size() > rows; });
    desk.press(Qt::Key_Escape);
    desk.await_text("light doubt", "The light may still be on");
  };
  stop_in_vain();
  CHECK_THAT(desk.text("light doubt"), mentions("shutter"));
  desk.await_text("Light", "MAY BE ON");
  desk.take_picture("light-doubt");
  desk.inject("mend");
  desk.await_text("Light", "Off");
  CHECK(desk.text("light doubt").empty());
  CHECK(bench_log(desk).back().text("shutter_open") == "0");

  stop_in_vain();
  desk.window->close();
  desk.answer("End the session");
  wait_until([&] {
    const auto* box = desk.find<QMessageBox>();
    return box != nullptr && box->text().contains("may still be on");
  });
  CHECK(desk.window->isVisible());
}

}  // namespace photorig::test

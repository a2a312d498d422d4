// The window on a real daemon and simulator.
#include <QtTest/qtestkeyboard.h>
#include <QtTest/qtestmouse.h>

#include <QComboBox>
#include <QLineEdit>
#include <QListWidget>
#include <QMessageBox>
#include <QTreeView>
#include <cmath>
#include <csignal>
#include <numeric>

#include "host/client/socket_path.h"
#include "host/gui/form_text.h"
#include "host/gui/live_view.h"
#include "host/methods/presentation.h"
#include "tests/end-to-end/daemon_talk.h"
#include "tests/gui/desk.h"
#include "tests/support/catch.h"
#include "tests/support/closed_forms.h"

namespace photorig::test {

using gui::qs;

TEST_CASE("a scan is clicked through from the start to the export, and plots the cell's spectrum") {
  Desk desk;
  desk.open_window();
  desk.type("experimenter", "<b>Me</b> & %1");
  desk.start(kTidyGreenBee, "10");
  desk.type("interval_s", "1");
  desk.type("repeats", "4");
  desk.await_text("verdict", "16 conditions");
  desk.click("run");
  wait_until([&] { return desk.is_logged("Experiment 1: done"); });
  desk.settle();

  const gui::Plot& plot = desk.show_figure("Spectrum");
  const gui::Series points = drawn(plot, "measured");
  REQUIRE(points.x.size() >= 12);
  // The curve's height is arbitrary.
  std::vector<double> misses;
  misses.reserve(points.x.size());
  for (std::size_t i = 0; i < points.x.size(); ++i) {
    misses.push_back(points.y[i] - std::log10(pigment_template(544, points.x[i])));
  }
  const double height =
      std::reduce(misses.begin(), misses.end()) / static_cast<double>(misses.size());
  for (const double miss : misses) CHECK(miss == Approx(height).margin(0.05));
  const gui::Series curve = drawn(plot, "model");
  const auto top = static_cast<std::size_t>(std::ranges::max_element(curve.y) - curve.y.begin());
  CHECK(curve.x[top] == Approx(544).margin(3));
  CHECK(plot.figure().panels[0].guides.at(0).at == Approx(544).margin(3));

  desk.press(Qt::Key_E, Qt::ControlModifier);
  desk.name_file("s");
  desk.await_text("message", "Written");
  if (desk.find<QMessageBox>() != nullptr) desk.answer("OK");
  const Csv exported = rows_where(desk.lab.table("sensitivity"), "status", "ok");
  REQUIRE(exported.size() == points.x.size());
  for (std::size_t i = 0; i < exported.size(); ++i) {
    CHECK(points.y[i] == Approx(exported[i].number("log_sensitivity")).margin(1e-8));
  }

  desk.window->close();
  desk.answer("End the session");
  wait_until([&] { return !desk.window->isVisible() && !listener_at(desk.socket()); });
  CHECK(info(desk.lab)["complete"] == true);
  CHECK(info(desk.lab)["experimenter"] == "<b>Me</b> & %1");
}

TEST_CASE("what is done by hand shows on the trace and is recorded, and Escape undoes it") {
  Desk desk;
  desk.start(kSlowRig + "[simulation.cell]\nrest_mv = -52\n", "1");
  desk.await_text("Resting", "−52.0 mV");
  auto& scope = static_cast<gui::Plot&>(desk.get("scope"));
  desk.type("flash level", "0,5");
  desk.click("flash");
  desk.await_text("message", "decimals with a point");
  desk.type("flash level", "0.05");
  desk.press(Qt::Key_F2);
  wait_until([&] { return std::ranges::max(scope.drawn(0, 0).y) > -42; });

  desk.type("criterion", "5");
  desk.click("set criterion");
  wait_until([&] { return !scope.figure().panels[0].guides.empty(); });
  desk.click("hold");
  auto* canvas = scope.findChild<QWidget*>();
  const QPoint target = scope.position_of(-5, -44);
  QTest::mousePress(canvas, Qt::LeftButton, {},
                    scope.position_of(-5, scope.figure().panels[0].guides.at(0).at));
  QTest::mouseMove(canvas, target - QPoint(0, 20));
  QTest::mouseMove(canvas, target);
  QTest::mouseRelease(canvas, Qt::LeftButton, {}, target);
  wait_until([&] {
    return desk.get<QListWidget>("log").findItems("criterion", Qt::MatchContains).size() == 2;
  });
  const double criterion = Client(desk.socket()).call("status")["criterion"];
  CHECK(criterion == Approx(8).margin(1));
  CHECK(desk.get<QLineEdit>("criteria").text().toDouble() == criterion);

  desk.type("wavelength", "460");
  desk.click("set wavelength");
  desk.await_text("Wavelength", "460 nm");
  desk.await_text("Wavelength remark", "confirmed");
  desk.type("density", "2");
  desk.click("set wedge");
  desk.await_text("Wedge", "2.00");
  desk.click("shutter open");
  desk.await_text("Shutter", "OPEN");
  CHECK(desk.text("Shutter remark") == "commanded");
  desk.type("light level", "0.005");
  desk.click("light on");
  desk.await_text("Light remark", "and LED 0.005");
  desk.type("note", "<i>good</i> cell");
  QTest::keyClick(&desk.get("note"), Qt::Key_Return);
  desk.click("new cell");
  wait_until([&] { return desk.is_logged("Note: <i>good</i> cell") && desk.is_logged("cell 2"); });

  desk.get("note").setFocus();
  QTest::keyClick(&desk.get("note"), Qt::Key_Escape);
  desk.await_text("Shutter", "Shut");
  desk.await_text("Light", "Off");
  CHECK(monitor_v(desk.socket()) < 0.15);
  desk.end_session();
  desk.lab.export_csv();
  const Csv by_hand = rows_where(desk.lab.table("events"), "kind", "manual");
  CHECK(rows_where(by_hand, "text", "flash").size() == 1);
  for (const auto& [request, value] : {std::pair("flash", 0.05), std::pair("wavelength", 460.0),
                                       std::pair("wedge", 2.0), std::pair("light", 0.005)}) {
    CHECK(rows_where(by_hand, "text", request).at(0).number("value") == value);
  }
}

TEST_CASE(
    "every kind has a form with all its keys, which shows errors in place and saves its file") {
  Desk desk;
  desk.start("sim:bee-blue+typical", "1");
  desk.await_text("verdict", "Takes about");
  CHECK(desk.find("polariser_deg") == nullptr);
  desk.click("unfold");
  for (const Method& kind : methods()) {
    INFO(kind.protocol);
    desk.pick("kind", qs(presentation_of(kind).title));
    // One that needs a file of the user's has no whole example.
    const bool whole = gui::to_toml(gui::starting_point(kind)).errors.empty();
    const bool lacking = desk.box_text("kind").ends_with("(not on this rig)");
    desk.await_text("verdict", !whole ? "See the remark" : lacking ? "needs" : "Takes about");
    for (const Field& field : kind.fields) {
      if (field.key != "protocol") desk.get(qs(field.key));
    }
    if (!whole || lacking) continue;
    CHECK(std::ranges::max(static_cast<gui::Plot&>(desk.get("stimulus")).drawn(0, 0).y) > 0);
  }
  desk.click("load");
  desk.name_file(desk.lab.write("mine.toml", read_file(example("pulse.toml"))));
  desk.await_text("verdict", "Takes about 5:3");  // 10 s, and 200 sweeps of 1.6 s
  desk.type("width_ms", "-1");
  CHECK_THAT(desk.text("width_ms error"), mentions("must be from"));
  CHECK(!desk.get("run").isEnabled());
  desk.type("width_ms", "0.3");  // one and a half samples, which only the daemon can know
  desk.await_text("width_ms error", "sample");
  desk.type("width_ms", "12");
  desk.click("save");
  desk.name_file("saved");
  const Settings saved = parse_experiment(read_text_file(desk.lab.path("saved.toml"))).settings;
  CHECK(saved.number("width_ms") == 12);
  CHECK(saved.numbers("amplitudes") == std::vector{0.06, -0.06});
}

TEST_CASE("the queue is edited and a sweep rejected while an experiment runs") {
  Desk desk;
  desk.start(kSlowRig, "3");
  for (const char* repeats : {"100000", "2", "3", "4"}) {
    const int before = desk.rows("queue");
    desk.fill_pulses(repeats);
    desk.click("run");
    wait_until([&] { return desk.rows("queue") > before; });
  }
  const auto waiting = [&] {
    std::vector<int> numbers;
    const Json status = Client(desk.socket()).call("status");
    for (const Json& each : status["queue"]) numbers.push_back(each["experiment"]);
    return numbers;
  };
  desk.await_text("Experiment", "Pulse");
  desk.click_row("queue", 3, 40);
  desk.click("earlier");
  desk.settle();
  CHECK(waiting() == std::vector{2, 4, 3});
  desk.click_row("queue", 1, 40);
  desk.click("remove");
  desk.settle();
  desk.click_row("queue", 2, 40);
  desk.click("edit");
  wait_until([&] { return desk.get<QPushButton>("run").text() == "Replace experiment 3"; });
  CHECK(desk.get<QLineEdit>("repeats").text() == "3");
  desk.type("repeats", "7");
  desk.click("run");
  wait_until([&] { return desk.is_logged("Experiment edited"); });
  CHECK(waiting() == std::vector{4, 3});
  CHECK_THAT(
      Client(desk.socket()).call("results", {{"experiment", 3}})["settings"].get<std::string>(),
      mentions("repeats = 7"));

  wait_until([&] { return desk.rows("sweeps") >= 5; });
  const QAbstractItemModel& sweeps = *desk.get<QTreeView>("sweeps").model();
  const auto counts = [&](int row) {
    return sweeps.index(row, 0).data(Qt::CheckStateRole) == Qt::Checked;
  };
  int first = 0;
  while (!counts(first)) ++first;
  desk.click_row("sweeps", first, 9);
  wait_until([&] { return !counts(first); });
  desk.click("stop");
  desk.await_text("Experiment", "Idle");
  CHECK(waiting().empty());
  desk.end_session();
  desk.lab.export_csv();
  const Csv rejected = rows_where(desk.lab.table("sweeps"), "status", "rejected");
  REQUIRE(rejected.size() == 1);
  CHECK(rejected[0].number("sweep") == first + 1);
}

TEST_CASE(
    "a window that freezes and is killed costs no sample, and the next shows the run so far") {
  Desk desk;
  {
    Process first = desk.lab.start(
        {"photorig-gui", "--rig", desk.lab.write("rig.toml", kSlowRig), "--speed", "5"});
    wait_until([&] { return listener_at(desk.socket()).has_value(); });
    Client script(desk.socket());
    script.call("subscribe", {{"topics", {"results"}}});
    script.call("run", run_params(desk.lab, kEndless));
    await_sweep(script, 3);
    first.signal_group(SIGSTOP);
    await_sweep(script, 10);
    first.signal_group(SIGKILL);
    first.wait();
    await_sweep(script, 20);
  }
  desk.open_window();
  wait_until([&] { return desk.rows("sweeps") >= 20; });
  const gui::Series mean = drawn(desk.show_figure("Averages"), "+100% on −1 log units");
  CHECK(mean.x.front() == Approx(-0.1).margin(0.002));
  CHECK(std::ranges::max(mean.y) > mean.y.front() + 3);
  desk.window->close();
  desk.answer("Leave it running");
  wait_until([&] { return !desk.window->isVisible(); });
  const Json status = Client(desk.socket()).call("status");
  CHECK(status["state"] == "running");
  CHECK(status["session"]["lost_samples"] == 0);
}

TEST_CASE("a device's fault, a silent daemon and a lost one are each shown, with what to do") {
  Desk desk;
  desk.start(kSlowRig, "3");
  desk.fill_pulses("100000");
  desk.click("run");
  wait_until([&] { return desk.rows("sweeps") >= 2; });
  const int daemon = listener_at(desk.socket()).value();
  const std::string own = std::to_string(daemon);
  kill(std::stoi(read_file("/proc/" + own + "/task/" + own + "/children")),
       SIGKILL);  // the simulator
  desk.await_text("banner", "Fault");
  CHECK_THAT(desk.text("banner"), mentions("Mend the cause"));

  kill(daemon, SIGSTOP);
  desk.await_text("banner", "does not answer");
  CHECK(desk.text("Resting") == "–");
  desk.click("stop");  // and the window goes on
  kill(daemon, SIGKILL);
  desk.await_text("banner", "The daemon is lost");
  CHECK_THAT(desk.text("banner"), mentions("s.prig"));
  desk.click("banner second");
  desk.get("recording");
  wait_until([&] { return desk.rows("sweeps") >= 2; });
}

TEST_CASE(
    "the start proposes a free name, overwrites nothing, and tells what is wrong with a rig") {
  Desk desk;
  desk.open_window();
  const std::string proposed = desk.get<QLineEdit>("session name").text().toStdString();
  desk.lab.write(proposed, "mine");
  desk.click("start");
  CHECK_THAT(desk.text("start message"), mentions("never overwritten"));
  desk.open_window();
  CHECK(desk.get<QLineEdit>("session name").text().toStdString() > proposed);
  desk.click("rig file");
  desk.name_file(desk.lab.write("rig.toml", "[simulation]\npresett = \"limulus\"\n"));
  desk.click("start");
  desk.await_text("start message", "rig.toml:2");
  CHECK(read_file(desk.lab.path(proposed)) == "mine");
}

}  // namespace photorig::test

// From one cell to the next, by keys.
#include <QtTest/qtestkeyboard.h>

#include <QComboBox>
#include <QLineEdit>
#include <QListWidget>

#include "host/gui/next_cell_name.h"
#include "tests/end-to-end/daemon_talk.h"
#include "tests/gui/desk.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

std::string pulses(int repeats) {
  return "protocol = \"pulse\"\namplitudes = [0.05]\nwidth_ms = 20\nsweep_ms = 300\nadapt_s = 0\n"
         "repeats = " +
         std::to_string(repeats) + "\n";
}

// An endless experiment, and a short one.
void choose_recipe(const Desk& desk) {
  desk.lab.write("mine.toml",
                 "[[experiments]]\n" + pulses(100000) + "[[experiments]]\n" + pulses(3));
  desk.pick("recipe", "A file");
  desk.name_file("mine.toml");
  desk.await_text("recipe note", "up to 11:06:");
}

void press_once_enabled(const Desk& desk, const char* button, Qt::Key key,
                        Qt::KeyboardModifiers modifiers = {}) {
  wait_until([&] { return desk.get(button).isEnabled(); });
  desk.press(key, modifiers);
}

Words states(const Desk& desk) {
  Words all;
  const Json status = Client(desk.socket()).call("status");
  for (const Json& each : status["session"]["experiments"]) {
    all.push_back(each["cell"].get<std::string>() + ": " + each["state"].get<std::string>());
  }
  return all;
}

}  // namespace

TEST_CASE("a new cell's name counts on in the user's own way") {
  for (const auto& [name, next] :
       std::vector<std::pair<std::string, std::string>>{{"Zelle α", "Zelle β"},
                                                        {"Zelle ρ", "Zelle σ"},
                                                        {"A", "B"},
                                                        {"fly 3a", "fly 3b"},
                                                        {"cell 9", "cell 10"},
                                                        {"f3_c009", "f3_c010"},
                                                        {"left eye", "left eye 2"},
                                                        {"Z", "Z 2"},
                                                        {"", ""}}) {
    CHECK(gui::next_cell_name(gui::qs(name)).toStdString() == next);
  }
}

TEST_CASE("the cell is renamed, one key runs the recipe on the next, and one skips an experiment") {
  Desk desk;
  desk.start(kSlowRig + "[simulation.cell]\ndrift_mv_per_s = 0.5\n", "10");
  auto& name = desk.get<QLineEdit>("cell name");
  desk.press(Qt::Key_R, Qt::ControlModifier);
  REQUIRE(name.hasFocus());
  name.insert("Zelle α");
  name.setModified(true);
  QTest::keyClick(&name, Qt::Key_Return);
  desk.await_text("scope cell", "Zelle α");
  choose_recipe(desk);
  CHECK(desk.text("cell checks") == "No checks yet");

  press_once_enabled(desk, "run recipe", Qt::Key_F12);
  wait_until([&] { return desk.rows("sweeps") >= 30; });
  desk.press(Qt::Key_F12);
  desk.settle();
  CHECK(states(desk) == Words{"Zelle α: running", "Zelle α: queued"});
  press_once_enabled(desk, "skip", Qt::Key_F6, Qt::ShiftModifier);
  wait_until([&] { return desk.is_logged("Experiment 2: done"); });
  CHECK(states(desk) == Words{"Zelle α: stopped", "Zelle α: done"});
  desk.await_text("cell checks", "failed");
  CHECK_THAT(desk.get("cell checks").toolTip().toStdString(), mentions("drift"));
  CHECK(desk.text("cell age") >= "0:09");
  desk.settle();
  desk.take_picture("cell-bar");

  press_once_enabled(desk, "run recipe", Qt::Key_F12);
  wait_until([&] { return name.text() == "Zelle β"; });
  CHECK(desk.text("cell checks") == "No checks yet");
  const Json status = Client(desk.socket()).call("status");
  CHECK(status["cell_age_s"].get<double>() < status["elapsed_s"].get<double>() - 9);
  wait_until([&] { return states(desk).at(2) == "Zelle β: running"; });
}

TEST_CASE("after a lost cell the recipe begins anew, in the place of what was left of it") {
  Desk desk;
  desk.start(kSlowRig + kFaults, "3");
  choose_recipe(desk);
  press_once_enabled(desk, "run recipe", Qt::Key_F12);
  wait_until([&] { return desk.rows("sweeps") >= 3; });
  desk.inject("lose-cell");
  desk.await_text("banner", "seems lost");
  desk.press(Qt::Key_F10);
  desk.await_text("Light", "In use");
  desk.take_picture("hunt-after-loss");
  desk.inject("mend");
  desk.await_text("banner", "Is this still cell 1?");
  if (GENERATE(false, true)) {
    desk.press(Qt::Key_F9);
    desk.await_text("banner", "will run on cell 2");
  }
  press_once_enabled(desk, "run recipe", Qt::Key_F12);
  wait_until([&] { return desk.is_logged("Experiment 3 began"); });
  const Words all = states(desk);
  REQUIRE(all.size() == 4);
  CHECK(all[0] == "cell 1: stopped");
  CHECK_THAT(all[1], mentions("cancelled"));
  CHECK(all[2] == "cell 2: running");
  desk.get("results");
}

TEST_CASE("the form opens on a kind that the rig can run, and a faulty recipe shows at once") {
  Desk desk;
  desk.start("sample_rate_hz = 1000\n[simulation]\nbench = \"led-array\"\n", "3");
  desk.await_text("verdict", "Takes about");
  CHECK(desk.get<QComboBox>("kind").findText("Spectral scan (not on this rig)") >= 0);
  desk.take_picture("array-form");
  desk.pick("kind", "Spectral scan");
  desk.await_text("verdict", "needs");
  desk.lab.write("mine.toml", "[[experiments]]\n" + pulses(-1));
  desk.pick("recipe", "A file");
  desk.name_file("mine.toml");
  wait_until([&] { return desk.get("recipe note").toolTip().contains("mine.toml"); });
  CHECK(desk.text("recipe note") == "cannot run");
  desk.press(Qt::Key_F12);
  desk.await_text("message", "repeats");
  CHECK(states(desk).empty());
}

TEST_CASE("a replay counts the sweeps that it has played, and not those to come") {
  Desk desk;
  desk.lab.run(desk.lab.write("e.toml", pulses(2000)), desk.lab.write("rig.toml", kSlowRig));
  Process replay = desk.lab.start({"photorig", "replay", "s.prig", "--speed", "5"});
  wait_until([&] { return desk.lab.photorig({"status"}).status == 0; });
  desk.open_window();
  wait_until([&] { return desk.rows("sweeps") >= 3; });
  CHECK(desk.rows("sweeps") < 2000);
  REQUIRE(desk.lab.photorig({"pause"}).status == 0);
  wait_until([&] {
    return desk.box_text("experiments")
        .ends_with("running, " + std::to_string(desk.rows("sweeps")) + " sweeps");
  });
}

}  // namespace photorig::test

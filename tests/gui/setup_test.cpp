// Setting a rig up, and starting a replay, without leaving the window.
#include <QListWidget>
#include <QPlainTextEdit>
#include <QPushButton>
#include <QTest>

#include "host/gui/live_view.h"
#include "host/gui/rig_draft.h"
#include "protocols/rig/rig.h"
#include "tests/gui/desk.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

namespace fs = std::filesystem;

void choose_part(const Desk& desk, const QString& title) {
  auto& parts = desk.get<QListWidget>("parts");
  desk.click_row("parts", parts.row(parts.findItems(title, Qt::MatchStartsWith).at(0)), 20);
}

bool has_said(const Desk& desk, const QString& part) {
  return desk.get<QPlainTextEdit>("command log").toPlainText().contains(part);
}

SettingValues values_of(const std::string& toml) {
  SettingValues values;
  for (const auto& [key, entry] : parse_document({"rig", toml}).entries) {
    // One number may stand for a list of one.
    const auto* number = get_if<double>(&entry.value);
    values[key] = number != nullptr ? SettingValue(std::vector{*number}) : entry.value;
  }
  return values;
}

TEST_CASE("a real rig is set up from the devices that are found, without any TOML") {
  Desk desk;
  fs::create_directory(desk.lab.path("programs"));
  const std::string ports = R"({"ports": [
      {"port": "/dev/ttyACM0", "usb_id": "2e8a:000a", "usb_serial": "E661", "product": "photorig pico"},
      {"port": "/dev/ttyUSB0", "usb_id": "0403:6001"}, {"port": "/dev/ttyUSB1", "usb_id": "0403:6001"}]})";
  desk.lab.write("programs/photorig", "#!/bin/sh\necho '" + ports + "'\n");
  fs::permissions(desk.lab.path("programs/photorig"), fs::perms::owner_all);
  gui::set_program_folder(gui::qs(desk.lab.path("programs")));
  desk.open_window();
  desk.click("set up rig");
  desk.await_text("found", "3 found");
  desk.pick("device", "/dev/ttyACM0");

  // A guessed gain would give wrong millivolts that look right.
  desk.await_text("rig verdict", "response.gain");
  CHECK_FALSE(desk.get<QPushButton>("save rig").isEnabled());
  choose_part(desk, "Amplifier");
  desk.type("response.gain", "1,5");
  desk.await_text("response.gain help", "decimals with a point");
  desk.type("response.gain", "10");
  for (const auto& [name, peak_nm] : {std::pair("uv", "365"), std::pair("green", "525")}) {
    desk.type("signal name", name);
    desk.click("add led");
    desk.await_text("rig verdict", "colour");
    desk.type(QString("leds.%1.wavelength_nm").arg(name), peak_nm);
  }
  desk.take_picture("rig-setup-led");
  choose_part(desk, "Polariser");
  CHECK(desk.find("device") == nullptr);
  desk.pick("axes.polariser.driver", "zaber");
  desk.pick("device", "/dev/ttyUSB1");
  desk.take_picture("rig-setup-stage");
  desk.click("save rig");
  desk.name_file("mine.toml");
  desk.await_text("rig verdict", "Saved as");

  const Rig rig = parse_rig({.rig = {"mine.toml", read_file(desk.lab.path("mine.toml"))}});
  CHECK(rig.board.device.usb_serial == "E661");
  CHECK(rig.response.gain == 10);
  REQUIRE(rig.leds.size() == 2);
  CHECK(rig.leds[0].name == "uv");
  CHECK(rig.leds[1].channel == 1);
  CHECK(rig.axis_named("polariser").device.port == "/dev/ttyUSB1");
}

TEST_CASE("a rig is checked, calibrated and started from the window") {
  Desk desk;
  desk.open_window("", "red");
  desk.click("set up rig");
  desk.pick("board kind", "Simulated, with lamp");
  desk.click("doctor");
  desk.name_file("mine.toml");
  desk.await_text("rig verdict", "Every device answers");
  CHECK(has_said(desk, "wedge"));
  desk.take_picture("rig-setup-doctor");
  desk.click("calibrate");
  desk.answer("Calibrate");
  desk.await_text("rig verdict", "Calibrated");
  desk.take_picture("rig-setup-calibrated");
  const std::string calibration =
      parse_document({"", read_file(desk.lab.path("mine.toml"))}).text("calibration");
  CHECK(read_file(desk.lab.path(calibration)).find("[wedge]") != std::string::npos);
  desk.click("use rig");
  desk.click("start");
  desk.await_text("Disk", "Recording");
}

TEST_CASE(
    "without a meter the readings are typed, and Esc ends the calibration with nothing changed") {
  Desk desk;
  const std::string text =
      "# Ours\n[simulation]\npreset = 'bee-blue'\n[power_meter]\ndriver = 'none'\n";
  desk.open_window();
  desk.click("rig file");
  desk.name_file(desk.lab.write("rig.toml", text));
  desk.click("set up rig");
  desk.answer("Change");
  desk.click("calibrate");
  desk.answer("Calibrate");
  desk.await_text("question", "Reading:");
  desk.take_picture("rig-setup-reading");
  desk.type("answer", "bright");
  desk.click("go on");
  wait_until([&] { return has_said(desk, "Type a power in watts"); });
  desk.press(Qt::Key_Escape);
  desk.await_text("rig verdict", "not calibrated");
  CHECK(read_file(desk.lab.path("rig.toml")) == text);

  choose_part(desk, "Amplifier");
  desk.type("response.gain", "20");
  desk.click("save rig");
  desk.await_text("rig verdict", "with its comments");
  CHECK(read_file(desk.lab.path("rig.toml.before")) == text);
}

TEST_CASE("every example rig passes through the set-up unchanged") {
  int rigs = 0;
  for (const auto& entry : fs::recursive_directory_iterator(source_path("docs/examples"))) {
    const fs::path& file = entry.path();
    if (!file.string().ends_with("rig.toml") && file.parent_path().filename() != "rigs") continue;
    CAPTURE(file);
    const std::string text = read_file(file);
    const gui::RigDraft draft({file, text});
    CHECK(values_of(draft.to_toml().text) == values_of(text));
    CHECK(draft.refusal(file.parent_path()).first.empty());
    ++rigs;
  }
  CHECK(rigs > 10);
}

TEST_CASE("a replay is started from the window, and a file that is no session is named") {
  Desk desk;
  desk.lab.run(desk.lab.write("e.toml",
                              "protocol = 'pulse'\namplitudes = 0.05\nwidth_ms = 20\nsweep_ms = "
                              "200\nrepeats = 3\nadapt_s = 0"),
               desk.lab.write("rig.toml", kSlowRig));
  desk.open_window();
  desk.click("replay");
  desk.name_file(desk.lab.write("notes.prig", "no session"));
  desk.await_text("start message", "notes.prig");
  desk.take_picture("start");
  desk.click("replay");
  desk.name_file("s.prig");
  desk.await_text("Disk", "Replay");
  desk.take_picture("replay-paused");
  desk.click("pause");
  wait_until([&] { return desk.box_text("experiments").ends_with("done, 3 sweeps"); });
  desk.settle();
  CHECK(desk.rows("sweeps") == 3);
}

}  // namespace
}  // namespace photorig::test

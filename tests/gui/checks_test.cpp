// The checks beside a result.
#include <QPlainTextEdit>
#include <QScrollBar>

#include "tests/gui/desk.h"
#include "tests/support/catch.h"

namespace photorig::test {

TEST_CASE("the practice rig is an untidy one, and its results have their checks beside them") {
  Desk desk;
  desk.open_window();
  desk.type("session name", "s");
  desk.click("start");
  desk.await_text("Disk", "Recording");
  desk.click("load");
  desk.name_file(desk.lab.write(
      "e.toml",
      "protocol = 'sine'\nmean_levels = 0.1\nmodulation = 0.1\nfrequencies_hz = 7\ncycles = 20\n"));
  desk.await_text("verdict", "Takes about");
  desk.click("run");
  CHECK_THAT(desk.text("daemon"), mentions("sim:bee-green+typical"));
  desk.await_text("checks", "hum");
  CHECK_THAT(desk.get("checks").toolTip().toStdString(), mentions("drift: "));
  desk.take_picture("checks-live");
}

TEST_CASE("a warning stands beside its result in full, and beside no other") {
  Desk desk;
  const std::string pulses =
      "protocol = 'pulse'\nmean_levels = 0.1\namplitudes = 0.05\nwidth_ms = 24\nrepeats = 10\n"
      "interval_s = 2\nadapt_s = 5\nsample_rate_hz = 500\n";
  const Ended run = desk.lab.run(desk.lab.write("long.toml", pulses + "sweep_ms = 1500"),
                                 example("cascade-rig.toml"),
                                 {desk.lab.write("short.toml", pulses + "sweep_ms = 250")});
  const Csv cut =
      rows_where(rows_where(desk.lab.table("quality"), "experiment", "2"), "verdict", "warning");
  REQUIRE(cut.size() == 1);
  CHECK_THAT(run.out, mentions("Checks: failed cut_short"));
  desk.open_window("s.prig");
  desk.await_text("checks", "failed cut_short");
  desk.settle();
  const auto& warnings = desk.get<QPlainTextEdit>("result warnings");
  CHECK_THAT(warnings.toPlainText().toStdString(), mentions(cut[0].text("text")));
  CHECK(warnings.verticalScrollBar()->maximum() == 0);
  desk.take_picture("checks-warning");

  desk.pick("experiments", "1. ");
  wait_until([&] { return desk.find("result warnings") == nullptr; });
  desk.settle();
  CHECK_THAT(desk.text("checks"), mentions("passed") && !mentions("failed"));
}

}  // namespace photorig::test

// A rig's further inputs, and a method that describes no figures, in the window and on paper.
#include <QComboBox>
#include <algorithm>

#include "tests/gui/desk.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

const std::string kTwoCells =
    "sample_rate_hz = 1000\n[inputs.left]\nunit = \"mV\"\n"
    "[simulation]\npreset = \"bee-green\"\nbench = \"led-array\"\n";

}  // namespace

TEST_CASE("a waveform's average on a further input is drawn as it grows, and then as exported") {
  Desk desk;
  desk.start(kTwoCells, "3");
  desk.lab.write("steps.csv", "time_s,level\n0,0.01\n0.1,0.2\n0.2,0.01\n0.3,0.01\n");
  desk.click("load");
  desk.name_file(desk.lab.write("e.toml",
                                "protocol = \"waveform\"\nfile = \"steps.csv\"\nadapt_s = 0.5\n"
                                "repeats = 100000\n"));
  desk.await_text("verdict", "with 1 condition");
  desk.click("run");
  wait_until([&] { return desk.rows("sweeps") >= 3; });
  desk.pick("inputs", "left");
  const gui::Plot& plot = desk.show_figure("Averages");
  const auto shows = [&](const std::string& label) {
    return !plot.figure().panels.empty() && plot.figure().panels[0].y.label == label;
  };
  wait_until([&] { return shows("Left (mV)"); });
  const gui::Series growing = plot.figure().panels[0].series.at(0);
  CHECK(std::ranges::max(growing.y) > growing.y.front() + 3);
  desk.take_picture("further-input");

  desk.click("stop");
  desk.await_text("Experiment", "Idle");
  desk.end_session();
  desk.settle();
  desk.lab.export_csv();
  for (const auto& [input, channel, label] :
       {std::tuple("left", "2", "Left (mV)"), std::tuple("response", "0", "Response (mV)")}) {
    desk.pick("inputs", input);
    desk.settle();
    REQUIRE(shows(label));
    const gui::Series& mean = plot.figure().panels[0].series.at(0);
    const Csv exported = rows_where(desk.lab.table("averages"), "channel", channel);
    REQUIRE(mean.y.size() == exported.size());
    for (std::size_t i = 0; i < exported.size(); i += 20) {
      CHECK(mean.y[i] == Approx(exported[i].number("mean")).margin(1e-6).epsilon(0));
    }
  }
}

TEST_CASE("a further input has its own fit, in the window, the report and the command") {
  Desk desk;
  desk.lab.write("e.toml",
                 "protocol = \"pulse\"\namplitudes = [0.002, 0.006, 0.02, 0.06, 0.2, 0.6]\n"
                 "width_ms = 20\nsweep_ms = 400\ninterval_s = 2\nfit = \"intensity\"\n");
  desk.lab.write("rig.toml", kTwoCells);
  REQUIRE(desk.lab.photorig({"run", "e.toml", "--rig=rig.toml", "--out=s.prig", "--speed=max"})
              .status == 0);
  REQUIRE(desk.lab.photorig({"fit", "intensity", "s.prig", "--input", "left", "--out", "left"})
              .status == 0);
  const Ended unknown = desk.lab.photorig({"fit", "intensity", "s.prig", "--input", "right"});
  CHECK(unknown.status == 2);
  CHECK_THAT(unknown.err, mentions("response, left"));
  const Csv fitted = desk.lab.table("fit_intensity_residuals", "left");

  desk.open_window("s.prig");
  desk.settle();
  const gui::Series response = drawn(desk.show_figure("Intensity fit"), "data");
  desk.pick("inputs", "left");
  desk.settle();
  const gui::Series left = drawn(desk.show_figure("Intensity fit"), "data");
  CHECK(left.y != response.y);
  REQUIRE(left.y.size() == fitted.size());
  for (std::size_t i = 0; i < fitted.size(); ++i) {
    CHECK(left.y[i] == Approx(fitted[i].number("response")).margin(1e-6).epsilon(0));
    // The two cells are alike, and differ by their noise alone.
    CHECK(response.y.at(i) == Approx(left.y[i]).margin(0.5).epsilon(0));
  }
  CHECK(desk.plot("recording").figure().panels.at(0).y.label == "Left (mV)");
  desk.take_picture("further-fit");

  REQUIRE(desk.lab.photorig({"report", "s.prig", "--out", "r.pdf"}).status == 0);
  const std::string report = desk.lab.start({"/usr/bin/env", "pdftotext", "r.pdf", "-"}).wait().out;
  for (const char* part : {"Averages, input left", "Intensity fit, input left", "Left (mV)"}) {
    CHECK_THAT(report, mentions(part));
  }
}

}  // namespace photorig::test

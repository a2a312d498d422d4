// Results by cell: cards, names, kept fits, measures, overlays, and the report's order.
#include <QComboBox>
#include <QLineEdit>
#include <QPlainTextEdit>
#include <QScrollBar>
#include <QTabBar>
#include <QTableWidget>
#include <QTreeWidget>

#include "host/gui/live_view.h"
#include "tests/end-to-end/daemon_talk.h"
#include "tests/gui/desk.h"
#include "tests/gui/fit_menu.h"
#include "tests/support/catch.h"
#include "tests/support/closed_forms.h"

namespace photorig::test {
namespace {

const std::string kFlashes =
    "protocol = 'pulse'\namplitudes = [0.004, 0.016, 0.06, 0.25, 1]\nwidth_ms = 4\nbefore_ms = 20\n"
    "sweep_ms = 130\ninterval_s = 0.31\nrepeats = 3\nadapt_s = 0.2\n";
const std::string kScan =
    "protocol = 'spectral-scan'\nwavelengths_nm = [360, 400, 440, 480, 520, 560]\ncriteria = 10\n"
    "interval_s = 1\n";

void play(Client& client, const std::string& experiment) {
  client.call("queue", experiments(experiment));
  await_event(client, "experiment_finished");
}

Words rows_of(const QComboBox& box) {
  Words rows;
  for (int i = 0; i < box.count(); ++i) rows.push_back(box.itemText(i).toStdString());
  return rows;
}

Words legend_of(const gui::Figure& figure) {
  Words names;
  for (const gui::Series& each : figure.panels.at(0).series) {
    if (!each.name.empty()) names.push_back(each.name);
  }
  return names;
}

double place_of_peak(const gui::Series& curve) {
  return curve.x.at(static_cast<std::size_t>(std::ranges::max_element(curve.y) - curve.y.begin()));
}

void enter(const Desk& desk, const QString& field, const QString& text) {
  desk.type(field, text);
  QTest::keyClick(&desk.get(field), Qt::Key_Return);
}

std::string report_text(const Lab& lab) {
  REQUIRE(lab.photorig({"report", "s.prig", "--out", "r.pdf", "--force"}).status == 0);
  if (const char* folder = std::getenv("PHOTORIG_PICTURES")) {
    copy(lab.path("r.pdf"), folder, std::filesystem::copy_options::overwrite_existing);
  }
  return lab.start({"/usr/bin/env", "pdftotext", "-layout", "r.pdf", "-"}).wait().out;
}

bool is_wholly_in_view(const QPlainTextEdit& box) {
  return box.verticalScrollBar()->maximum() == 0 &&
         box.visibleRegion().boundingRect() == box.rect();
}

}  // namespace

TEST_CASE("names and fits that are chosen at the rig are there after reopening, cell by cell") {
  Desk desk;
  desk.open_window();
  desk.type("cell", "A");
  desk.start(kSlowRig, "3");
  Client script(desk.socket());
  script.call("subscribe", {{"topics", {"events"}}});
  play(script, kFlashes);
  script.call("note", {{"text", "a fine cell"}});
  script.call("new_cell");
  play(script, kFlashes);
  const auto& list = desk.get<QComboBox>("experiments");
  wait_until([&] { return desk.box_text("experiments") == "2. Pulse, cell 2: done, 15 sweeps"; });
  CHECK(rows_of(list) == Words{"Cell A: card", "1. Pulse, cell A: done, 15 sweeps", "Cell 2: card",
                               "2. Pulse, cell 2: done, 15 sweeps"});

  desk.press(Qt::Key_Up, Qt::ControlModifier);
  desk.press(Qt::Key_Up, Qt::ControlModifier);
  desk.settle();
  CHECK_FALSE(choose_fit(desk, "Intensity"));
  CHECK(desk.show_figure("Intensity fit").figure().cell == "A");
  wait_until([&] { return desk.is_logged("Fit kept for experiment 1: intensity"); });
  desk.settle();
  desk.take_picture("results-fit");
  desk.show_figure("Averages");
  desk.take_picture("results-measures");

  desk.press(Qt::Key_K, Qt::ControlModifier);
  CHECK(desk.get<QLineEdit>("card name").text() == "A");
  enter(desk, "card name", "cell 2");
  desk.await_text("message", "another cell of this session");
  CHECK(desk.get<QLineEdit>("card name").text() == "A");
  enter(desk, "card name", "R7");
  wait_until([&] { return desk.box_text("experiments") == "Cell R7: card"; });
  desk.settle();
  CHECK_THAT(desk.text("headlines"), mentions("±"));
  desk.take_picture("results-card");

  desk.press(Qt::Key_L, Qt::ControlModifier);
  desk.get("overlay");
  desk.settle();
  desk.pick("overlay curve", desk.get<QComboBox>("overlay curve").itemText(2));
  CHECK(legend_of(desk.plot("overlay").figure()) == Words{"cell R7", "cell 2"});
  desk.take_picture("results-overlay-live");

  desk.fill_pulses("2");
  desk.click("run");
  wait_until([&] { return desk.box_text("experiments") == "3. Pulse, cell 2: done, 2 sweeps"; });
  CHECK(desk.find("results") != nullptr);

  desk.await_text("Experiment", "Idle");
  desk.end_session();
  desk.open_window("s.prig");
  desk.settle();
  desk.pick("experiments", "1. Pulse, cell R7");
  CHECK(desk.show_figure("Intensity fit").figure().cell == "R7");
  desk.lab.export_csv();
  const Csv fits = desk.lab.table("fits");
  CHECK(!fits.empty());
  CHECK(rows_where(fits, "experiment", "1").size() == fits.size());

  const std::string report = report_text(desk.lab);
  std::size_t reached = 0;
  for (const char* part :
       {"Cells and their experiments", "\fCell R7", "Measures ± s.e. of experiment 1, cell R7",
        "a fine cell", "Experiment 1: Pulse, cell R7", "Intensity fit, cell R7", "\fCell 2",
        "Measures ± s.e. of experiment 3, cell 2", "Experiment 2: Pulse, cell 2",
        "Notes and events", "Settings of experiments 1, 2", "preset = \"bee-blue\""}) {
    INFO(part);
    reached = report.find(part, reached);
    REQUIRE(reached != std::string::npos);
  }
  CHECK(report.find("protocol =") > report.find("Notes and events"));
  CHECK_THAT(report, !mentions("Intensity fit, cell 2"));
}

TEST_CASE("a closed session keeps a name and a fit from the window, and drops the fit again") {
  Desk desk;
  desk.lab.run(desk.lab.write("e.toml", kFlashes), desk.lab.write("rig.toml", kSlowRig));
  desk.open_window("s.prig");
  desk.settle();
  choose_fit(desk, "Intensity");
  desk.settle();
  desk.press(Qt::Key_K, Qt::ControlModifier);
  enter(desk, "card name", "R1");
  desk.await_text("Cell", "R1");
  desk.settle();

  desk.open_window("s.prig");
  CHECK(desk.show_figure("Intensity fit").figure().cell == "R1");
  CHECK(choose_fit(desk, "Intensity"));
  desk.settle();
  const auto& tabs = desk.get<QTabBar>("figures");
  for (int tab = 0; tab < tabs.count(); ++tab) CHECK(!tabs.tabText(tab).contains("fit"));
  REQUIRE(desk.lab.photorig({"export", "s.prig", "--format", "csv", "--out", "after"}).status == 0);
  CHECK(!exists(desk.lab.path("after/fits.csv")));
}

TEST_CASE("two sessions' spectra are laid over each other, and what does not fit them is named") {
  Desk desk;
  const Lab& lab = desk.lab;
  lab.run(lab.write("scan.toml", kScan), lab.write("blue.toml", kSlowRig),
          {lab.write("e.toml", kFlashes)}, "blue");
  lab.run("scan.toml", lab.write("green.toml", "sample_rate_hz = 1000\n" + kTidyGreenBee), {},
          "green");
  desk.open_window("green.prig", "red");
  desk.settle();
  desk.press(Qt::Key_L, Qt::ControlModifier);
  desk.click("overlay session");
  desk.name_file("blue.prig");
  desk.settle();
  const gui::Plot& plot = desk.plot("overlay");
  REQUIRE(legend_of(plot.figure()) == Words{"green", "blue"});
  // The honeybee's green and blue receptors peak near 540 and 440 nm.
  CHECK(place_of_peak(drawn(plot, "green")) == Approx(540).margin(20));
  CHECK(place_of_peak(drawn(plot, "blue")) == 440);

  auto& list = desk.get<QTreeWidget>("overlay results");
  list.setCurrentItem(list.topLevelItem(1)->child(1));
  QTest::keyClick(&list, Qt::Key_Space);
  desk.settle();
  CHECK(legend_of(plot.figure()).size() == 2);
  const auto& warnings = desk.get<QPlainTextEdit>("overlay warnings");
  CHECK_THAT(warnings.toPlainText().toStdString(), mentions("Left out: blue, exp. 2"));
  desk.take_picture("results-overlay-red");
  wait_until([&] { return is_wholly_in_view(warnings); });
}

TEST_CASE("measures and warnings stand whole beside the averages, on a small screen and in red") {
  Desk desk;
  desk.open_window("", "red");
  desk.start(read_file(example("cascade-rig.toml")), "3");
  Client script(desk.socket());
  script.call("subscribe", {{"topics", {"events"}}});
  play(script,
       "protocol = 'pulse'\namplitudes = [0.02, 0.06]\nwidth_ms = 20\nsweep_ms = 300\nrepeats = 3\n"
       "interval_s = 1.5\nadapt_s = 0.2\nsample_rate_hz = 500\n");
  desk.await_text("checks", "failed");
  choose_fit(desk, "Intensity");
  desk.settle();
  desk.show_figure("Averages");
  desk.settle();
  QApplication::processEvents();
  desk.take_picture("results-warnings-red");
  const auto& warnings = desk.get<QPlainTextEdit>("result warnings");
  // Two flashes are too few for that fit, whose refusal is a warning too.
  CHECK_THAT(warnings.toPlainText().toStdString(), mentions("intensity"));
  CHECK(warnings.blockCount() >= 2);
  wait_until([&] { return is_wholly_in_view(warnings); });
  CHECK(desk.window->width() <= 1366);
  CHECK(desk.window->height() <= 768);
  CHECK(desk.plot("results").height() >= 150);

  const auto& measures = desk.get<QTableWidget>("measures");
  REQUIRE(measures.rowCount() == 2);
  CHECK(measures.horizontalHeaderItem(0)->text() == "Peak\n(mV)");
  const double peak_mv = std::ranges::max(CascadeCell().pulse_mv(0, 0.06, 0.02, 0.3, 0.002));
  CHECK(std::stod(measures.item(1, 0)->text().toStdString()) ==
        Approx(peak_mv).margin(0.05).epsilon(0.03));
  desk.show_figure("Raw sweep");
  CHECK(desk.find("measures") == nullptr);
}

}  // namespace photorig::test

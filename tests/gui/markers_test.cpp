// An ERG's markers, dragged at the rig and after it.
#include <QtTest/qtestmouse.h>

#include <QComboBox>
#include <QTabBar>
#include <QTableWidget>

#include "tests/end-to-end/daemon_talk.h"
#include "tests/gui/desk.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

const std::string kFlashes =
    "protocol = 'pulse'\namplitudes = [0.001, 1]\nwidth_ms = 1\nbefore_ms = 50\nsweep_ms = 600\n"
    "interval_s = 3\nrepeats = 4\nadapt_s = 0\n";
const std::string kEye =
    "sample_rate_hz = 2000\n[simulation]\npreset = 'mouse-erg'\ndisturbances = 'typical'\n";

// Of the brighter flash, which is the last.
void show_erg(const Desk& desk) {
  auto& tabs = desk.get<QTabBar>("figures");
  QString title;
  wait_until([&] {
    for (int i = 0; i < tabs.count(); ++i) {
      if (tabs.tabText(i).startsWith("ERG")) title = tabs.tabText(i);
    }
    return !title.isEmpty();
  });
  desk.show_figure(title);
}

gui::Guide marker(const Desk& desk, std::size_t wave) {
  return desk.plot("results").figure().panels.at(0).guides.at(wave);
}

void drag(const Desk& desk, std::size_t wave, double to_ms) {
  gui::Plot& plot = desk.plot("results");
  const QPoint to = plot.position_of(to_ms, 100);
  QTest::mousePress(plot.focusProxy(), Qt::LeftButton, {},
                    plot.position_of(marker(desk, wave).at, 100));
  QTest::mouseMove(plot.focusProxy(), to);
  QTest::mouseRelease(plot.focusProxy(), Qt::LeftButton, {}, to);
}

CsvRow measured(const Lab& lab, const std::string& measure) {
  const Csv rows = parse_csv(lab.photorig({"measure", "s.prig", "--erg"}).out);
  return rows_where(rows, "measure", measure).at(1);
}

}  // namespace

TEST_CASE("an ERG's marker stays where it was dragged, after reopening and in the report") {
  Desk desk;
  desk.open_window();
  desk.start(kEye, "10");
  Client script(desk.socket());
  script.call("subscribe", {{"topics", {"events"}}});
  script.call("queue", experiments(kFlashes));
  await_event(script, "experiment_finished");
  wait_until([&] { return desk.box_text("experiments").ends_with("done, 8 sweeps"); });
  desk.settle();
  show_erg(desk);
  const double found_ms = marker(desk, 1).at;
  CHECK(found_ms == Approx(measured(desk.lab, "b_time").number("value")));
  desk.take_picture("erg-found");

  drag(desk, 1, 90);
  wait_until([&] { return marker(desk, 1).label == "b (moved)"; });
  const double moved_ms = marker(desk, 1).at;
  CHECK(moved_ms == Approx(90).margin(1));
  CHECK(measured(desk.lab, "b_time").number("value") == Approx(moved_ms));
  wait_until([&] { return desk.is_logged("b-wave of condition 2 on response to"); });
  desk.end_session();

  desk.open_window("s.prig", "red");
  desk.settle();
  show_erg(desk);
  CHECK(marker(desk, 1).at == moved_ms);
  const auto& table = desk.get<QTableWidget>("measures");
  CHECK(table.horizontalHeaderItem(2)->text().startsWith("b-wave"));
  CHECK(table.item(1, 2)->text().endsWith("(moved)"));
  drag(desk, 0, 8);
  wait_until([&] { return marker(desk, 0).label == "a (moved)"; });
  desk.take_picture("erg-moved");
  REQUIRE(desk.lab.photorig({"report", "s.prig", "--out", "r.pdf"}).status == 0);
  CHECK_THAT(desk.lab.start({"/usr/bin/env", "pdftotext", "r.pdf", "-"}).wait().out,
             mentions("a (moved)") && mentions("b (moved)"));

  drag(desk, 1, -10);
  wait_until([&] { return marker(desk, 1).label == "b"; });
  CHECK(marker(desk, 1).at == Approx(found_ms));
  CHECK(measured(desk.lab, "a_wave").text("note") == "its marker was moved");
}

}  // namespace photorig::test

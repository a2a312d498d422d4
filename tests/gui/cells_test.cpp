// Whose recording the window and the report show, and when it was made.
#include <QComboBox>
#include <QDir>
#include <QLineEdit>
#include <cmath>
#include <csignal>

#include "host/gui/live_view.h"
#include "tests/end-to-end/daemon_talk.h"
#include "tests/gui/desk.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

std::string report_text(const Desk& desk, const std::string& name = "s") {
  const Lab& lab = desk.lab;
  REQUIRE(lab.photorig({"report", name + ".prig", "--out", "r.pdf"}).status == 0);
  return lab.start({"/usr/bin/env", "pdftotext", "-layout", "r.pdf", "-"}).wait().out;
}

// From the last point before the line's first gap to the first after it.
std::optional<gui::Span> gap_in(const gui::Series& line) {
  for (std::size_t i = 1; i + 1 < line.y.size(); ++i) {
    if (std::isnan(line.y[i])) return gui::Span{line.x[i - 1], line.x[i + 1]};
  }
  return std::nullopt;
}

void queue_pulses(const Desk& desk, const QString& repeats) {
  const int before = desk.rows("queue");
  desk.fill_pulses(repeats);
  desk.click("run");
  wait_until([&] { return desk.rows("queue") > before; });
}

void click_banner(const Desk& desk, const QString& text) {
  for (const char* name : {"banner first", "banner second", "banner third"}) {
    if (desk.get<QPushButton>(name).text() == text) return desk.click(name);
  }
  FAIL("the banner has no " << text.toStdString());
}

}  // namespace

TEST_CASE("a lost cell pauses the queue, and what follows on a new cell bears its name") {
  Desk desk;
  desk.open_window();
  desk.type("cell", "A");
  for (const auto& [key, text] : {std::pair("subject_id", "bee 17"), std::pair("sex", "female"),
                                  std::pair("age", "21 days"), std::pair("genotype", "snow")}) {
    desk.type(key, text);
  }
  desk.start(kSlowRig + kFaults, "3");
  queue_pulses(desk, "100000");
  queue_pulses(desk, "3");
  wait_until([&] { return desk.rows("sweeps") >= 3; });
  CHECK(desk.text("scope cell") == "Cell A");
  desk.inject("lose-cell");
  desk.await_text("banner", "cell A seems lost");
  CHECK(desk.text("Experiment") == "Paused");
  CHECK(QApplication::activeModalWidget() == nullptr);
  desk.settle();
  desk.take_picture("cell-lost");

  desk.inject("mend");
  desk.await_text("banner", "Is this still cell A?");
  click_banner(desk, "New cell");
  desk.await_text("banner", "will run on cell B");
  CHECK(desk.text("scope cell") == "Cell B");
  desk.press(Qt::Key_F6);
  wait_until([&] { return desk.is_logged("Experiment 2: done"); });
  desk.await_text("Experiment", "Idle");
  desk.settle();
  CHECK(desk.box_text("experiments") == "2. Pulse, cell B: done, 3 sweeps");
  CHECK(desk.show_figure("Averages").figure().cell == "B");
  desk.pick("experiments", "1. Pulse, cell A: stopped");
  desk.settle();
  CHECK(desk.show_figure("Raw sweep").figure().cell == "A");
  CHECK_THAT(gui::figure_csv(desk.plot("results").figure()), mentions(",A,"));
  // So it holds no reading open, which would keep the end of the session out of its file.
  for (const QFileInfo& file : QDir("/proc/self/fd").entryInfoList(QDir::Files | QDir::System)) {
    CHECK(!file.symLinkTarget().contains("s.prig"));
  }

  desk.window->live()->shut_down();
  desk.await_text("Cells", "A; B from 0:");
  desk.settle();
  std::vector<std::string> named;
  for (const gui::Guide& guide : desk.plot("recording").figure().panels.at(0).guides) {
    if (guide.kind == gui::Guide::Kind::kBoundary) named.push_back(guide.label);
  }
  CHECK(named == Words{"cell A", "cell B"});
  desk.take_picture("two-cells");
  const std::string report = report_text(desk);
  for (const char* part : {"Experiment 1: Pulse, cell A", "Experiment 2: Pulse, cell B",
                           "Conditions, cell B", "Cell A", "bee 17", "female", "21 days", "snow"}) {
    CHECK_THAT(report, mentions(part));
  }
  desk.click("close");
  CHECK(desk.get<QLineEdit>("subject_id").text().isEmpty());
}

TEST_CASE("after a loss the user can go on with the same cell, and is asked again at the next") {
  Desk desk;
  desk.start(kSlowRig + kFaults, "3");
  queue_pulses(desk, "100000");
  wait_until([&] { return desk.rows("sweeps") >= 3; });
  desk.inject("lose-cell");
  desk.await_text("banner", "seems lost");
  click_banner(desk, "Go on with this cell");
  const int sweeps = desk.rows("sweeps");
  wait_until([&] { return desk.rows("sweeps") > sweeps + 3; });
  CHECK(desk.text("banner").empty());
  CHECK(desk.text("Resting remark") == "CELL LOST");

  desk.inject("mend");
  desk.await_text("Resting remark", "within range");
  desk.inject("lose-cell");
  desk.await_text("banner", "The experiment is paused");
  desk.press(Qt::Key_Escape);
  desk.await_text("Experiment", "Idle");
  CHECK_THAT(desk.text("banner"), mentions("seems lost"));
}

TEST_CASE("an unplugged board leaves a gap of its length, live, after reopening and on paper") {
  Desk desk;
  desk.start(kSlowRig + kFaults, "1");
  desk.await_text("Resting", "−60");
  Client script(desk.socket());
  script.call("subscribe", {{"topics", {"events"}}});
  desk.pick("scope length", "30 s");
  desk.inject("unplug board");
  desk.await_text("banner", "Fault");
  const gui::Plot& scope = desk.plot("scope");
  wait_until([&] {
    return std::ranges::all_of(scope.drawn(0, 0).x, [](double time_s) { return time_s < -2; });
  });
  desk.inject("mend");
  const double break_s = await_event(script, "reconnected")["value"];
  REQUIRE(break_s > 1);
  wait_until([&] {
    const std::optional<gui::Span> gap = gap_in(scope.drawn(0, 0));
    return gap && gap->to < -1;
  });
  CHECK(gap_in(scope.drawn(0, 0))->size() == Approx(break_s).margin(0.1));
  desk.take_picture("break-live");

  desk.window->live()->shut_down();
  desk.await_text("Breaks", "without a connection");
  desk.settle();
  const gui::Plot& recording = desk.plot("recording");
  const gui::Series whole = recording.drawn(0, 0);
  REQUIRE(gap_in(whole));
  CHECK(gap_in(whole)->size() == Approx(break_s).margin(0.1));
  const double recorded_s = info(desk.lab)["samples"].get<double>() / 1000;
  CHECK(whole.x.back() == Approx(recorded_s + break_s).margin(0.1));
  CHECK(recording.shown_span()->to >= whole.x.back());
  desk.take_picture("break");
  const std::string report = report_text(desk);
  CHECK_THAT(report, mentions("without a connection"));
  CHECK_THAT(report, mentions("break, "));
}

TEST_CASE("flashes of a slow stream stay flashes in a session whose other streams are fast") {
  Desk desk;
  const std::string pulses =
      "protocol = \"pulse\"\namplitudes = 0.5\nwidth_ms = 5\nsweep_ms = 200\n";
  desk.lab.run(desk.lab.write("fast.toml", pulses + "repeats = 2\ninterval_s = 30\n"),
               "sim:bee-blue",
               {desk.lab.write("slow.toml",
                               pulses + "repeats = 8\ninterval_s = 3\nsample_rate_hz = 200\n")});
  desk.open_window("s.prig");
  desk.settle();
  const gui::Plot& plot = desk.plot("recording");
  const gui::Series light = plot.drawn(1, 0);
  const double column_s = plot.shown_span()->size() / static_cast<double>(plot.columns());
  const auto [dark, bright] = std::ranges::minmax(light.y);
  int flashes = 0;
  for (std::size_t i = 1; i + 1 < light.y.size(); ++i) {
    if (light.y[i] < (dark + bright) / 2) continue;
    ++flashes;
    CHECK(light.x[i + 1] - light.x[i - 1] < 4 * column_s);
  }
  CHECK(flashes >= 10);
  desk.take_picture("two-rates");
}

TEST_CASE("a session that has come without its log says so, in the window and in the report") {
  Desk desk;
  {
    Process daemon = desk.lab.start(daemon_on("sim:bee-blue", "5"));
    Client script(socket_of(daemon));
    script.call("subscribe", {{"topics", {"results"}}});
    script.call("run", run_params(desk.lab, kEndless));
    await_sweep(script, 3);
    daemon.signal_group(SIGKILL);
    daemon.wait();
  }
  std::filesystem::create_directory(desk.lab.path("away"));
  std::filesystem::copy_file(desk.lab.path("s.prig"), desk.lab.path("away/s.prig"));
  desk.open_window("away/s.prig");
  desk.settle();
  CHECK_THAT(desk.text("session warnings"), mentions("s.prig-wal is missing"));
  desk.take_picture("missing-log");
  CHECK_THAT(report_text(desk, "away/s"), mentions("s.prig-wal"));
}

TEST_CASE("of several daemons the user chooses one, and the window says which it has") {
  Desk desk;
  Process usual = desk.lab.start(daemon_on("sim:bee-blue", "1"));
  socket_of(usual);
  Words command = daemon_on("sim:limulus", "1");
  command.insert(command.end(), {"--socket", desk.lab.path("other.sock")});
  Process other = desk.lab.start(command);
  socket_of(other);
  desk.open_window();
  REQUIRE(desk.window->live() == nullptr);
  desk.pick("daemons", "sim:limulus");
  CHECK(desk.window->minimumSizeHint().height() <= 700);
  desk.take_picture("start");
  desk.click("attach");
  desk.await_text("Resting", "−55");
  CHECK_THAT(desk.text("daemon"), mentions("sim:limulus (other.sock)"));
}

}  // namespace photorig::test

// Reading a plot off by pointer and keys, and saving it for a paper.
#include <QtTest/qtestkeyboard.h>
#include <QtTest/qtestmouse.h>

#include <QClipboard>
#include <cmath>

#include "host/client/packed_figure.h"
#include "host/gui/figure_file.h"
#include "host/gui/theme.h"
#include "host/results/figure_view.h"
#include "host/results/ticks.h"
#include "host/results/wording.h"
#include "tests/gui/desk.h"
#include "tests/support/catch.h"
#include "tests/support/closed_forms.h"

namespace photorig::test {
namespace {

using gui::Figure;
using gui::Guide;
using gui::Series;

// From -60 mV, a triangle of 8 mV that peaks at 30 ms; and from -50 mV one that goes 4 mV down.
Figure triangles() {
  Figure figure{"Averages", {"Time (s)"}, {{{"Response (mV)"}, {{"up"}, {"down"}}}}};
  gui::Panel& panel = figure.panels[0];
  for (int ms = -20; ms <= 100; ++ms) {
    const double share = std::max(1 - std::abs(ms - 30) / 20.0, 0.0);
    panel.series[0].add(ms / 1000.0, -60 + 8 * share);
    panel.series[1].add(ms / 1000.0, -50 - 4 * share);
  }
  panel.series[1].colour = 1;
  panel.baseline = {-0.02, 0};
  return figure;
}

// One plot, as a window of its own.
struct LonePlot {
  explicit LonePlot(Figure figure, const char* theme = "dark") {
    gui::apply_theme(gui::theme_named(theme));
    plot.resize(700, 400);
    plot.show();
    plot.activateWindow();
    plot.set_figure(std::move(figure));
    plot.setFocus();
    wait_until([&] { return plot.hasFocus(); });
  }

  void press(std::initializer_list<Qt::Key> keys, Qt::KeyboardModifiers held = {}) {
    for (const Qt::Key key : keys) QTest::keyClick(plot.windowHandle(), key, held);
  }
  void click(QPoint place) { QTest::mouseClick(plot.focusProxy(), Qt::LeftButton, {}, place); }
  void drag(QPoint from, QPoint to) {
    QTest::mousePress(plot.focusProxy(), Qt::LeftButton, {}, from);
    QTest::mouseMove(plot.focusProxy(), to);
    QTest::mouseRelease(plot.focusProxy(), Qt::LeftButton, {}, to);
  }
  std::string reading() const { return plot.reading().toStdString(); }
  void take_picture(const char* name) {
    const QString folder = qEnvironmentVariable("PHOTORIG_PICTURES");
    if (!folder.isEmpty()) plot.grab().save(folder + "/" + name + ".png");
  }

  Desk desk;
  gui::Plot plot{"lone"};
};

}  // namespace

TEST_CASE("two clicks give two samples and their difference, and a cursor can be dragged") {
  LonePlot lone(triangles());
  lone.click(lone.plot.position_of(-0.01, -59.7));
  lone.click(lone.plot.position_of(0.0302, -52.2));
  CHECK(lone.reading() == "1: −0.01 s, −60 mV  [up]\n2: 0.03 s, −52 mV  [up]\nΔ: 0.04 s, 8 mV");
  const auto span = lone.plot.shown_span();
  lone.drag(lone.plot.position_of(0.03, -58), lone.plot.position_of(0.04, -58));
  CHECK_THAT(lone.reading(), mentions("Δ: 0.05 s, 4 mV"));
  CHECK(lone.plot.shown_span() == span);

  // A running result may put another series before it.
  Figure later = triangles();
  later.panels[0].series[0].y[60] = -55;
  std::ranges::reverse(later.panels[0].series);
  lone.plot.set_figure(later);
  CHECK_THAT(lone.reading(), mentions("Δ: 0.05 s, 5 mV"));
  later.title = "Another";
  lone.plot.set_figure(later);
  CHECK(lone.reading().empty());
  QTest::mouseDClick(lone.plot.windowHandle(), Qt::LeftButton, {}, {300, 200});
  CHECK(lone.reading().empty());
}

TEST_CASE("keys alone find a peak either way up, step by samples, and subtract the baseline") {
  LonePlot lone(triangles());
  lone.press({Qt::Key_C, Qt::Key_P});
  CHECK_THAT(lone.reading(), mentions("2: 0.03 s, −52 mV") && mentions(", 8 mV"));
  lone.press({Qt::Key_Right, Qt::Key_Right, Qt::Key_Left});
  lone.press({Qt::Key_Right}, Qt::ShiftModifier);
  CHECK_THAT(lone.reading(), mentions("2: 0.041 s, −56.4 mV"));
  lone.press({Qt::Key_Down, Qt::Key_P, Qt::Key_B});
  CHECK_THAT(lone.reading(), mentions("2: 0.03 s, −4 mV  [down]"));
  CHECK(drawn(lone.plot, "up").y.at(50) == Approx(8));
  CHECK(lone.plot.figure().changes == std::vector<std::string>{"baseline subtracted"});
  lone.press({Qt::Key_C}, Qt::ControlModifier);
  CHECK(QApplication::clipboard()->text() == lone.plot.reading());

  lone.press({Qt::Key_Plus});
  lone.press({Qt::Key_B});
  CHECK(lone.plot.shown_span()->size() == Approx(0.06));
  CHECK_THAT(lone.reading(), mentions("2: 0.03 s, −54 mV"));
  lone.press({Qt::Key_1, Qt::Key_Left});
  CHECK(lone.plot.shown_span()->from < -0.017);
  lone.press({Qt::Key_0, Qt::Key_C});
  CHECK(lone.plot.shown_span()->size() == Approx(0.12));
  CHECK(lone.reading().empty());
}

TEST_CASE("a trace takes its baseline from the cursors, and a level dragged on it stays true") {
  Figure figure = triangles();
  figure.panels[0].baseline.reset();
  figure.panels[0].series.pop_back();
  figure.panels[0].guides = {{Guide::Kind::kDraggable, -55}};
  LonePlot lone(figure);
  double level = 0;
  lone.plot.on_drag = [&](double dropped) { level = dropped; };
  lone.press({Qt::Key_B});
  CHECK_THAT(lone.reading(), mentions("set both cursors"));
  lone.click(lone.plot.position_of(0.06, -60));
  lone.click(lone.plot.position_of(0.09, -60));
  lone.press({Qt::Key_B});
  CHECK(drawn(lone.plot, "up").y.at(50) == Approx(8));
  lone.drag(lone.plot.position_of(0, 5), lone.plot.position_of(0, 2));
  CHECK(level == Approx(-58).margin(0.05));
}

TEST_CASE("a marker is moved by pointer or keys, within the data, and only its owner moves it") {
  Figure figure = triangles();
  figure.x.span = {-0.02, 0.15};
  figure.panels[0].guides = {
      {.kind = Guide::Kind::kMarker, .at = 0.02, .label = "a-wave", .id = "a"},
      {.kind = Guide::Kind::kMarker, .at = 0.03, .label = "b-wave", .id = "b"}};
  LonePlot lone(figure, "red");
  std::vector<std::pair<std::string, double>> moves;
  lone.plot.on_marker = [&](const std::string& id, double at) { moves.emplace_back(id, at); };
  lone.click(lone.plot.position_of(0.03, -56));
  lone.press({Qt::Key_M, Qt::Key_Right, Qt::Key_M, Qt::Key_M, Qt::Key_Return});
  CHECK(moves.empty());
  lone.drag(lone.plot.position_of(0.03, -56), lone.plot.position_of(0.05, -57));
  lone.drag(lone.plot.position_of(0.02, -56), lone.plot.position_of(0.14, -56));
  lone.press({Qt::Key_M, Qt::Key_M, Qt::Key_Left, Qt::Key_Left});
  CHECK_THAT(lone.reading(), mentions("b-wave to 0.028 s"));
  lone.take_picture("markers");
  lone.press({Qt::Key_Return});
  REQUIRE(moves.size() == 3);
  CHECK(moves[0].first == "b");
  CHECK(moves[0].second == Approx(0.05).margin(0.0003));
  CHECK(moves[1] == std::pair(std::string("a"), 0.1));
  CHECK(moves[2] == std::pair(std::string("b"), 0.028));
  CHECK_THAT(gui::figure_csv(lone.plot.figure()), mentions("b-wave,marker,0.03,"));
}

TEST_CASE("categories are named on their axis, and a bound takes no part in a difference") {
  const Figure figure{"Cells",
                      {.categories = {"wild type", "ninaE"}},
                      {{{"λmax (nm)"},
                        {{"mean", Series::Style::kPoints, 0, {0}, {480}, {2}, {3}},
                         {"", Series::Style::kUpperBounds, 0, {1}, {440}},
                         {.name = "gap", .x = {0, 1}, .y = {NAN, NAN}, .dashed = true}}}}};
  const Figure passed = display::unpacked_figure(packed(figure));
  CHECK(gui::figure_csv(passed) == gui::figure_csv(figure));
  LonePlot lone(passed);
  lone.click(lone.plot.position_of(0, 480));
  lone.click(lone.plot.position_of(1, 440));
  CHECK(lone.reading() == "1: wild type, 480 +2 −3 nm  [mean]\n2: ninaE, below 440 nm");
  lone.take_picture("categories");
  CHECK_THAT(gui::figure_file(passed, {}, "svg").toStdString(), mentions(">wild type</text>"));
}

TEST_CASE("a line without a baseline is not shown among those that have lost theirs") {
  Figure figure = triangles();
  figure.panels[0].series.push_back({"late", Series::Style::kLine, 2, {0, 0.1}, {-70, -70}});
  figure.panels[0].series.push_back({"peak", Series::Style::kPoints, 1, {0.03}, {-54}});
  const Figure less = viewed(figure, {.less_baseline = true});
  CHECK(std::isnan(less.panels[0].series[2].y[0]));
  CHECK(less.panels[0].series[3].y[0] == Approx(-4));
  CHECK(less.changes.back() == "1 without one left out");
}

TEST_CASE("every axis has two ticks at least, however short it is") {
  for (int start = 0; start < 52; ++start) {
    const double from = 0.013 * std::pow(1.17, start);
    for (int span = 0; span < 47; ++span) {
      const double ratio = std::pow(1.0001, std::pow(1.3, span));
      for (const auto& [log, room] : {std::pair(false, 0.5), {true, 0.5}, {false, 9}, {true, 9}}) {
        const std::vector<double> ticks = display::ticks_in({from, from * ratio}, log, room);
        const std::vector<std::string> texts = display::tick_texts(ticks, log);
        if (ticks.size() < 2 || ticks.front() < from || ticks.back() > from * ratio ||
            texts[0] == texts[1]) {
          FAIL(from << " to " << from * ratio << (log ? " log" : "") << " in " << room);
        }
      }
    }
  }
  CHECK(display::tick_texts(display::ticks_in({5e-6, 2e-3}, true, 4), true) ==
        std::vector<std::string>{"10⁻⁵", "10⁻⁴", "10⁻³"});
  CHECK(display::quantity_of("gain_at_1_hz").label() == "Gain at 1 Hz");
}

TEST_CASE("in a session, keys read a flash's peak off its average and save it for a paper") {
  Desk desk;
  desk.lab.run(
      desk.lab.write("e.toml",
                     "protocol = \"pulse\"\namplitudes = [0.02, 0.1]\nwidth_ms = 20\n"
                     "sweep_ms = 1000\ninterval_s = 4\nrepeats = 2\nsample_rate_hz = 500\n"),
      example("cascade-rig.toml"));
  desk.open_window("s.prig", "red");
  desk.settle();
  const gui::Plot& plot = desk.show_figure("Averages");
  desk.press(Qt::Key_F, Qt::ControlModifier);
  REQUIRE(plot.hasFocus());
  const auto press = [&](Qt::Key key, Qt::KeyboardModifiers held = {}) {
    QTest::keyClick(desk.window->windowHandle(), key, held);
  };
  for (const Qt::Key key : {Qt::Key_C, Qt::Key_P, Qt::Key_B}) press(key);
  const QString difference = plot.reading().section(", ", -1).section(' ', 0, 0);
  CHECK(difference.toDouble() ==
        Approx(std::ranges::max(CascadeCell().pulse_mv(0, 0.1, 0.02, 1, 0.002))).margin(0.05));
  desk.take_picture("cursors");
  REQUIRE(plot.figure().panels.size() == 2);
  press(Qt::Key_S);
  CHECK(plot.figure().panels.size() == 1);
  press(Qt::Key_S);

  press(Qt::Key_S, Qt::ControlModifier);
  QWidget& dialog = desk.get("paper");
  CHECK((dialog.width() <= 1366 && dialog.height() <= 700));
  desk.type("width_mm", "85");
  desk.type("height_mm", "70");
  desk.type("Panel 1 label", "Depolarisation (mV)");
  desk.type("Across from", "0.8");
  desk.type("Across to", "0");
  desk.click("save figure");
  CHECK_THAT(desk.text("paper fault"), mentions("from low to high"));
  desk.type("Across from", "-0.05");
  desk.type("Across to", "0.8");
  desk.lab.write("fig.csv", "mine");
  desk.click("save figure");
  if (const QString folder = qEnvironmentVariable("PHOTORIG_PICTURES"); !folder.isEmpty())
    dialog.grab().save(folder + "/paper.png");
  desk.name_file("fig");
  CHECK(read_file(desk.lab.path("fig.csv")) == "mine");
  desk.answer("Replace it too");
  wait_until([&] { return desk.find("paper") == nullptr; });
  CHECK_THAT(read_file(desk.lab.path("fig.svg")), mentions("width=\"85mm\" height=\"70mm\"") &&
                                                      mentions(">Depolarisation (mV)</text>") &&
                                                      mentions("aseline subtracted</text>"));
  CHECK(parse_csv(read_file(desk.lab.path("fig.csv"))).at(0).number("value") ==
        Approx(0).margin(0.1));
}

TEST_CASE("a growing average has its stimulus and keeps its cursors, and Esc in it still stops") {
  Desk desk;
  desk.start(kSlowRig, "3");
  desk.fill_pulses("10000");
  desk.click("run");
  desk.show_figure("Averages");
  gui::Plot& plot = desk.plot("results");
  QTest::mouseClick(plot.focusProxy(), Qt::LeftButton, {}, plot.rect().center() - QPoint(0, 30));
  wait_until([&] { return plot.hasFocus(); });
  for (const Qt::Key key : {Qt::Key_2, Qt::Key_P, Qt::Key_B})
    QTest::keyClick(desk.window->windowHandle(), key);
  const QString first = plot.reading();
  wait_until([&] { return plot.reading() != first; });
  CHECK_THAT(plot.reading().toStdString(), mentions("Δ: "));
  CHECK(plot.figure().changes.size() == 1);
  CHECK(std::ranges::max(plot.drawn(1, 0).y) == Approx(0.05).epsilon(0.001));
  desk.take_picture("live cursors");
  QTest::keyClick(desk.window->windowHandle(), Qt::Key_Escape);
  desk.await_text("Experiment", "Idle");
}

TEST_CASE("gain against mean light is the cascade's, and a slow cycle is drawn without its noise") {
  Desk desk;
  desk.lab.run(desk.lab.write("e.toml",
                              "protocol = \"sine\"\nmean_levels = [0.007, 0.07, 0.7]\n"
                              "modulation = 0.1\nfrequencies_hz = [0.1, 1]\ncycles = [2, 8]\n"
                              "adapt_s = 3\nsample_rate_hz = 500\n"),
               example("cascade-rig.toml"));
  desk.open_window("s.prig");
  const Series gain = drawn(desk.show_figure("Gain and light"), "1 Hz");
  REQUIRE(gain.x.size() == 3);
  for (std::size_t i = 0; i < 3; ++i) {
    const double level = 0.007 * std::pow(10, i);
    CHECK(gain.x[i] == Approx(std::log10(level)));
    CHECK(gain.y[i] == Approx(CascadeCell().transfer(level, 1).gain).epsilon(0.02));
  }
  // A curve that goes up and down once travels twice its height. Noise adds to that.
  const Series cycle = drawn(desk.show_figure("Cycle averages"), "0.1 Hz on −2.15 log units");
  double travel = 0;
  for (std::size_t i = 1; i < cycle.y.size(); ++i) travel += std::abs(cycle.y[i] - cycle.y[i - 1]);
  CHECK(travel == Approx(4 * 0.0007 * CascadeCell().transfer(0.007, 0.1).gain).epsilon(0.1));
}

TEST_CASE("ramps lie as far apart as the pigment's sensitivities, which a key shows linearly") {
  Desk desk;
  desk.lab.run(desk.lab.write("e.toml",
                              "protocol = \"spectral-scan\"\nwavelengths_nm = [390, 450, 510]\n"
                              "criteria = [5, 10]\n"),
               example("bee-rig.toml"));
  desk.open_window("s.prig");
  desk.settle();
  const auto light_at_5_mv = [&](const char* name) {
    const Series ramp = drawn(desk.show_figure("Ramps"), name);
    const auto i = static_cast<std::size_t>(
        std::ranges::find_if(ramp.y, [](double mv) { return mv >= 5; }) - ramp.y.begin());
    return std::lerp(ramp.x.at(i - 1), ramp.x.at(i),
                     (5 - ramp.y[i - 1]) / (ramp.y[i] - ramp.y[i - 1]));
  };
  const auto truth = [](double nm) {
    return pigment_template(450, nm) / pigment_template(450, 450);
  };
  CHECK(light_at_5_mv("450 nm") - light_at_5_mv("390 nm") ==
        Approx(std::log10(truth(390))).margin(0.05));
  CHECK(light_at_5_mv("450 nm") - light_at_5_mv("510 nm") ==
        Approx(std::log10(truth(510))).margin(0.05));

  const gui::Plot& plot = desk.show_figure("Spectrum");
  desk.press(Qt::Key_F, Qt::ControlModifier);
  QTest::keyClick(desk.window->windowHandle(), Qt::Key_L);
  CHECK(drawn(plot, "measured").y.at(1) == 1);
  CHECK(drawn(plot, "measured").y.at(2) == Approx(truth(510)).epsilon(0.12));
  desk.take_picture("linear");
}

}  // namespace photorig::test

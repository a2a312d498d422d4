// The window on a finished session, and its looks.
#include <QtTest/qtestmouse.h>

#include <QClipboard>
#include <QComboBox>
#include <QDialog>
#include <QFileDialog>
#include <QMenu>
#include <QMessageBox>
#include <QPlainTextEdit>
#include <QToolTip>
#include <QWheelEvent>
#include <cmath>

#include "host/gui/live_view.h"
#include "tests/gui/desk.h"
#include "tests/gui/fit_menu.h"
#include "tests/support/catch.h"
#include "tests/support/closed_forms.h"

namespace photorig::test {
namespace {

const std::string kFlashes =
    "protocol = \"pulse\"\namplitudes = 0.02\nwidth_ms = 20\nsweep_ms = 1000\ninterval_s = 4\n"
    "repeats = 4\nsample_rate_hz = 500\n";

// Pixels that are bright, or have any green or blue.
int glaring_pixels(QWidget& widget) {
  const QImage image = widget.grab().toImage();
  int count = 0;
  for (int y = 0; y < image.height(); ++y) {
    for (int x = 0; x < image.width(); ++x) {
      const QRgb pixel = image.pixel(x, y);
      if (qRed(pixel) > 200 || qGreen(pixel) > 0 || qBlue(pixel) > 0) ++count;
    }
  }
  return count;
}

QMenu& open_plot_menu(const Desk& desk) {
  QContextMenuEvent event(QContextMenuEvent::Mouse, {100, 50}, {100, 50});
  QApplication::sendEvent(desk.get("results").findChild<QWidget*>(), &event);
  return desk.get<QMenu>();
}

void choose_from(QMenu& menu, const QString& text) {
  const QList<QAction*> actions = menu.actions();
  const auto found =
      std::ranges::find_if(actions, [&](QAction* each) { return each->text().startsWith(text); });
  REQUIRE(found != actions.end());
  QTest::mouseClick(&menu, Qt::LeftButton, {}, menu.actionGeometry(*found).center());
}

}  // namespace

TEST_CASE(
    "a session's Bode plot is the cell's small-signal response, and can be copied and saved") {
  Desk desk;
  desk.lab.run(desk.lab.write("e.toml", read_file(example("sine.toml")) + "sample_rate_hz = 500\n"),
               example("cascade-rig.toml"));
  desk.open_window("s.prig");
  const gui::Plot& plot = desk.show_figure("Bode plot");
  const gui::Series gain = drawn(plot, "−1 log units", 0);
  const gui::Series phase = drawn(plot, "−1 log units", 1);
  REQUIRE(gain.x.size() == 5);
  for (std::size_t i = 0; i < gain.x.size(); ++i) {
    const CascadeCell::Transfer truth = CascadeCell().transfer(0.1, gain.x[i]);
    CHECK(gain.y[i] == Approx(truth.gain).epsilon(0.02));
    CHECK(phase.y[i] == Approx(truth.phase_deg).margin(1));
  }
  choose_from(open_plot_menu(desk), "Copy picture");
  CHECK(QApplication::clipboard()->image().width() > 1000);
  choose_from(open_plot_menu(desk), "Save as CSV");
  desk.name_file("plot");
  CHECK(parse_csv(read_file(desk.lab.path("plot.csv"))).at(0).number("value") == Approx(gain.y[0]));
  choose_from(open_plot_menu(desk), "Save as PDF");
  desk.name_file("s.prig");
  desk.answer("Replace");
  wait_until([&] {
    const auto* box = desk.find<QMessageBox>();
    return box != nullptr && box->text().contains("never overwritten");
  });

  const gui::Series cycle = drawn(desk.show_figure("Cycle averages"), "1 Hz");
  const auto [lowest, highest] = std::ranges::minmax(cycle.y);
  CHECK(highest - lowest == Approx(2 * 0.015 * CascadeCell().transfer(0.1, 1).gain).epsilon(0.05));
}

TEST_CASE("a click on a sweep's box takes it out of the mean, and another puts it back") {
  Desk desk;
  desk.lab.run(desk.lab.write("e.toml", kFlashes), example("cascade-rig.toml"));
  desk.open_window("s.prig");
  desk.click_row("sweeps", 1, 100);
  desk.settle();
  const gui::Plot& plot = desk.show_figure("Sweep and mean");
  const gui::Series own = drawn(plot, "sweep 2");
  const gui::Series of_four = drawn(plot, "mean ± s.e.m.");
  desk.click_row("sweeps", 1, 9);
  desk.settle();
  const gui::Series of_three = drawn(plot, "mean ± s.e.m.");
  REQUIRE(of_three.y.size() == 550);
  for (std::size_t i = 0; i < own.y.size(); i += 50) {
    CHECK(3 * of_three.y[i] + own.y[i] == Approx(4 * of_four.y[i]).margin(1e-9).epsilon(0));
  }
  CHECK(of_three.y != of_four.y);
  desk.click_row("sweeps", 1, 9);
  desk.settle();
  CHECK(drawn(plot, "mean ± s.e.m.").y == of_four.y);
}

TEST_CASE("a fit chosen from the menu is drawn over the data, with its residuals") {
  Desk desk;
  desk.lab.run(
      desk.lab.write("e.toml",
                     "protocol = \"pulse\"\namplitudes = [0.002, 0.006, 0.02, 0.06, 0.2, 0.6]\n"
                     "width_ms = 20\nsweep_ms = 1000\ninterval_s = 4\nsample_rate_hz = 500\n"),
      example("cascade-rig.toml"));
  desk.open_window("s.prig");
  desk.settle();
  choose_fit(desk, "Intensity");
  const gui::Plot& plot = desk.show_figure("Intensity fit");
  const gui::Series data = drawn(plot, "data");
  const gui::Series fit = drawn(plot, "fit");
  const gui::Series residuals = drawn(plot, "data", 1);
  REQUIRE(data.x.size() == 6);
  for (std::size_t i = 0; i < data.x.size(); ++i) {
    const double peak_mv = std::ranges::max(CascadeCell().pulse_mv(0, data.x[i], 0.02, 1, 0.002));
    CHECK(data.y[i] == Approx(peak_mv).margin(0.05).epsilon(0.03));
    CHECK(residuals.y[i] == Approx(data.y[i] - fit.y[i]).margin(1e-9));
  }
}

TEST_CASE("a wavelength that never reached the criterion is drawn as a bound, not as a point") {
  Desk desk;
  desk.lab.run(
      desk.lab.write(
          "e.toml",
          "protocol = \"spectral-scan\"\nwavelengths_nm = [400, 440, 480, 640]\ncriteria = 10\n"),
      "sim:bee-blue");
  desk.open_window("s.prig");
  desk.settle();
  for (const auto& [title, name] :
       {std::pair("Spectrum", "measured"), std::pair("Criteria", "10 mV")}) {
    const gui::Plot& plot = desk.show_figure(title);
    CHECK(drawn(plot, name).x == std::vector<double>{400, 440, 480});
    CHECK(drawn(plot, "").x == std::vector<double>{640});
    CHECK(plot.figure().panels[0].series.back().style == gui::Series::Style::kUpperBounds);
  }
}

TEST_CASE("spikes stay visible in the whole recording, and the wheel zooms in to its samples") {
  Desk desk;
  desk.lab.run(
      desk.lab.write("e.toml",
                     "protocol = \"pulse\"\namplitudes = 1e-5\nwidth_ms = 1\nsweep_ms = "
                     "100\ninterval_s = 60\nrepeats = 2\n"),
      desk.lab.write("rig.toml",
                     "[simulation]\npreset = \"bee-blue\"\n[simulation.cell]\nspike_rate_hz = "
                     "0.2\nspike_mv = 30\n"));
  desk.open_window("s.prig");
  desk.settle();
  auto& plot = static_cast<gui::Plot&>(desk.get("recording"));
  const gui::Series whole = plot.drawn(0, 0);
  CHECK(whole.x.size() < 3 * plot.columns());
  const auto top = static_cast<std::size_t>(std::ranges::max_element(whole.y) - whole.y.begin());
  CHECK(whole.y[top] == Approx(-60 + 30).margin(1.5));
  const QPointF place = plot.position_of(30, -50);
  QWheelEvent wheel(place, place, {}, {0, 120 * 30}, {}, {}, Qt::NoScrollPhase, false);
  QApplication::sendEvent(plot.findChild<QWidget*>(), &wheel);
  desk.settle();
  const gui::Series near = plot.drawn(0, 0);
  CHECK(near.x.at(0) == Approx(30).margin(0.5));
  CHECK(near.x.at(1) - near.x.at(0) == Approx(1 / 5000.0));
}

TEST_CASE("in the red theme no pixel is bright, green or blue, and every view fits 1366 by 768") {
  Desk desk;
  desk.open_window();
  CHECK(glaring_pixels(*desk.window) > 100000);
  desk.press(Qt::Key_3, Qt::ControlModifier);
  const auto check_window = [&] {
    CHECK(glaring_pixels(*desk.window) == 0);
    // With room for a title bar and a panel.
    CHECK(desk.window->minimumSizeHint().width() <= 1366);
    CHECK(desk.window->minimumSizeHint().height() <= 700);
  };
  check_window();
  desk.click("open");
  CHECK(glaring_pixels(desk.get<QFileDialog>()) == 0);
  CHECK(desk.get<QFileDialog>().windowFlags().testFlag(Qt::FramelessWindowHint));
  desk.get<QFileDialog>().close();
  desk.get<QComboBox>("rig").showPopup();
  CHECK(glaring_pixels(*QApplication::activePopupWidget()) == 0);
  desk.get<QComboBox>("rig").hidePopup();

  desk.start(kTidyGreenBee, "10");
  desk.type("wavelengths_nm", "460 to 580 by 40");
  desk.type("repeats", "1");
  desk.click("run");
  desk.show_figure("Pigment fit: residuals");
  check_window();
  CHECK(glaring_pixels(open_plot_menu(desk)) == 0);
  desk.get<QMenu>().close();
  QToolTip::showText({50, 50}, "A tip", desk.window.get());
  desk.window->close();
  desk.get<QMessageBox>();
  for (QWidget* each : QApplication::topLevelWidgets()) {
    if (each->isVisible()) CHECK(glaring_pixels(*each) == 0);
  }
  desk.answer("Cancel");
  desk.await_text("Experiment", "Idle");
  desk.window->live()->shut_down();
  desk.get("recording");
  desk.settle();
  check_window();
  CHECK(gui::remembered("theme") == "red");
}

}  // namespace photorig::test

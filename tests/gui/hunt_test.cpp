// Looking for a cell from the keyboard: the triggered trace, its figures, filters and tone.
#include <QtTest/qtestkeyboard.h>

#include <QComboBox>
#include <QFile>
#include <QMenu>
#include <cmath>
#include <cstring>
#include <numbers>

#include "host/gui/scope_memory.h"
#include "host/gui/theme.h"
#include "tests/end-to-end/daemon_talk.h"
#include "tests/gui/desk.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

const std::string kArray = R"(
sample_rate_hz = 2000
leds.green = {wavelength_nm = 530, width_nm = 30}
leds.uv = {wavelength_nm = 360, width_nm = 15}
inputs.left = {unit = "mV"}
[simulation]
preset = "bee-green"
bench = "led-array"
cell = {input_resistance_mohm = 30, rest_mv = -52}
)";

double figure(const Desk& desk, const char* name) {
  bool is_number = false;
  const double value = gui::qs(desk.text(name)).replace(u'−', '-').toDouble(&is_number);
  return is_number ? value : NAN;
}

void enter(const Desk& desk, const char* box, const char* text) {
  desk.type(box, text);
  QTest::keyClick(&desk.get(box), Qt::Key_Return);
}

void choose_filter(const Desk& desk, const QString& text) {
  for (QAction* action : desk.get<QPushButton>("scope filter").menu()->actions()) {
    if (action->text() == text) return action->trigger();
  }
  FAIL("there is no filter " << text.toStdString());
}

// The sound library then knows of no device but those in `text`.
void set_sound_devices(const Desk& desk, const std::string& text) {
  qputenv("ALSA_CONFIG_PATH", desk.lab.path(desk.lab.write("sound.conf", text)).c_str());
}

// Of the last quarter second in a file of 16-bit samples at 48 kHz.
double pitch_hz(const std::filesystem::path& path) {
  constexpr qint64 kBytes = 24'000;
  QFile file(path.c_str());
  if (!file.open(QIODevice::ReadOnly) || file.size() < kBytes) return NAN;
  file.seek(file.size() / 2 * 2 - kBytes);
  std::vector<std::int16_t> samples(kBytes / 2);
  std::memcpy(samples.data(), file.read(kBytes).constData(), kBytes);
  int rises = 0;
  for (std::size_t i = 1; i < samples.size(); ++i) {
    if (samples[i - 1] < 0 && samples[i] >= 0) ++rises;
  }
  return 4.0 * rises;
}

}  // namespace

TEST_CASE("one key hunts: the trace stands still on the flash, and the figures are the cell's") {
  Desk desk;
  desk.open_window("", GENERATE("dark", "red"));
  desk.window->resize(1366, 740);
  desk.start(kArray + kFaults, "3");
  desk.press(Qt::Key_F10);
  wait_until([&] { return figure(desk, "hunt peak") > 1; });
  CHECK(figure(desk, "hunt resting") == Approx(-52).margin(0.5));
  CHECK(figure(desk, "hunt resistance") == Approx(30).margin(2));
  CHECK(desk.text("Experiment") == "Hunting");
  CHECK(desk.window->minimumSizeHint().width() <= 1366);
  // There is room left for a banner.
  CHECK(desk.window->minimumSizeHint().height() <= 650);

  const gui::Plot& scope = desk.plot("scope");
  const auto cycle_before = [&](std::size_t panel) {
    return scope.figure().panels.at(panel).series.at(0);
  };
  wait_until([&] { return scope.figure().x.label == "Time from the flash (s)"; });
  for (int cycles = 0; cycles < 2; ++cycles) {
    const std::vector<double> seen = cycle_before(0).y;
    wait_until([&] { return cycle_before(0).y != seen; });
    const gui::Series light = cycle_before(1);
    const auto [dark, bright] = std::ranges::minmax(light.y);
    const auto lit =
        std::ranges::find_if(light.y, [half = (dark + bright) / 2](double y) { return y > half; });
    CHECK(light.x.at(static_cast<std::size_t>(lit - light.y.begin())) == Approx(0).margin(0.1));
    CHECK(std::ranges::min(cycle_before(0).y) == Approx(-52 - 0.25 * 30).margin(1.5));
  }
  // Neither the pulse nor the flash is taken for a steady value.
  CHECK(desk.box_text("current") == "0");
  choose_filter(desk, "Low-pass 300 Hz");
  desk.take_picture((std::string("hunt-") + gui::current_theme().name).c_str());

  const double dim_mv = figure(desk, "hunt peak");
  enter(desk, "flash level", "0.05");
  wait_until([&] { return figure(desk, "hunt peak") > 1.5 * dim_mv; });
  enter(desk, "hunt pulse", "0");
  desk.await_text("hunt resistance remark", "no pulse");
  desk.inject("lose-cell");
  desk.await_text("hunt peak remark", "none above the noise");
  wait_until([&] { return std::abs(figure(desk, "hunt resting")) < 0.5; });

  desk.press(Qt::Key_F10);
  desk.await_text("Light", "Off");
  CHECK(desk.find("hunt peak") == nullptr);
  desk.get("results");
  desk.press(Qt::Key_F10);
  desk.await_text("hunt resistance remark", "no pulse");
  desk.press(Qt::Key_Escape);
  desk.await_text("Light", "Off");
  CHECK(!desk.get<QPushButton>("hunt").isChecked());
}

TEST_CASE(
    "Enter sets the lamp's wavelength, and a hunt with the lamp ends when an experiment runs") {
  Desk desk;
  desk.start(kSlowRig, "3");
  enter(desk, "wavelength", "440");
  desk.await_text("Wavelength", "440 nm");
  enter(desk, "density", "1.5");
  desk.await_text("Wedge", "1.50");
  desk.pick("flash source", "Lamp");
  desk.press(Qt::Key_F10);
  wait_until([&] { return figure(desk, "hunt peak") > 2; });
  CHECK(desk.text("hunt flash") == "Flash: lamp at 440 nm for 50 ms");
  CHECK(desk.find("hunt resistance") == nullptr);
  desk.take_picture("hunt-lamp");
  desk.fill_pulses("3");
  desk.press(Qt::Key_F5);
  wait_until([&] { return desk.is_logged("hunt off") && desk.rows("sweeps") == 3; });
  desk.await_text("Light", "Off");
}

TEST_CASE("a filter says that it is on, and one that the rate does not allow is not claimed") {
  Desk desk;
  desk.start(kSlowRig, "3");
  desk.await_text("Resting", "−60");
  const auto response = [&] { return desk.plot("scope").figure().panels.at(0).series.at(0).y; };
  choose_filter(desk, "Low-pass 3000 Hz");
  CHECK(desk.text("scope filters").empty());
  choose_filter(desk, "High-pass 1 Hz");
  CHECK(desk.text("scope filters") == "FILTERED");
  CHECK(desk.plot("scope").figure().changes == Words{"high-pass 1 Hz"});
  desk.take_picture("filtered");
  CHECK(std::ranges::min(response()) > -5);
  CHECK_THAT(desk.text("Resting"), mentions("−60"));
  choose_filter(desk, "All off");
  CHECK(desk.text("scope filters").empty());
  CHECK(std::ranges::max(response()) < -55);
}

TEST_CASE("display filters have their gains, outlast a gap, and leave the light monitor alone") {
  const auto [filters, hz, gain] = GENERATE(
      table<gui::DisplayFilters, double, double>({{{.low_pass_hz = 100}, 100, std::sqrt(0.5)},
                                                  {{.high_pass_hz = 10}, 10, std::sqrt(0.5)},
                                                  {{.notch_hz = 50}, 50, 0},
                                                  {{.notch_hz = 50}, 20, 1}}));
  const bool chosen_late = GENERATE(false, true);
  std::vector<float> second(10'000);
  for (std::size_t i = 0; i < second.size(); ++i) {
    second[i] =
        static_cast<float>(std::sin(2 * std::numbers::pi * hz * static_cast<double>(i) / 1e4));
  }
  gui::ScopeMemory memory;
  if (!chosen_late) memory.set_filters(filters);
  for (const SampleIndex first : {0, 20'000, 30'000}) memory.add(first, 1e4, {second, second});
  if (chosen_late) memory.set_filters(filters);
  CHECK(std::ranges::max(memory.trace(0, 0.5, 500).y) == Approx(gain).margin(0.005));
  CHECK(std::ranges::max(memory.trace(1, 0.5, 500).y) == Approx(1).margin(0.001));
}

TEST_CASE("the tone falls by an octave for 40 mV, and is silent once no samples come") {
  Desk desk;
  const std::filesystem::path heard = desk.lab.path("heard.raw");
  set_sound_devices(desk, "pcm.default { type file slave.pcm { type null } format raw file \"" +
                              heard.string() + "\" }\n");
  desk.start(kSlowRig + "[simulation.cell]\nrest_mv = -40\n" + kFaults, "1");
  desk.press(Qt::Key_B, Qt::ControlModifier);
  wait_until([&] { return std::abs(pitch_hz(heard) - 440) < 9; });
  desk.inject("lose-cell");
  wait_until([&] { return std::abs(pitch_hz(heard) - 880) < 9; });
  desk.inject("unplug board");
  wait_until([&] { return pitch_hz(heard) == 0; });
  CHECK(desk.get<QPushButton>("tone").isChecked());
}

TEST_CASE("without a sound device the tone says so, and the hunt goes on") {
  Desk desk;
  set_sound_devices(desk, "\n");
  desk.start(kSlowRig, "3");
  desk.press(Qt::Key_F10);
  desk.press(Qt::Key_B, Qt::ControlModifier);
  desk.await_text("message", "No tone");
  CHECK(!desk.get<QPushButton>("tone").isChecked());
  wait_until([&] { return figure(desk, "hunt peak") > 1; });
}

TEST_CASE("an LED whose safe level is lit is never shown as off") {
  Desk desk;
  desk.start(
      "sample_rate_hz = 1000\nleds.red = {wavelength_nm = 630, width_nm = 20, safe_level = 0.1}\n"
      "[simulation]\nbench = \"led-array\"\n",
      "3");
  desk.press(Qt::Key_Escape);
  desk.await_text("Light remark", "never off");
  CHECK(desk.text("Light") == "LED 0.1");
}

}  // namespace photorig::test

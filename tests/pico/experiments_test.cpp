// Whole experiments on the flashable image, in the emulated Pico. That is slow, so they are short,
// and all but the waveform's have a low sample rate.
#include <nlohmann/json.hpp>

#include "tests/support/catch.h"
#include "tests/support/science_checks.h"

namespace photorig::test {
namespace {

// Ten times as quick as the usual one.
const CascadeCell kQuickCell = {.tau_s = 0.0033};

std::string cascade_rig(const Lab& lab) {
  return lab.write("rig.toml", R"(sample_rate_hz = 2000
[response]
gain = 150
[simulation]
board = "pico"
preset = "limulus"
[simulation.cell]
model = "cascade"
stages = 10
feedback_stage = 9
tau_ms = 3.3
feedback_mv = 20
sensitivity_mv = 1000
rest_mv = -55
noise_mv = 0.0005
)");
}

void run_on_pico(const Lab& lab, const std::string& experiment, const std::string& rig) {
  const Ended ended = lab.run(lab.write("experiment.toml", experiment), rig);
  CHECK_THAT(ended.err, !mentions("a real chip"));
  const auto info = nlohmann::json::parse(lab.photorig({"info", "s.prig", "--json"}).out);
  CHECK(info.at("board") == "pico");
  CHECK(info.at("lost_samples") == 0);
  CHECK(info.at("complete") == true);
}

TEST_CASE("on the emulated Pico, sinusoids are within 2% and 1 degree of the closed form") {
  const Lab lab;
  run_on_pico(lab, R"(protocol = "sine"
mean_levels = [0.1]
modulation = 0.1
frequencies_hz = [20, 40]
adapt_s = 0.4
cycles = 10
)",
              cascade_rig(lab));
  CHECK(lab.table("bode").size() == 2);
  check_bode(lab.table("bode"), kQuickCell, 0.02, 1);
}

TEST_CASE("on the emulated Pico, pulses are within 2% of the integrated equations") {
  const Lab lab;
  run_on_pico(lab, R"(protocol = "pulse"
mean_levels = [0.1]
amplitudes = [0.06, -0.06]
width_ms = 3
before_ms = 20
sweep_ms = 150
adapt_s = 0.4
repeats = 2
)",
              cascade_rig(lab));
  check_pulses(lab, kQuickCell, -55, 0.02);
}

TEST_CASE("on the emulated Pico, a short scan gives the pigment back within 0.05 log units") {
  const Lab lab;
  run_on_pico(lab, R"(protocol = "spectral-scan"
wavelengths_nm = [380, 440, 490]
criteria = 10
ramp_ms = 250
interval_s = 1
repeats = 1
)",
              lab.write("rig.toml", R"(sample_rate_hz = 2000
[simulation]
board = "pico"
preset = "bee-blue"
[simulation.cell]
noise_mv = 0.02
gain_noise_log = 0
)"));
  check_spectrum(lab.table("spectral"), pigment(436));
  CHECK(!rows_where(lab.table("spectral_readings"), "source", "comparator").empty());
}

TEST_CASE("on the emulated Pico, each level of a waveform at 20 kHz comes back in its own sample") {
  const Lab lab;
  constexpr int kRows = 2000;
  const auto level = [](long row) { return static_cast<double>(1 + row * 37 % 97) / 100; };
  std::string table = "time_s,level\n";
  for (int row = 0; row < kRows; ++row) table += fmt::format("{:.5f},{}\n", row / 20e3, level(row));
  lab.write("levels.csv", table);
  run_on_pico(lab, "protocol = 'waveform'\nfile = 'levels.csv'\nadapt_s = 0.01\n",
              lab.write("rig.toml",
                        "sample_rate_hz = 20000\nresponse.gain = 1\n"
                        "[simulation]\nboard = 'pico'\nloopback = true\n"));
  const Csv response = rows_where(lab.table("averages"), "channel", "0");
  REQUIRE(response.size() == kRows);
  double worst_mv = 0;
  for (const CsvRow& row : response) {
    const double expected_mv = 5000 * level(std::lround(row.number("time_s") * 20e3));
    worst_mv = std::max(worst_mv, std::abs(row.number("mean") - expected_mv));
  }
  CHECK(worst_mv < 2);  // 7 steps, and 10 times the converter's noise
}

TEST_CASE("the emulated Pico passes the loopback test") {
  const Lab lab;
  const Ended ended =
      lab.photorig({"doctor", "--loopback", "--rig",
                    lab.write("rig.toml", "[simulation]\nboard = 'pico'\nloopback = true\n")});
  CAPTURE(ended.out, ended.err);
  CHECK(ended.status == 0);
}

TEST_CASE("the Pico's example rig file works on the emulated board") {
  const Lab lab;
  std::string rig = read_file(example("pico-rig.toml"));
  rig.replace(rig.find("usb_id"), 1, "#");
  run_on_pico(lab, R"(protocol = "pulse"
led = "blue"
backgrounds = { uv = 0.01 }
amplitudes = 0.5
width_ms = 5
before_ms = 10
sweep_ms = 30
adapt_s = 0.01
repeats = 1
)",
              lab.write("rig.toml", rig + "[simulation]\nboard = 'pico'\nbench = 'led-array'\n"));
  const Csv response = rows_where(lab.table("averages"), "channel", "0");
  REQUIRE(!response.empty());
  CHECK(response.back().number("mean") > response.front().number("mean") + 1);
}

}  // namespace
}  // namespace photorig::test

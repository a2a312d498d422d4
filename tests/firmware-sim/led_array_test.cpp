// The bench with many LEDs and electrodes, a current and axes.
#include <cmath>

#include "firmware-sim/simulator/data_sheet.h"
#include "tests/firmware-sim/rigs.h"
#include "tests/support/catch.h"

namespace photorig::sim {
namespace {

// Its cells answer with 10 mV for the plain LED's full light, and have one stage of 1 ms.
std::string array_rig(const std::string& more) {
  return "[simulation]\nbench = 'led-array'\n" + kQuickCell + "lambda_max_nm = 540\n" + more;
}

std::string led(const std::string& name, int peak_nm, int width_nm) {
  return "[leds." + name + "]\nwavelength_nm = " + std::to_string(peak_nm) +
         "\nwidth_nm = " + std::to_string(width_nm) + "\n";
}

const std::string kGreen = led("green", 540, 15);
// Govardovskii's template at its own λmax, by which the simulated pigment is divided.
constexpr double kTemplatePeak = 1.00095;
constexpr double kGreenMv = 10 * 0.99156 / kTemplatePeak;

double input_mv(const Bench& bench, std::size_t input) {
  return (bench.input_v(input) - 2.5) * 1000 / 30 - 25;
}

double settled_mv(Bench& bench) {
  bench.advance(0.05);
  return electrode_mv(bench);
}

Rig described(const std::string& text) {
  const SourceText rig{"rig", text};
  const BenchSettings bench = bench_settings(parse_simulation(rig), check_rig_keys(rig), 1);
  return parse_rig({rig, SourceText{"bench", data_sheet(bench, {{"board.port", "'a'"}})}});
}

}  // namespace

TEST_CASE("a pigment catches an LED's photons through its whole spectrum") {
  const auto [peak_nm, width_nm, share] = GENERATE(table<int, int, double>(
      {{540, 15, 0.99156}, {540, 35, 0.95250}, {600, 35, 0.37606}, {640, 35, 0.064158}}));
  Bench bench = bench_of(array_rig(led("only", peak_nm, width_nm)));
  bench.set_drive(1);
  CHECK(bench.led_level() == 1);
  CHECK(settled_mv(bench) == Approx(10 * share / kTemplatePeak).epsilon(1e-4));
}

TEST_CASE("a background and a stimulus add their photons in every cell, and in its neighbour") {
  const double neighbour_share = GENERATE(0.0, 0.5);
  Bench bench = bench_of(array_rig(
      "neighbour_nm = 540\nneighbour_share = " + std::to_string(neighbour_share) + "\n" + kGreen +
      led("amber", 600, 15) + "photons_per_cm2_s = 3e14\n[inputs.left]\nunit = 'mV'\nchannel = 5"));
  bench.set_output(0, 0.2);
  bench.set_output(1, 0.5);
  const double own_mv = 10 * (0.2 * 0.99156 + 1.5 * 0.35918) / kTemplatePeak;
  CHECK(settled_mv(bench) == Approx(own_mv * (1 + neighbour_share)).epsilon(1e-4));
  CHECK(input_mv(bench, 5) == Approx(own_mv * (1 + neighbour_share)).epsilon(1e-4));
  CHECK(bench.input_v(2) == 2.5);
  CHECK(bench.input_v(1) == Approx(0.1 + 4 * 0.7).margin(0.015));
}

TEST_CASE("the usual array has twelve LEDs from 340 to 640 nm, a current and no wedge") {
  const Rig rig = described(array_rig(""));
  REQUIRE(rig.leds.size() == 12);
  CHECK(rig.light.wavelength_nm == 340);
  CHECK(rig.leds.back().wavelength_nm == 640);
  CHECK(rig.leds[6].channel == 6);
  CHECK(rig.leds[7].channel == 8);
  CHECK(rig.leds[7].photons_per_cm2_s == 1e14);
  CHECK(rig.current.value().channel == 7);
  CHECK(!rig.wedge.device.present());
}

TEST_CASE("the bench gives named LEDs and inputs the free channels, in the file's order") {
  const Rig rig = described(array_rig(led("z", 400, 20) + led("m", 500, 20) + "channel = 0\n" +
                                      led("a", 600, 20) +
                                      "[inputs.right]\nunit = 'uV'\n[inputs.left]\nunit = 'V'"));
  REQUIRE(rig.leds.size() == 3);
  CHECK(rig.light.name == "z");
  CHECK(rig.light.channel == 1);
  CHECK(rig.leds[2].channel == 2);
  REQUIRE(rig.inputs.size() == 2);
  CHECK(rig.inputs[0].name == "right");
  CHECK(rig.inputs[0].gain == Approx(0.03));
  CHECK(rig.inputs[1].offset == Approx(-0.025));
}

TEST_CASE("each cell and each electrode has noise of its own, and the first keeps its samples") {
  const std::string noise = GENERATE("noise_mv = 0.5\n", "bump_area_mv_ms = 0.1\n");
  Bench alone = bench_of(kQuickCell + noise);
  Bench bench = bench_of(kQuickCell + noise + "[inputs.left]\nunit = 'mV'");
  for (Bench* each : {&alone, &bench}) {
    each->set_wedge_steps(Wedge::kClearEndSteps);
    each->set_drive(0.5);
    each->advance(0.05);
  }
  constexpr int kCount = 4000;
  double first_squares = 0;
  double second_squares = 0;
  double products = 0;
  for (int i = 0; i < kCount; ++i) {
    bench.advance(0.005);
    alone.advance(0.005);
    const double first_mv = input_mv(bench, 0) - 5;
    const double second_mv = input_mv(bench, 2) - 5;
    first_squares += first_mv * first_mv;
    second_squares += second_mv * second_mv;
    products += first_mv * second_mv;
  }
  CHECK(bench.response_v() == alone.response_v());
  CHECK(second_squares / first_squares == Approx(1).margin(0.13));
  CHECK(std::abs(products) / first_squares < 4 / std::sqrt(kCount));
}

TEST_CASE("a current step jumps by the bridge's error, and then charges the first cell alone") {
  Bench bench = bench_of(array_rig("bridge_error_mohm = 10\n[inputs.left]\nunit = 'mV'"));
  // −0.2 nA at 1 nA a volt, of a span of 5 V.
  bench.set_output(7, 0.5 - 0.2 / 5);
  for (const auto& [until_s, mv] :
       {std::pair(1e-9, -2.0), {1e-3, -2.9211}, {6e-3, -5.7927}, {50e-3, -7.9986}}) {
    bench.advance(until_s - bench.time_s());
    CHECK(electrode_mv(bench) == Approx(mv).margin(1e-4));
  }
  CHECK(input_mv(bench, 2) == Approx(0).margin(1e-9));
  bench.set_troubles({.cell_lost = true});
  CHECK(settled_mv(bench) == Approx(-2));
}

TEST_CASE("polariser and goniometer dim the light only once they have been turned") {
  Bench bench = bench_of(array_rig(
      "polarisation_sensitivity = 6\npolarisation_angle_deg = 30\nacceptance_angle_deg = 2\n" +
      kGreen));
  bench.set_drive(1);
  CHECK(settled_mv(bench) == Approx(kGreenMv).epsilon(1e-4));
  for (const auto& [degrees, share] :
       {std::pair(120, 1.0 / 6), {75, 7.0 / 12}, {-60, 1.0 / 6}, {210, 1.0}}) {
    bench.set_polariser_deg(degrees);
    CHECK(settled_mv(bench) == Approx(kGreenMv * share).epsilon(1e-4));
  }
  for (const auto& [degrees, share] : {std::pair(1, 0.5), {-2, 0.0625}, {359, 0.5}}) {
    bench.set_angle_deg(degrees);
    CHECK(settled_mv(bench) == Approx(kGreenMv * share).epsilon(1e-4));
  }
}

TEST_CASE("a shut shutter leaves of any LED only its pick-up") {
  Bench bench = bench_of(
      array_rig("artefact_mv = 2\n" + led("uv", 360, 15) + kGreen + "through_shutter = true"));
  bench.set_output(1, 1);
  CHECK(settled_mv(bench) == Approx(2));
  bench.set_shutter(true);
  settled_mv(bench);
  CHECK(settled_mv(bench) == Approx(2 + kGreenMv).epsilon(1e-4));
}

}  // namespace photorig::sim

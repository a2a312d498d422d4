// The physics of the bench with many LEDs.
#include "firmware-sim/bench/led_array.h"

#include <cmath>

#include "tests/firmware-sim/rigs.h"
#include "tests/support/catch.h"

namespace photorig::sim {
namespace {

// Its cells answer with 10 mV for the classic LED's full light, and have one stage of 1 ms.
LedArray array_of(const LedArraySettings& settings, const std::string& more_keys = "") {
  const Settings simulation = parse_simulation({"rig", kQuickCell + more_keys});
  return {settings, [](double wavelength_nm) { return govardovskii(540, wavelength_nm); },
          [&](std::uint64_t seed) { return make_cell(simulation, seed); }};
}

}  // namespace

TEST_CASE("a pigment catches an LED's photons through its whole spectrum") {
  const auto [peak_nm, width_nm, share] = GENERATE(table<double, double, double>(
      {{540, 15, 0.99156}, {540, 35, 0.95250}, {600, 35, 0.37606}, {640, 35, 0.064158}}));
  LedArray array = array_of({.leds = {gaussian_led(peak_nm, width_nm)}});
  array.set_drive(0, 1);
  CHECK(array.emitted_level() == 1);
  CHECK(array.absorbed_level() == Approx(share).epsilon(1e-4));
}

TEST_CASE("a background and a stimulus add their photons in every cell") {
  Led bright = gaussian_led(600, 15);
  bright.full_level = 3;
  LedArray array = array_of({.leds = {gaussian_led(540, 15), bright}, .cells = 7});
  array.set_drive(0, 0.2);
  array.set_drive(1, 0.5);
  array.advance(0.05);
  CHECK(array.emitted_level() == Approx(1.7));
  for (std::size_t cell = 0; cell < 7; ++cell) {
    CHECK(array.electrode_mv(cell) == Approx(10 * (0.2 * 0.99156 + 1.5 * 0.35918)).epsilon(1e-4));
  }
}

TEST_CASE("the usual array has twelve LEDs from 340 to 640 nm, and a dark one is refused") {
  const std::vector<Led> leds = twelve_leds();
  REQUIRE(leds.size() == 12);
  CHECK(leds.front().photons(340) == 1);
  CHECK(leds.back().photons(640) == 1);
  CHECK_THROWS_WITH(array_of({.leds = {leds[0], gaussian_led(5400, 20)}}),
                    mentions("LED 1 has no light between 250 and 850 nm"));
}

TEST_CASE("each cell and each electrode has noise of its own") {
  const bool of_photons = GENERATE(false, true);
  LedArray array = array_of({.cells = 2, .noise_mv = of_photons ? 0 : 0.5},
                            of_photons ? "bump_area_mv_ms = 0.1\n" : "");
  array.set_drive(7, 0.5);
  array.advance(0.05);
  constexpr int kCount = 4000;
  const double mean_mv = 10 * array.absorbed_level();
  double first_squares = 0;
  double second_squares = 0;
  double products = 0;
  for (int i = 0; i < kCount; ++i) {
    array.advance(0.005);
    const double first_mv = array.electrode_mv(0) - mean_mv;
    const double second_mv = array.electrode_mv(1) - mean_mv;
    first_squares += first_mv * first_mv;
    second_squares += second_mv * second_mv;
    products += first_mv * second_mv;
  }
  CHECK(second_squares / first_squares == Approx(1).margin(0.13));
  CHECK(std::abs(products) / first_squares < 4 / std::sqrt(kCount));
  if (!of_photons) CHECK(std::sqrt(first_squares / kCount) == Approx(0.5).epsilon(0.05));
}

TEST_CASE("a current step jumps by the bridge's error, and then charges the first cell alone") {
  const double current_na = GENERATE(0.5, -0.2);
  LedArray array = array_of(
      {.cells = 2, .input_resistance_mohm = 40, .membrane_tau_s = 0.005, .bridge_error_mohm = -8});
  array.set_current_na(current_na);
  for (int sample = 0; sample < 400; ++sample) {
    const double mohm = -8 + 40 * (1 - std::exp(-sample * 50e-6 / 0.005));
    REQUIRE(array.electrode_mv(0) == Approx(current_na * mohm).margin(1e-9));
    array.advance(50e-6);
  }
  CHECK(array.electrode_mv(1) == 0);
  array.set_current_na(0);
  CHECK(array.electrode_mv(0) == Approx(current_na * 40 * (1 - std::exp(-4))));
}

}  // namespace photorig::sim

// Cells that break the models which are fitted to them.
#include <algorithm>
#include <cmath>

#include "tests/firmware-sim/rigs.h"
#include "tests/support/catch.h"

namespace photorig::sim {
namespace {

Spectrum green_cell(const std::string& keys) {
  return make_spectrum(parse_simulation({"rig", "[simulation.cell]\nlambda_max_nm = 540\n" + keys}),
                       ".");
}

double width_nm(const Spectrum& spectrum) {
  int tenths = 0;
  for (int i = 4200; i < 7500; ++i) tenths += spectrum(i / 10.0) > 0.5 ? 1 : 0;
  return tenths / 10.0;
}

}  // namespace

TEST_CASE("a latency delays the response by any part of a sample") {
  const double latency_ms = GENERATE(0.3, 2.0, 10.25);
  const std::vector<double> response = flash_mv(
      *cell_of(kQuickCell + "latency_ms = " + std::to_string(latency_ms)), 1, 0.004, 0.03, 0.001);
  const auto step_mv = [](double ms) { return -10 * std::expm1(-std::max(ms, 0.0)); };
  for (std::size_t i = 0; i < response.size(); ++i) {
    const double ms = static_cast<double>(i) - latency_ms;
    CHECK(response[i] == Approx(step_mv(ms) - step_mv(ms - 4)).margin(0.001));
  }
}

TEST_CASE("the bumps' latency is their chain's, and no dead time is added to it") {
  const std::string rig = "simulation.preset = 'limulus-ventral'\n";
  CHECK((flash_mv(*cell_of(rig), 0.1, 0.005, 1, 0.005) ==
         flash_mv(*cell_of(rig + "simulation.cell.latency_ms = 286"), 0.1, 0.005, 1, 0.005)));
  CHECK_THROWS_WITH(cell_of(rig + "simulation.cell.latency_ms = 2"), mentions("at least 10"));
}

TEST_CASE("an inverted cell goes down from the same resting potential") {
  const auto cell = cell_of("[simulation.cell]\ninverted = true");
  CHECK(cell->response() == -60);
  const std::vector<double> down = flash_mv(*cell, 0.1, 0.1, 0.1, 0.001);
  const std::vector<double> up = flash_mv(*cell_of("[simulation]"), 0.1, 0.1, 0.1, 0.001);
  CHECK(up.back() > 10);
  CHECK(down.back() == Approx(-up.back()));
}

// The values are NumPy's, from the published constants.
TEST_CASE("the A2 template has Govardovskii's shape") {
  const auto [lambda_max_nm, wavelength_nm, expected] = GENERATE(table<double, double, double>(
      {{530, 370, 0.405311}, {530, 450, 0.444807}, {530, 620, 0.132338}, {620, 700, 0.314417}}));
  CHECK(govardovskii_a2(lambda_max_nm, wavelength_nm) == Approx(expected).epsilon(1e-5));
}

TEST_CASE("a cell's pigment can be A2 in part or in whole") {
  CHECK(green_cell("a2_share = 1\na2_lambda_max_nm = 530")(620) == Approx(0.1323).epsilon(0.002));
  CHECK(green_cell("a2_share = 1")(540) == Approx(1).epsilon(0.001));
  const Spectrum half = green_cell("a2_share = 0.5\na2_lambda_max_nm = 530");
  const auto sum = [](double nm) { return govardovskii(540, nm) + govardovskii_a2(530, nm); };
  CHECK(half(620) / half(450) == Approx(sum(620) / sum(450)).epsilon(0.002));
}

TEST_CASE("self-screening broadens the spectrum") {
  const auto [density, expected_nm, at_600] = GENERATE(table<double, double, double>(
      {{0, 109.2, 0.3547}, {0.3, 123.2, 0.4357}, {1, 155.0, 0.6202}}));
  const Spectrum spectrum = green_cell("self_screening_density = " + std::to_string(density));
  CHECK(width_nm(spectrum) == Approx(expected_nm).margin(0.3));
  CHECK(spectrum(600) == Approx(at_600).epsilon(0.002));
}

TEST_CASE("a second pigment adds to the first") {
  const Spectrum spectrum = green_cell("second_pigment_nm = 440\nsecond_pigment_share = 0.3");
  CHECK(spectrum(440) / spectrum(540) == Approx(0.43937 / 0.70225).epsilon(0.002));
  CHECK(spectrum(490) / spectrum(540) == Approx(0.52081 / 0.70225).epsilon(0.002));
}

TEST_CASE("a screening filter moves the peak to the red") {
  const Spectrum spectrum = green_cell("filter_edge_nm = 570\nfilter_density = 2");
  CHECK(spectrum(594.8) == Approx(1).epsilon(0.001));
  CHECK(spectrum(570) == Approx(govardovskii(540, 570) / 10 / 0.29745).epsilon(0.001));
}

TEST_CASE("a coupled neighbour adds a share of its own compressed response") {
  const double share = GENERATE(0.1, -0.3);
  const double wavelength_nm = GENERATE(436.0, 600.0);
  Bench bench = bench_of(kQuickCell + "feedback_mv = 5\nneighbour_nm = 544\nneighbour_share = " +
                         std::to_string(share));
  bench.set_wedge_steps(Wedge::kClearEndSteps);
  bench.set_wavelength(wavelength_nm);
  bench.set_shutter(true);
  record_mv(bench, 0.1, 0.001);
  // One stage that feeds back on itself settles where v (1 + v / w) is its input.
  const auto steady_mv = [&](double peak_nm) {
    const double input_mv = 10 * bench.lamp_level() * govardovskii(peak_nm, wavelength_nm) /
                            govardovskii(peak_nm, peak_nm);
    return 2.5 * (std::sqrt(1 + 4 * input_mv / 5) - 1);
  };
  CHECK(electrode_mv(bench) == Approx(steady_mv(436) + share * steady_mv(544)));
}

TEST_CASE("a key that would do nothing by itself is refused") {
  CHECK_THROWS_WITH(green_cell("neighbour_nm = 440"),
                    mentions("rig:3: simulation.cell.neighbour_nm needs "
                             "simulation.cell.neighbour_share"));
  CHECK_THROWS_WITH(green_cell("filter_density = 1"), mentions("filter_edge_nm"));
  CHECK_THROWS_WITH(green_cell("hum_wander_hz = 0.1"), mentions("hum_mv"));
}

}  // namespace photorig::sim

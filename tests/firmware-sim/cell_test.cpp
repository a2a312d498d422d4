// The simulated cells, and the tests' own closed forms, against values computed with SciPy.
#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "firmware-sim/simulator/pace.h"
#include "firmware-sim/simulator/simulation_settings.h"
#include "host/numerics/moments.h"
#include "tests/firmware-sim/rigs.h"
#include "tests/support/catch.h"
#include "tests/support/closed_forms.h"

namespace photorig::sim {
namespace {

std::unique_ptr<Cell> cascade(int stages, int feedback_stage, double sensitivity_mv = 1000) {
  return cell_of(
      "[simulation.cell]\nmodel = 'cascade'\ntau_ms = 33\nfeedback_mv = 20\nrest_mv = 0"
      "\nstages = " +
      std::to_string(stages) + "\nfeedback_stage = " + std::to_string(feedback_stage) +
      "\nsensitivity_mv = " + std::to_string(sensitivity_mv));
}

double peak_ms(const std::vector<double>& response, double interval_s) {
  return 1000 * interval_s *
         static_cast<double>(std::ranges::max_element(response) - response.begin());
}

// Gain and phase at 2% modulation, over the cycle that follows `settle_s` of it.
std::complex<double> transfer(Cell& cell, double mean_level, double frequency_hz, double settle_s) {
  constexpr int kSteps = 4000;
  const double swing = 0.02 * mean_level;
  const double step_rad = 2 * std::numbers::pi / kSteps;
  std::complex<double> sum;
  for (long i = -std::lround(settle_s * frequency_hz * kSteps); i < kSteps; ++i) {
    const double angle = step_rad * static_cast<double>(i);
    cell.advance(mean_level + swing * std::cos(angle - step_rad / 2), 1 / frequency_hz / kSteps);
    if (i >= 0) sum += cell.response() * std::polar(1.0, -angle);
  }
  return sum * 2.0 / (kSteps * swing);
}

double degrees(std::complex<double> value) { return std::arg(value) * 180 / std::numbers::pi; }

std::complex<double> limulus_transfer(double mean_level, double frequency_hz) {
  const auto cell = cell_of("simulation.preset = 'limulus'\nsimulation.cell.bump_area_mv_ms = 0");
  flash_mv(*cell, mean_level, 80, 80, 0.01);
  return transfer(*cell, mean_level, frequency_hz, 20);
}

double adapted_mv(Cell& cell, double level) {
  const double rest_mv = cell.response();
  cell.advance(level, 1e4);
  return cell.response() - rest_mv;
}

}  // namespace

TEST_CASE("flashes peak as high and as early as the cascade's equations say") {
  const auto [level, expected_mv, expected_ms] = GENERATE(table<double, double, double>(
      {{0.001, 0.07843, 305.9}, {0.1, 3.4196, 256.1}, {1, 7.4730, 195.6}}));
  for (const std::vector<double>& response :
       {flash_mv(*cascade(10, 9), level, 0.02, 0.6, 1e-4),
        test::CascadeCell().pulse_mv(0, level, 0.02, 0.6, 1e-4)}) {
    CHECK(std::ranges::max(response) == Approx(expected_mv).epsilon(0.001));
    CHECK(peak_ms(response, 1e-4) == Approx(expected_ms).margin(0.15));
  }
}

TEST_CASE("a step overshoots more, the later the feedback stage") {
  const auto [feedback_stage, ratio] =
      GENERATE(table<int, double>({{9, 1.473}, {8, 1.164}, {7, 1.036}, {4, 1.0}}));
  const std::vector<double> response = flash_mv(*cascade(9, feedback_stage), 1, 5, 5, 1e-3);
  CHECK(std::ranges::max(response) / response.back() == Approx(ratio).margin(0.001));
}

TEST_CASE("very bright light and long intervals do not upset the integrator") {
  const int feedback_stage = GENERATE(1, 5, 9);
  const test::CascadeCell expected{10, feedback_stage, 0.033, 20, 1e7};
  CHECK(flash_mv(*cascade(10, feedback_stage, 1e7), 1, 20, 20, 0.05).back() ==
        Approx(expected.steady_mv(1)).epsilon(1e-4));
}

TEST_CASE("the presets have the speed and size of their animals") {
  const auto [preset, earliest_ms, latest_ms] =
      GENERATE(table<std::string, double, double>({{"bee-green", 15, 30}, {"limulus", 200, 310}}));
  const std::string rig = "simulation.preset = '" + preset + "'";
  const double weak_ms = peak_ms(flash_mv(*cell_of(rig), 0.01, 0.002, 1, 1e-3), 1e-3);
  CHECK((weak_ms > earliest_ms && weak_ms < latest_ms));
  const double strong_mv = std::ranges::max(flash_mv(*cell_of(rig), 1, 1, 1, 1e-3));
  CHECK((strong_mv > 40 && strong_mv < 70));
}

TEST_CASE("the lead network has Pinter's gain and phase") {
  const auto [frequency_hz, gain, phase_deg] = GENERATE(table<double, double, double>(
      {{0.01, 0.6254, 7.91}, {0.035, 0.7788, 14.47}, {0.1, 0.9462, 8.99}, {1, 0.9994, 1.01}}));
  const std::complex<double> lead =
      transfer(*cell_of(kQuickCell + "lead_k = 0.6\nlead_tau_s = 6"), 1, frequency_hz, 50) /
      transfer(*cell_of(kQuickCell), 1, frequency_hz, 1);
  CHECK(std::abs(lead) == Approx(gain).epsilon(0.001));
  CHECK(degrees(lead) == Approx(phase_deg).margin(0.05));
}

TEST_CASE("in bright light Limulus leads, peaks at 1 to 2 Hz, and then falls steeply") {
  const double level = GENERATE(0.02, 0.1);
  const auto gain = [&](double hz) { return std::abs(limulus_transfer(level, hz)); };
  CHECK(degrees(limulus_transfer(level, 0.05)) > 5);
  CHECK(gain(1) > gain(0.9));
  CHECK(gain(2) > gain(2.1));
  CHECK(20 * std::log10(gain(8) / gain(16)) > 36);
  CHECK(std::log10(std::abs(limulus_transfer(level * 5, 0.5)) / gain(0.5)) / std::log10(5) ==
        Approx(-1).margin(0.1));
}

TEST_CASE("the population of sites has Thorson's gain and phase") {
  const auto [frequency_hz, gain, phase_deg] = GENERATE(table<double, double, double>(
      {{0.004, 0.2564, 27.2}, {0.02, 0.4334, 26.4}, {0.2, 0.8063, 17.2}, {1.4, 0.9886, 4.4}}));
  const auto cell = cell_of("simulation.preset = 'limulus-adapting'");
  const double steady_mv = adapted_mv(*cell, 0.1);
  const std::complex<double> relative =
      transfer(*cell, 0.1, frequency_hz, 5 / frequency_hz) * 0.1 / steady_mv;
  CHECK(std::abs(relative) == Approx(gain).epsilon(0.003));
  CHECK(degrees(relative) == Approx(phase_deg).margin(0.2));
}

TEST_CASE("the sites' steady output is nearly logarithmic in the light") {
  const auto [level, output] = GENERATE(
      table<double, double>({{1e-4, 0.093}, {1e-3, 0.373}, {0.01, 0.703}, {0.1, 1}, {1, 1.365}}));
  CHECK(adapted_mv(*cell_of("simulation.preset = 'limulus-adapting'"), level) / 0.8 ==
        Approx(output).margin(0.001));
}

// The margins are the table's own standard errors.
TEST_CASE("the ventral photoreceptor answers flashes as in Table I") {
  const auto [level, area_nc, area_se_nc, bumps, bumps_se, time_ms, time_se_ms] =
      GENERATE(table<double, double, double, double, double, double, double>(
          {{0.04, 2.41, 0.97, 20, 2.6, 299, 18}, {0.1264, 11.3, 3.2, 54, 5, 236, 25}}));
  const auto measure = [&, level = level](const std::string& more, Moments& areas_nc) {
    const auto cell = cell_of("simulation.preset = 'limulus-ventral'\n" + more);
    std::vector<double> sum(256);
    for (int flash = 0; flash < 400; ++flash) {
      const std::vector<double> response = flash_mv(*cell, level, 0.005, 1.28, 0.005);
      cell->advance(0, 30);
      double area = 0;
      for (std::size_t i = 0; i < sum.size(); ++i) {
        sum[i] -= response[i];
        area -= response[i] * 0.005;
      }
      areas_nc.add(area);
    }
    return sum;
  };
  const std::string quiet = "simulation.cell.dark_bumps_per_s = 0\n";
  Moments areas_nc;
  CHECK(peak_ms(measure(quiet, areas_nc), 0.005) == Approx(time_ms).margin(time_se_ms));
  CHECK(areas_nc.mean == Approx(area_nc).margin(area_se_nc));

  // Bumps of one mean height, 0.47 nA for 117.33 ms, can be counted by their area; and exponential
  // heights give that area a relative variance of 2 / count.
  Moments plain_nc;
  measure(quiet + "simulation.cell.enlargement_na = 0", plain_nc);
  const double count = plain_nc.mean / (0.47 * 0.11733);
  CHECK(count == Approx(bumps).margin(bumps_se));
  CHECK(*plain_nc.sd() / plain_nc.mean == Approx(std::sqrt(2 / count)).epsilon(0.1));
}

TEST_CASE("spikes come at their rate, with their height, and are 2 ms wide") {
  const std::vector<double> trace =
      flash_mv(*cell_of(kQuickCell + "spike_rate_hz = 20\nspike_mv = 30"), 0, 0, 50, 1e-4);
  double spikes = 0;
  double high_ms = 0;
  for (std::size_t i = 1; i < trace.size(); ++i) {
    if (trace[i] > 15) high_ms += 0.1;
    if (trace[i] > 15 && trace[i - 1] <= 15) ++spikes;
  }
  CHECK(spikes == Approx(1000).epsilon(0.1));
  CHECK(high_ms / spikes == Approx(2).epsilon(0.01));
  CHECK(std::ranges::max(trace) == Approx(30).epsilon(0.01));
}

TEST_CASE("baseline and sensitivity drift at their rates") {
  const auto cell = cell_of(kQuickCell + "drift_mv_per_s = 0.5\ndrift_log_per_s = -0.1");
  flash_mv(*cell, 1, 10, 10, 1e-3);
  CHECK(cell->response() == Approx(5 + 10 * 0.1).epsilon(1e-3));
}

TEST_CASE("hum has its amplitude and frequency") {
  Bench bench = bench_of(kQuickCell + "hum_mv = 2\nhum_hz = 60");
  bench.advance(1.0 / 240);
  CHECK(electrode_mv(bench) == Approx(2));
  bench.advance(1.0 / 120);
  CHECK(electrode_mv(bench) == Approx(-2));
}

TEST_CASE("the artefact follows the drive and its edges, though the wedge takes the light") {
  Bench bench = bench_of(kQuickCell + "artefact_mv = 4");
  const auto after = [&](double drive, double seconds) {
    bench.set_drive(drive);
    bench.advance(seconds);
    return electrode_mv(bench);
  };
  CHECK(after(0.5, 2e-4) > 3);
  CHECK(after(0.5, 0.02) == Approx(2).margin(0.01));
  CHECK(after(0, 2e-4) < -1);
  CHECK(after(0, 0.02) == Approx(0).margin(0.01));
}

TEST_CASE("a model leaves the preset's lead network behind, and refuses another model's keys") {
  CHECK(
      flash_mv(*cell_of("simulation.preset = 'limulus'\n" + kQuickCell), 1, 20, 20, 0.01).back() ==
      Approx(10));
  CHECK_THROWS_WITH(cell_of("simulation.preset = 'limulus-ventral'\nsimulation.cell.stages = 3"),
                    mentions("rig:2: simulation.cell.stages goes with"));
  CHECK_THROWS_WITH(bench_of("simulation.preset = 'limulus-ventral'\nresponse.unit = 'mV'"),
                    mentions("must be \"nA\""));
}

TEST_CASE("both copies of Govardovskii's template have its published shape") {
  const auto [lambda_max_nm, wavelength_nm, expected] = GENERATE(table<double, double, double>(
      {{344, 300, 0.647424}, {344, 400, 0.0152692}, {500, 350, 0.266917}, {500, 650, 0.00039865}}));
  CHECK(govardovskii(lambda_max_nm, wavelength_nm) == Approx(expected).epsilon(1e-5));
  CHECK(test::pigment_template(lambda_max_nm, wavelength_nm) == Approx(expected).epsilon(1e-5));
}

TEST_CASE("the closed form for small signals has the reference values") {
  const auto [level, frequency_hz, gain, phase_deg] =
      GENERATE(table<double, double, double, double>({{0.001, 0.5, 506.4, -50.7},
                                                      {0.001, 10, 0.2154, -633.4},
                                                      {0.1, 2, 13.32, -124.3},
                                                      {0.1, 5, 3.613, -359.4}}));
  CHECK(test::CascadeCell().transfer(level, frequency_hz).gain == Approx(gain).epsilon(5e-4));
  CHECK(test::CascadeCell().transfer(level, frequency_hz).phase_deg ==
        Approx(phase_deg).margin(0.06));
  CHECK(test::CascadeCell().steady_mv(0.1) == Approx(5.13715).epsilon(1e-5));
}

TEST_CASE("a free bench goes on without its host, at real time, and a bench in lockstep waits") {
  const bool lockstep = GENERATE(true, false);
  Pace pace(HUGE_VAL);
  double simulated_s = 0;
  for (int turn = 0; turn < 1000; ++turn) {
    pace.wall_passed(0.001, lockstep);
    simulated_s += pace.allowed_s();
    pace.simulated(pace.allowed_s());
  }
  CHECK(simulated_s == Approx(Pace::kLeadS + (lockstep ? 0 : 1)).margin(0.051));
}

}  // namespace photorig::sim

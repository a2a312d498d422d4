// What disturbs a recording: slow noise, hum, drift, run-down, spikes and pick-up.
#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <numeric>

#include "host/numerics/moments.h"
#include "tests/firmware-sim/rigs.h"
#include "tests/support/catch.h"
#include "tests/support/lab.h"

namespace photorig::sim {
namespace {

constexpr double kTurnRad = 2 * std::numbers::pi;

// `grade` with only the named disturbances left on. The table [simulation.cell] is still open.
std::string only(const std::string& grade, const test::Words& kept, std::string cell = kQuickCell) {
  for (const std::string key : {"slow_noise_mv", "hum_mv", "drift_mv_per_s", "drift_log_per_s",
                                "spike_rate_hz", "artefact_mv"}) {
    if (std::ranges::count(kept, key) == 0) cell += key + " = 0\n";
  }
  return "[simulation]\ndisturbances = '" + grade + "'\n" + cell;
}

auto grades() {
  return Catch::Generators::table<std::string, double>({{"typical", 1}, {"hard", 3}});
}

double sd(const std::vector<double>& values) {
  Moments moments;
  for (const double value : values) moments.add(value);
  return moments.sd().value();
}

// Half the mean square difference of neighbouring blocks' means. It measures about an octave of the
// spectrum, around the frequency whose period is two to three blocks.
double allan_variance(const std::vector<double>& trace, long block) {
  Moments halved_squares;
  for (auto at = trace.begin(); trace.end() - at >= 2 * block; at += block) {
    const double step =
        (std::accumulate(at, at + block, 0.0) - std::accumulate(at + block, at + 2 * block, 0.0)) /
        static_cast<double>(block);
    halved_squares.add(step * step / 2);
  }
  return halved_squares.mean;
}

// Of `count` samples at 1 kHz, with the phase counted from the trace's start.
std::complex<double> phasor(const std::vector<double>& trace, double frequency_hz,
                            std::size_t first, std::size_t count) {
  std::complex<double> sum;
  for (std::size_t i = first; i < first + count; ++i) {
    sum += trace[i] * std::polar(1.0, -kTurnRad * frequency_hz * static_cast<double>(i) / 1000);
  }
  return sum * 2.0 / static_cast<double>(count);
}

}  // namespace

TEST_CASE("slow noise has 0.3 mV rms in the dark and 0.8 in light, or three times that") {
  const auto [grade, times] = GENERATE(grades());
  const std::string rig = only(grade, {"slow_noise_mv"});
  CHECK(sd(flash_mv(*cell_of(rig), 0, 0, 300, 0.01)) == Approx(0.3 * times).epsilon(0.03));
  // Responses of 30 mV, and of 3 mV, at which 1 - 1/e of the light's variance has come.
  for (const auto& [level, rms_mv] : {std::pair{3.0, 0.8}, std::pair{0.3, 0.6616}}) {
    const auto cell = cell_of(rig);
    cell->advance(level, 0.1);
    CHECK(sd(flash_mv(*cell, level, 300, 300, 0.01)) == Approx(rms_mv * times).epsilon(0.03));
  }
}

TEST_CASE("slow_noise_mv alone is the same in light and dark, at any sampling rate") {
  const auto [level, interval_s] = GENERATE(table<double, double>({{0, 0.001}, {3, 0.05}}));
  const auto cell = cell_of(kQuickCell + "slow_noise_mv = 0.5");
  cell->advance(level, 0.1);
  CHECK(sd(flash_mv(*cell, level, 300, 300, interval_s)) == Approx(0.5).epsilon(0.04));
}

TEST_CASE("slow noise has the spectrum of its six Lorentzians") {
  const std::vector<double> trace =
      flash_mv(*cell_of(kQuickCell + "slow_noise_mv = 1"), 0, 0, 600, 0.001);
  for (const long block : {8, 32, 128, 512}) {
    double expected = 0;
    for (int i = 0; i < 6; ++i) {
      const double x = kTurnRad * 0.15 * std::pow(4, i) * static_cast<double>(block) / 1000;
      expected +=
          std::pow(1.2, i) / 9.92992 * (2 * x - 3 + 4 * std::exp(-x) - std::exp(-2 * x)) / (x * x);
    }
    // The far tail of each is smoothed away, and its variance given to the rest.
    expected *= 3 / (2 + std::exp(-1.0 / 3));
    CAPTURE(block);
    CHECK(allan_variance(trace, block) == Approx(expected).epsilon(0.1));
  }
}

TEST_CASE("in the dark, each octave of a typical bee's slow noise is like a housefly's") {
  const auto path = test::reference_file("lab-data/repeats/musca_two_repeats.csv");
  if (!path) return;
  std::vector<double> fly;
  for (const test::CsvRow& row : test::parse_csv(test::read_file(*path))) {
    if (row.number("time_s") < 41) continue;
    fly.push_back((row.number("repeat1_mV") - row.number("repeat2_mV")) / std::numbers::sqrt2);
  }
  const std::vector<double> bee =
      flash_mv(*cell_of(only("typical", {"slow_noise_mv"})), 0, 0, 100, 0.001);
  // The fly's four seconds hold 62 of the longest blocks, which give a variance to a fifth.
  for (long block = 1; block <= 64; block *= 2) {
    CAPTURE(block);
    CHECK(allan_variance(bee, block) / allan_variance(fly, block) == Approx(1).margin(0.4));
  }
}

TEST_CASE("hum has harmonics, which follow the mains as it wanders") {
  const auto [grade, times] = GENERATE(grades());
  Bench bench = bench_of(only(grade, {"hum_mv"}) + "hum_hz = 60");
  const std::vector<double> trace = record_mv(bench, 30, 0.001);
  const std::vector<double> shares = {1, 0.2, 0.3, 0.05, 0.1, 0};
  for (std::size_t i = 0; i < shares.size(); ++i) {
    CHECK(std::abs(phasor(trace, 60 * static_cast<double>(i + 1), 0, 100)) ==
          Approx(0.1 * times * shares[i]).margin(0.001 * times));
  }
  const auto turned = [&](double hz) {
    return phasor(trace, hz, 29900, 100) / phasor(trace, hz, 0, 100);
  };
  CHECK(std::abs(turned(60) - 1.0) > 0.1);
  CHECK(std::abs(turned(180) - std::pow(turned(60), 3)) < 0.05);
}

TEST_CASE("the mains' frequency wanders by its rms about 50 Hz, over half a minute") {
  MainsHum hum({.hum_mv = 1, .hum_wander_hz = 0.02}, 1);
  // Two readings a quarter of a cycle apart give the phase, once a second.
  const auto pointer = [&](double time_s) {
    const double sine = hum.mv(time_s);
    return std::complex(hum.mv(time_s + 0.005), sine);
  };
  std::vector<double> offsets_hz;
  std::complex<double> last = pointer(0);
  for (int second = 1; second < 60000; ++second) {
    const std::complex<double> now = pointer(second);
    offsets_hz.push_back(std::arg(now / last) / kTurnRad);
    last = now;
  }
  const auto covariance = [&](long lag) {
    return std::inner_product(offsets_hz.begin() + lag, offsets_hz.end(), offsets_hz.begin(), 0.0) /
           static_cast<double>(offsets_hz.size());
  };
  CHECK(std::sqrt(covariance(0)) == Approx(0.02).epsilon(0.05));
  CHECK(covariance(30) / covariance(0) == Approx(std::exp(-1)).margin(0.06));
}

TEST_CASE("in a minute the baseline rises by 0.3 mV and the cell loses 0.05 log units") {
  const auto [grade, times] = GENERATE(grades());
  const auto cell = cell_of(only(grade, {"drift_mv_per_s", "drift_log_per_s"}));
  cell->advance(0, 60);
  CHECK(cell->response() == Approx(0.3 * times));
  CHECK(flash_mv(*cell, 1, 0.02, 0.02, 0.001).back() ==
        Approx(10 * std::pow(10, -0.05 * times)).epsilon(0.001));
}

TEST_CASE("a spike of 8 mV comes every ten seconds, or three times as often") {
  const auto [grade, times] = GENERATE(grades());
  // A spike is over half its height for one interval.
  const std::vector<double> trace =
      flash_mv(*cell_of(only(grade, {"spike_rate_hz"})), 0, 0, 4000 / times, 0.002);
  CHECK(std::ranges::count_if(trace, [](double mv) { return mv > 4; }) == Approx(400).margin(60));
  CHECK(std::ranges::max(trace) == Approx(8).epsilon(0.001));
}

TEST_CASE("the LED's full drive is picked up as 0.3 mV") {
  const auto [grade, times] = GENERATE(grades());
  Bench bench = bench_of(only(grade, {"artefact_mv"}));
  bench.set_drive(1);
  bench.advance(0.05);
  const double through_wedge_mv = 10 * 0.001;
  CHECK(electrode_mv(bench) == Approx(0.3 * times + through_wedge_mv));
}

TEST_CASE("disturbances are scaled to each preparation, also when a model replaces the preset's") {
  const auto [rig, noise, drift_per_min, log_per_min] =
      GENERATE(table<std::string, double, double, double>(
          {{"preset = 'bee-uv'", 0.3, 0.3, -0.05},
           {"preset = 'limulus'", 0.3, 0.3, -0.005},
           {"preset = 'limulus-adapting'", 0.03, 0.03, -0.005},
           {"preset = 'limulus-ventral'", 0.03, -0.003, -0.0005},
           {"cell.model = 'bumps'", 0.03, -0.003, -0.0005}}));
  const Settings cell = parse_simulation({"rig", "[simulation]\ndisturbances = 'typical'\n" + rig});
  CHECK(cell.number("simulation.cell.slow_noise_mv") == Approx(noise));
  CHECK(cell.number("simulation.cell.hum_mv") == Approx(noise / 3));
  CHECK(60 * cell.number("simulation.cell.drift_mv_per_s") == Approx(drift_per_min));
  CHECK(60 * cell.number("simulation.cell.drift_log_per_s") == Approx(log_per_min));
}

TEST_CASE("with each disturbance set to 0, a hard bench gives the samples of a tidy one") {
  Bench tidy = bench_of("[simulation]");
  Bench tidied = bench_of(only("hard", {}, "[simulation.cell]\n"));
  tidy.set_drive(1);
  tidied.set_drive(1);
  CHECK((record_mv(tidy, 1, 0.001) == record_mv(tidied, 1, 0.001)));
}

TEST_CASE("the disturbances follow the seed, however time is sliced") {
  const std::string rig = "[simulation]\ndisturbances = 'hard'\n" + kQuickCell;
  Bench whole = bench_of(rig + "drift_log_per_s = 0");
  Bench sliced = bench_of(rig + "drift_log_per_s = 0");
  Noise cuts(1, 1);
  double furthest_mv = 0;
  for (int i = 0; i < 400; ++i) {
    for (Bench* bench : {&whole, &sliced}) bench->set_drive(i / 50 % 2);
    whole.advance(0.05);
    const double first_s = 0.05 * cuts.uniform();
    sliced.advance(first_s);
    sliced.advance(0.05 - first_s);
    furthest_mv = std::max(furthest_mv, std::abs(electrode_mv(whole) - electrode_mv(sliced)));
  }
  CHECK(furthest_mv < 1e-6);
  const Settings simulation = parse_simulation({"rig", rig});
  CHECK(make_cell(simulation, 1)->response() != make_cell(simulation, 2)->response());
}

TEST_CASE("the comparator sees the disturbed signal that the converter does") {
  Bench bench = bench_of(only("typical", {"slow_noise_mv", "hum_mv"}));
  bench.set_threshold_v(2.5 + 30 * (25 + 0.3) / 1000);
  int highs = 0;
  int disagreements = 0;
  for (int i = 0; i < 20000; ++i) {
    bench.advance(0.0101);
    highs += bench.comparator_high() ? 1 : 0;
    disagreements += bench.comparator_high() != (electrode_mv(bench) > 0.3) ? 1 : 0;
  }
  CHECK(disagreements == 0);
  // 0.3 mV is 0.97 of the two's joint standard deviation.
  CHECK(highs / 20000.0 == Approx(0.166).margin(0.02));
}

TEST_CASE("a preset's name can carry its disturbances") {
  const Settings simulation = parse_simulation(load_rig_text("sim:bee-green+hard"));
  CHECK(simulation.number("simulation.cell.lambda_max_nm") == 544);
  CHECK(simulation.number("simulation.cell.slow_noise_mv") == Approx(0.9));
  CHECK_THROWS_WITH(parse_simulation(load_rig_text("sim:bee-green+typcal")), mentions("typical"));
}

}  // namespace photorig::sim

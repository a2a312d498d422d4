#include <cmath>
#include <map>
#include <numbers>
#include <random>

#include "host/methods/analysis.h"
#include "host/methods/shared/scanning/spectral.h"
#include "host/numerics/unwrapping.h"
#include "tests/support/catch.h"
#include "tests/support/closed_forms.h"

namespace photorig {
namespace {

constexpr double kTwoPi = 2 * std::numbers::pi;

struct BodeNumbers final : TableWriter {
  void write(const TableSpec& table, std::span<const TableCell> cells) override {
    for (std::size_t i = 0; &table == &kBodeTable && i < cells.size(); ++i) {
      if (const auto* value = get_if<double>(&cells[i].value)) numbers[table.columns[i]] = *value;
    }
  }
  std::map<std::string, double> numbers;
};

Reading reading(double wavelength_nm, std::string_view status, double density) {
  return {.criterion = 10,
          .wavelength_nm = wavelength_nm,
          .status = std::string(status),
          .density = density,
          .k = 1,
          .bound_density = density};
}

}  // namespace

TEST_CASE("a small spread on a huge baseline keeps its digits") {
  SweepAverage average;
  Moments moments;
  for (const double value : {1e9 + 4, 1e9 + 7, 1e9 + 13, 1e9 + 16}) {
    average.add(&value, 1);
    moments.add(value);
  }
  for (const Moments& each : {moments, average.at(0)}) {
    CHECK(each.mean == 1e9 + 10);
    CHECK(*each.sd() == Approx(std::sqrt(30)).epsilon(1e-8));
    CHECK(*each.sem() == Approx(std::sqrt(30) / 2).epsilon(1e-8));
  }
}

TEST_CASE("channels that are converted late give the same gain and phase") {
  const std::string reference = GENERATE("command", "monitor");
  const BoardInfo board{"skewed", 1, 16, 12, 1e6, 20, 50000, 32, 1, {300e-6, 700e-6}};
  const Rig rig = parse_rig({{"rig",
                              "board.port = 'x'\nresponse.gain = 50\n"
                              "monitor = {volts_per_level = 4, filtered = true}"}});
  const Experiment experiment = parse_experiment(
      {"e",
       "protocol = 'sine'\nmean_levels = 0.5\nmodulation = 0.5\nfrequencies_hz = 83\n"
       "sample_rate_hz = 1000\nreference = '" +
           reference + "'"});
  const Apparatus apparatus = apparatus_for(experiment, rig, board);
  const auto plan = experiment.method->plan(experiment.settings, apparatus);
  const auto analysis = make_analysis({1, experiment, apparatus, plan->conditions()});

  // The source gives 0.9 of the held command's fundamental, 10 degrees late. The cell gives 40 mV
  // for a unit of that light, 50 degrees later still.
  const double light = 0.9 * 0.25 * std::sin(kTwoPi * 0.083 / 2) / (kTwoPi * 0.083 / 2);
  Sweep sweep{.condition = 1, .epochs = plan->next()->sweep};
  sweep.samples = sweep.epochs[0].samples;
  for (int i = 0; i < sweep.samples; ++i) {
    const auto wave = [&](double skew_s, double lag_deg) {
      return light * std::sin(kTwoPi * (83 * (i / 1000.0 + skew_s) - lag_deg / 360));
    };
    for (const double volts : {2.5 + 0.05 * 40 * wave(300e-6, 60), 2 + 4 * wave(700e-6, 10)}) {
      sweep.codes.push_back(static_cast<std::uint16_t>(std::lround(volts / 5 * 65536)));
    }
  }
  analysis->add(sweep);
  BodeNumbers row;
  analysis->write(row, {});
  CHECK(row.numbers.at("gain") == Approx(reference == "monitor" ? 40 : 36).epsilon(1e-3));
  CHECK(row.numbers.at("phase_deg") == Approx(reference == "monitor" ? -50 : -60).margin(0.05));
  CHECK(row.numbers.at("monitor_phase_deg") == Approx(-10).margin(0.05));
}

TEST_CASE("phases are unwrapped for any cascade, with frequencies up to 2.5 times apart") {
  std::mt19937 random(1);
  const auto uniform = [&] { return static_cast<double>(random()) / 4294967296.0; };
  for (int trial = 0; trial < 300; ++trial) {
    const int stages = 4 + static_cast<int>(random() % 8);
    const test::CascadeCell cell{stages, stages - static_cast<int>(random() % 2)};
    const double level = std::pow(10, -4 * uniform());
    std::vector<BodePoint> points;
    std::vector<double> expected_deg;
    // NOLINTNEXTLINE(bugprone-float-loop-counter): any count will do
    for (double hz = 0.2 + uniform(); hz < 25; hz *= 1.2 + 1.3 * uniform()) {
      const auto [gain, phase_deg] = cell.transfer(level, hz);
      points.push_back({hz, std::polar(gain, phase_deg / 360 * kTwoPi)});
      expected_deg.push_back(phase_deg);
    }
    CAPTURE(stages, level, expected_deg);
    REQUIRE(unwrap_phases(points).degrees.back() == Approx(expected_deg.back()));
  }
}

TEST_CASE("a point is a value only if most of its readings are") {
  const std::vector<Reading> readings = {
      reading(400, "ok", 2),          reading(400, "ok", 2.2),
      reading(400, "not_reached", 0), reading(450, "ok", 0.1),
      reading(450, "not_reached", 0), reading(500, "too_sensitive", 2.8),
      reading(550, "k_fault", 0),     reading(550, "k_fault", 0),
      reading(550, "ok", 1)};
  const std::vector<SpectralPoint> points = spectral_curves(readings);
  REQUIRE(points.size() == 4);
  CHECK((points[0].status == "ok" && points[0].values.n == 2 && points[0].values.mean == 0));
  CHECK(*points[0].values.sd() == Approx(std::sqrt(0.02)));
  CHECK(points[1].status == "not_reached");
  CHECK(points[1].values.mean == Approx(-2.1));
  CHECK(points[2].values.mean == Approx(0.7));
  CHECK(points[3].status == "ok");
}

}  // namespace photorig

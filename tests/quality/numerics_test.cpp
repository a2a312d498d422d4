// The numerics that all methods share, on records whose parts are known.
#include <cmath>
#include <numbers>
#include <random>

#include "host/methods/shared/averaging/cycle_noise.h"
#include "host/numerics/unwrapping.h"
#include "host/quality/hum.h"
#include "host/quality/series.h"
#include "host/quality/spikes.h"
#include "tests/support/catch.h"
#include "tests/support/closed_forms.h"

namespace photorig {
namespace {

constexpr double kTwoPi = 2 * std::numbers::pi;

// A bee's response to a flash at 0.1 s, 1 at its peak.
double flash_response(double time_s) {
  const double x = std::max(time_s - 0.1, 0.0) / 0.0026;
  return std::pow(x / 7, 7) * std::exp(7 - x);
}

}  // namespace

TEST_CASE("wandering hum and its harmonics are taken out, and a response in them is not") {
  const double rate_hz = GENERATE(500.0, 5000.0);
  const double length_s = GENERATE(0.2, 6.0);
  const double mains_hz = GENERATE(0.0, 50.0, 50.3, 59.9);
  std::mt19937 random(1);
  std::normal_distribution<double> noise(0, 0.015);
  std::vector<double> clean;
  std::vector<double> values;
  double turns = 0.3;
  for (int i = 0; i < static_cast<int>(rate_hz * length_s); ++i) {
    const double time_s = i / rate_hz;
    turns += (mains_hz + 0.05 * std::sin(time_s)) / rate_hz;
    clean.push_back(-60 + 0.3 * time_s + 2 * flash_response(time_s) + noise(random));
    const double hum = 0.4 * std::sin(kTwoPi * turns) + 0.3 * std::sin(3 * kTwoPi * turns);
    values.push_back(clean.back() + (mains_hz > 0 ? hum : 0));
  }
  const double rms = mains_hz > 0 ? 0.5 / std::numbers::sqrt2 : 0;
  CAPTURE(rate_hz, length_s, mains_hz);
  CHECK(remove_hum(values, rate_hz).value() == Approx(rms).epsilon(0.03));
  double squares = 0;
  for (std::size_t i = 0; i < values.size(); ++i) squares += std::pow(values[i] - clean[i], 2);
  CHECK(std::sqrt(squares / static_cast<double>(values.size())) <= rms / 20);
}

TEST_CASE("the error of a mean holds in white and in slow noise") {
  const double slow_sd = GENERATE(0.0, 1.0);
  constexpr int kRecords = 200;
  constexpr int kValues = 500;
  constexpr double kCorrelation = 0.95;
  std::mt19937 random(2);
  std::normal_distribution<double> noise;
  int held = 0;
  double mean_se = 0;
  for (int record = 0; record < kRecords; ++record) {
    SweepSeries series;
    double slow = noise(random);
    for (int i = 0; i < kValues; ++i) {
      slow = kCorrelation * slow + std::sqrt(1 - kCorrelation * kCorrelation) * noise(random);
      const double value = noise(random) + slow_sd * slow;
      series.add(i, std::span(&value, 1));
    }
    const std::vector<TimedMean> bins = series.of(0);
    REQUIRE(bins.size() <= 64);
    const TimeCourse course(bins);
    held += std::abs(course.mean) < 1.96 * course.se ? 1 : 0;
    mean_se += course.se / kRecords;
  }
  const double true_se =
      std::sqrt((1 + slow_sd * slow_sd * (1 + kCorrelation) / (1 - kCorrelation)) / kValues);
  CHECK(held >= 0.9 * kRecords);
  CHECK(mean_se < 1.6 * true_se);
}

TEST_CASE("white noise is not taken for a sensitivity that wanders") {
  constexpr int kCycles = 60;
  std::mt19937 random(5);
  std::normal_distribution<double> noise;
  const auto cycles = [&](double mean, double sd) {
    std::vector<TimedMean> values(kCycles);
    for (int i = 0; TimedMean& value : values) value = {0.5 + i++, mean + sd * noise(random)};
    return values;
  };
  double worst = 0;
  for (int record = 0; record < 500; ++record) {
    const std::vector<TimedMean> baselines = cycles(0, std::sqrt(0.5));
    const CycleCourse baseline(baselines);
    BaselineWitness witness;
    witness.add(baseline, baselines, 1);
    witness.set_scale(1000 / 0.15);
    const ToneNoise::Errors errors =
        ToneNoise(1000, cycles(1000, 1), cycles(0, 1)).with_wander(baseline, witness, kCycles);
    for (const double se : {errors.along, errors.across})
      worst = std::max(worst, std::abs(se * std::sqrt(kCycles) - 1));
  }
  // A standard deviation from 116 degrees of freedom is itself known to 6.6%.
  CHECK(worst < 4 * 0.066);
}

TEST_CASE("spikes of either sign are found, and a bright flash's response is none") {
  const double height = GENERATE(5.0, -5.0);
  std::mt19937 random(3);
  std::normal_distribution<double> noise(0, 0.15);
  std::vector<double> values;
  for (int i = 0; i < 2000; ++i) {
    const double in_spike = (i / 2000.0 - 0.5) / 0.004;
    const double spike = in_spike > 0 && in_spike < 1 ? std::sin(kTwoPi / 2 * in_spike) : 0;
    values.push_back(50 * flash_response(i / 2000.0) + height * spike * spike + noise(random));
  }
  const std::vector<SpikeSpan> spikes = find_spikes(values, 2000, 0.01);
  REQUIRE(spikes.size() == 1);
  CHECK(spikes[0].height == Approx(height).margin(0.5));
  bridge(values, spikes[0]);
  CHECK(std::abs(values[1004]) < 0.5);
}

TEST_CASE("a noisy phase far below the other frequencies puts none of them on another turn") {
  const auto point = [](double hz, double gain, double phase_deg) {
    return BodePoint{hz, std::polar(gain, phase_deg / 360 * kTwoPi)};
  };
  const std::vector<BodePoint> bee = {point(0.2, 90, -8), point(3, 85, -16), point(10, 86, -53),
                                      point(20, 90, -110)};
  CHECK(unwrap_phases(bee).degrees.back() == Approx(-110));
}

TEST_CASE("phases are right, or said to be in doubt, for responses of either sign") {
  std::mt19937 random(4);
  std::uniform_real_distribution<double> uniform;
  int silently_wrong = 0;
  int ordinary = 0;
  int ordinary_astray = 0;
  for (int trial = 0; trial < 300; ++trial) {
    const int stages = 4 + trial % 8;
    const test::CascadeCell cell{stages, stages - 1};
    const double level = std::pow(10, -4 * uniform(random));
    const double origin_deg = trial % 3 == 0 ? -180 : 0;
    const double first_hz = 0.05 * std::pow(80, uniform(random));
    const double step = 1.5 + 2 * uniform(random);
    std::vector<BodePoint> points;
    double last_deg = 0;
    for (int i = 0; i < 2 || first_hz * std::pow(step, i) < 8; ++i) {
      const double hz = first_hz * std::pow(step, i);
      const auto [gain, phase_deg] = cell.transfer(level, hz);
      last_deg = origin_deg + phase_deg;
      points.push_back({hz, std::polar(gain, last_deg / 360 * kTwoPi)});
    }
    const UnwrappedPhases phases = unwrap_phases(points);
    const bool wrong = std::abs(phases.degrees.back() - last_deg) > 1;
    silently_wrong += wrong && !phases.doubtful ? 1 : 0;
    if (first_hz > 0.5 || step > 2.5) continue;
    ++ordinary;
    ordinary_astray += wrong || phases.doubtful ? 1 : 0;
  }
  CHECK(silently_wrong <= 3);
  CHECK(20 * ordinary_astray <= ordinary);
}

}  // namespace photorig

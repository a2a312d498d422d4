// When a meter's readings count as settled, for sensors that follow the light exponentially.
#include "drivers/settling.h"

#include <cmath>
#include <functional>
#include <random>

#include "tests/support/catch.h"

namespace photorig::test {
namespace {

constexpr double kReadingS = 0.15;

struct Waited {
  MeterReading reading;
  double time_s = 0;
};

Waited wait_for(const std::function<double(double)>& at_time, int lag_readings = 0,
                bool times_sensor = false) {
  Settling settling(0, lag_readings, times_sensor);
  double time_s = 0.1;
  while (!settling.over()) settling.add(at_time(time_s += kReadingS));
  return {settling.reading(), time_s};
}

TEST_CASE("a photodiode has settled within about a second, even in the dark") {
  const double light = GENERATE(0.0, 1e-12, 1.0);
  const Waited waited = wait_for([&](double) { return light; });
  CHECK(waited.reading.value == Approx(light));
  CHECK(waited.reading.lag_readings == 0);
  CHECK(waited.time_s < 1.1);
}

TEST_CASE("a thermal sensor is read when it has settled, however slow it is") {
  const double tau_s = GENERATE(0.05, 0.1, 0.37, 1.0, 3.0);
  // Up from the dark, down to a thousandth, and down to the dark.
  const auto [from, to] = GENERATE(table<double, double>({{0, 1}, {1, 1e-3}, {1, 0}}));
  CAPTURE(tau_s, from, to);
  const double step = from - to;
  const Waited waited =
      wait_for([&, end = to](double time_s) { return end + step * std::exp(-time_s / tau_s); });
  CHECK(waited.reading.value == Approx(to).epsilon(0.002).margin(1e-5));
}

TEST_CASE("the wait that a bright light needed is kept for one so dim that noise hides its rise") {
  constexpr double kTauS = 2;
  const auto rise = [](double time_s) { return 1 - std::exp(-time_s / kTauS); };
  const int lag_readings = wait_for(rise, 0, true).reading.lag_readings;
  CHECK(lag_readings * kReadingS >= 5 * kTauS);
  std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  std::normal_distribution noise(0.0, 0.1);
  for (int i = 0; i < 20; ++i) {
    const auto noisy = [&](double time_s) { return rise(time_s) + noise(random); };
    const MeterReading reading = wait_for(noisy, lag_readings).reading;
    // 16 readings or more are averaged.
    CHECK(reading.value == Approx(1).margin(4 * 0.1 / 4));
    CHECK(reading.error == Approx(0.1 / 4).epsilon(0.7));
  }
}

TEST_CASE("a first light so dim that noise hides its rise is not read early") {
  std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  std::normal_distribution noise(0.0, 0.1);
  const auto noisy = [&](double time_s) { return 1 - std::exp(-time_s / 2) + noise(random); };
  for (int i = 0; i < 20; ++i) {
    CHECK(wait_for(noisy, 0, true).reading.value == Approx(1).margin(4 * 0.1 / 4));
  }
}

TEST_CASE("a reading that drifts for ever is given up, and its drift counts as its error") {
  const MeterReading reading = wait_for([](double time_s) { return 1 + 0.01 * time_s; }).reading;
  CHECK_FALSE(reading.settled);
  CHECK(reading.error > 0.05 * reading.value);
}

}  // namespace
}  // namespace photorig::test

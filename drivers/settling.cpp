#include "drivers/settling.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <span>

namespace photorig {
namespace {

using Readings = std::span<const double>;

constexpr std::size_t kLeastAveraged = 3;
constexpr double kSteadyShare = 1e-3;
// Of the largest reading. It ends the fall of a sensor without noise towards an exact zero.
constexpr double kNegligibleShare = 1e-5;
// A larger relative error can hide a slow rise, so the step is then followed for some 10 s.
constexpr double kClearShare = 5e-3;
constexpr int kCautiousReadings = 70;

// The averages grow with the wait, so the slower the sensor, the further apart they lie.
std::size_t averaged(Readings all) { return std::max(kLeastAveraged, all.size() / 5); }

double mean(Readings readings) {
  return std::reduce(readings.begin(), readings.end()) / static_cast<double>(readings.size());
}

// From second differences, in which a steady drift cancels.
double noise_sd(Readings readings) {
  double squares = 0;
  for (std::size_t i = 2; i < readings.size(); ++i) {
    squares += std::pow(readings[i] - 2 * readings[i - 1] + readings[i - 2], 2);
  }
  return std::sqrt(squares / 6 / static_cast<double>(readings.size() - 2));
}

int lag_readings(Readings all, double final_value) {
  // Nine tenths of a step take 2.3 time constants. The few more are for the wait before the first.
  const auto late =
      std::ranges::find_if(all, [&](double each) { return each >= 0.9 * final_value; });
  if (late == all.begin()) return 0;
  return static_cast<int>(std::ceil(5 / 2.3 * static_cast<double>(late - all.begin()))) + 5;
}

}  // namespace

bool Settling::over() const {
  if (std::ssize(readings_) >= kMostReadings) return true;
  const std::size_t count = averaged(readings_);
  if (readings_.size() < 2 * count) return false;
  const MeterReading now = reading();
  int unused = lag_readings_;
  if (times_sensor_) {
    const bool clear = now.error <= kClearShare * std::abs(now.value);
    unused = std::max({unused, now.lag_readings, clear ? 0 : kCautiousReadings});
  }
  return now.settled && readings_.size() >= static_cast<std::size_t>(unused) + count;
}

MeterReading Settling::reading() const {
  const std::size_t count = averaged(readings_);
  const Readings recent = Readings(readings_).last(2 * count);
  const double value = mean(recent.last(count));
  const double change = std::abs(value - mean(recent.first(count)));
  const double error = noise_sd(recent) / std::sqrt(static_cast<double>(count));
  const auto [lowest, highest] = std::ranges::minmax(readings_);
  const bool settled =
      change <= std::max({2 * std::numbers::sqrt2 * error, kSteadyShare * std::abs(value),
                          kNegligibleShare * std::max(-lowest, highest)});
  return {value, settled ? error : std::hypot(error, change), settled,
          lag_readings(readings_, value)};
}

}  // namespace photorig

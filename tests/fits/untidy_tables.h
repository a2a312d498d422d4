// Tables with the disturbances of a real bench, written apart from the simulator's.
#pragma once

#include "tests/fits/dynamics_tables.h"

namespace photorig::test {

// Of variance 1: Lorentzians two octaves apart, each with 1.2 times the variance of the one before.
class PinkDraws {
 public:
  PinkDraws(double lowest_hz, int corners, std::uint64_t seed)
      : chance_(seed), lowest_hz_(lowest_hz), parts_(static_cast<std::size_t>(corners)) {}

  double after(double interval_s) {
    double sum = 0;
    double variance = 0;
    double corner_hz = lowest_hz_;
    double share = 1;
    for (double& part : parts_) {
      const double kept = started_ ? std::exp(-2 * std::numbers::pi * corner_hz * interval_s) : 0;
      part = kept * part + std::sqrt(1 - kept * kept) * chance_.normal();
      sum += std::sqrt(share) * part;
      variance += share;
      corner_hz *= 4;
      share *= 1.2;
    }
    started_ = true;
    return sum / std::sqrt(variance);
  }

 private:
  Chance chance_;
  double lowest_hz_;
  std::vector<double> parts_;
  bool started_ = false;
};

// Of variance 1, with a correlation of 0.6 between neighbours.
class Wandering {
 public:
  explicit Wandering(std::uint64_t seed) : chance_(seed), value_(chance_.normal()) {}

  double next() { return value_ = 0.6 * value_ + 0.8 * chance_.normal(); }

 private:
  Chance chance_;
  double value_;
};

// For cascade_csv: `size` times the typical slow noise, hum and drift of a bee, in one sweep after
// another.
inline std::function<double(double, double)> bench_noise(double size, double rate_hz,
                                                         std::uint64_t seed) {
  return [=, dark = PinkDraws(0.15, 6, seed), light = PinkDraws(0.6, 4, ~seed), phase = 0.0,
          chance = Chance(seed + 1)](double time_s, double mv) mutable {
    const double interval_s = time_s == 0 ? 10 : 1 / rate_hz;
    phase = time_s == 0 ? chance.between(0, 7) : phase + 2 * std::numbers::pi * 50 * interval_s;
    const double in_light = 0.74 * std::sqrt(-std::expm1(-std::abs(mv) / 3));
    return mv + size * (0.3 * dark.after(interval_s) + in_light * light.after(interval_s) +
                        0.1 * std::sin(phase) + 0.005 * time_s);
  };
}

// Five flashes of 20 ms after 100 ms of dark, at 200 Hz. The delay is a number of samples.
inline std::string flashes_csv(const CascadeCell& cell, int delay, double noise_mv,
                               std::uint64_t seed,
                               const std::function<double(double, double)>& distort = {}) {
  Chance chance(seed);
  std::string csv = "sweep,time_s,level,response_mv\n";
  int sweep = 0;
  for (const double level : log_spaced(0.004, 1, 5)) {
    ++sweep;
    std::vector<double> response = cell.pulse_mv(0, level, 0.02, 1.1, 0.005);
    response.insert(response.begin(), static_cast<std::size_t>(delay) + 20, 0);
    for (std::size_t i = 0; i < 240; ++i) {
      const double time_s = static_cast<double>(i) / 200;
      csv += fmt::format(
          "{},{},{},{:.7g}\n", sweep, time_s, i >= 20 && i < 24 ? level : 0,
          (distort ? distort(time_s, response[i]) : response[i]) + noise_mv * chance.normal());
    }
  }
  return csv;
}

// From 2 s before the onset until 40 s after it, at 50 Hz. `noise` gets the time and the response.
inline std::string long_step_csv(const std::function<double(double)>& law,
                                 const std::function<double(double, double)>& noise) {
  std::vector<double> times_s(2100);
  for (std::size_t i = 0; i < times_s.size(); ++i)
    times_s[i] = 0.02 * static_cast<double>(i) - 1.99;
  return curve_csv("time_s,response", times_s, [&](double time_s) {
    const double response = time_s > 0 ? law(time_s) : 0;
    return response + noise(time_s, response);
  });
}

inline bool holds(const Estimate& estimate, double truth) {
  return std::abs(estimate.value - truth) <= estimate.half_interval().value();
}

}  // namespace photorig::test

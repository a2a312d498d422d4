// Flash responses made bump by bump from Grzywacz's equations, sharing no code with the product.
#pragma once

#include <boost/random/exponential_distribution.hpp>
#include <boost/random/gamma_distribution.hpp>
#include <boost/random/normal_distribution.hpp>
#include <boost/random/poisson_distribution.hpp>
#include <boost/random/uniform_01.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <random>
#include <utility>
#include <vector>

namespace photorig::test {

// What a bench adds to the sweeps, which are 10 s apart.
struct BenchFlaws {
  double slow_noise_na = 0;  // rms, in six Lorentzians from 0.15 to 154 Hz
  double hum_na = 0;
  double hum_hz = 50;
  double spikes_per_s = 0;
  double spike_na = -0.8;
  double drift_na_per_s = 0;
  double pick_up_na = 0;          // during a flash of 5 ms
  double run_down_per_flash = 0;  // of the light's effect, in log units

  static constexpr double kFlashToFlashS = 10;

  // Those of the simulated ventral photoreceptor under `typical`, times `scale`.
  static BenchFlaws typical(double scale) {
    return {.slow_noise_na = 0.03 * scale,
            .hum_na = 0.01 * scale,
            .spikes_per_s = 0.1 * scale,
            .drift_na_per_s = -5e-5 * scale,
            .pick_up_na = 0.03 * scale,
            .run_down_per_flash = 5e-4 / 60 * kFlashToFlashS * scale};
  }

  double sensitivity(std::size_t flash) const {
    return std::pow(10, -run_down_per_flash * static_cast<double>(flash));
  }

  void spoil(std::vector<double>& trace, std::size_t flash, double start_s, double interval_s,
             std::mt19937_64& engine) const {
    namespace random = boost::random;
    constexpr double kTurn = 2 * std::numbers::pi;
    random::normal_distribution<> normal;
    random::uniform_01<> uniform;
    for (int part = 0; slow_noise_na > 0 && part < 6; ++part) {
      const double sd =
          slow_noise_na * std::sqrt(std::pow(1.2, part) * 0.2 / (std::pow(1.2, 6) - 1));
      const double kept = std::exp(-kTurn * 0.15 * std::pow(4, part) * interval_s);
      const double fresh = sd * std::sqrt(1 - kept * kept);
      double noise = sd * normal(engine);
      for (double& value : trace) value += noise = kept * noise + fresh * normal(engine);
    }
    const double phase = kTurn * uniform(engine);
    const double turn = kTurn * (hum_hz + 0.02 * normal(engine)) * interval_s;
    constexpr std::array kHarmonics = {1.0, 0.2, 0.3, 0.05, 0.1};
    for (std::size_t i = 0; i < trace.size(); ++i) {
      const double time_s = start_s + static_cast<double>(i) * interval_s;
      trace[i] += drift_na_per_s * (static_cast<double>(flash) * kFlashToFlashS + time_s);
      if (time_s > -1e-9 && time_s < 0.005 + 1e-9) trace[i] += pick_up_na;
      for (std::size_t h = 0; hum_na > 0 && h < kHarmonics.size(); ++h) {
        trace[i] += hum_na * kHarmonics[h] *
                    std::cos(static_cast<double>(h + 1) * (phase + turn * static_cast<double>(i)));
      }
    }
    if (spikes_per_s == 0) return;
    const auto samples = static_cast<double>(trace.size());
    for (int left = random::poisson_distribution<>(spikes_per_s * samples * interval_s)(engine);
         left > 0; --left) {
      const double middle = samples * uniform(engine);
      for (std::size_t i = 0; i < trace.size(); ++i) {
        const double away_ms = 1000 * interval_s * (static_cast<double>(i) - middle);
        if (std::abs(away_ms) < 5) trace[i] += spike_na * std::exp2(-away_ms * away_ms);
      }
    }
  }
};

enum class HeightKind : std::uint8_t { kExponential, kGamma, kLognormal, kUniform };

// The defaults are Table I's brightest flash.
struct ShotNoise {
  int n = 2;
  double tau_s = 0.022;
  double bumps = 54;
  // The rate goes as t^11 exp(-11 t / rate_peak_s).
  double rate_peak_s = 0.153;
  // The mean height is dark_na, plus a Gaussian hill.
  double dark_na = 0.5;
  double hill_na = 1.9;
  double hill_s = 0.19;
  double hill_sd_s = 0.045;

  double sign = -1;
  double holding_na = -2;
  double noise_na = 0.03;
  double start_s = 0;
  double interval_s = 0.005;
  std::size_t samples = 256;

  // These break the model. Uniform heights run from 0 to twice their mean.
  HeightKind heights = HeightKind::kExponential;
  double height_cv = 1;   // of gamma and lognormal heights
  double extra_n = 0;     // makes n other than whole
  double tau_spread = 0;  // between bumps: the standard deviation of its logarithm
  // So many earlier bumps of the mean height halve a bump, and take a third off its tau.
  double adapting_bumps = HUGE_VAL;

  BenchFlaws flaws;

  double duration_s() const {
    const double power = n + extra_n;
    return std::pow(2, 2 * power + 1) * std::pow(std::tgamma(power + 1), 2) /
           std::tgamma(2 * power + 1) * tau_s;
  }
  double rate_per_s(double time_s) const {
    const double x = 11 * time_s / rate_peak_s;
    return x <= 0 ? 0 : bumps * 11 / rate_peak_s * std::pow(x, 11) * std::exp(-x) / std::tgamma(12);
  }
  double height_na(double time_s) const {
    return dark_na + hill_na * std::exp(-std::pow((time_s - hill_s) / hill_sd_s, 2) / 2);
  }
  double mean_height_na() const {
    double sum = 0;
    for (int ms = 0; ms < 3000; ++ms) sum += rate_per_s(ms / 1e3) * height_na(ms / 1e3) / 1e3;
    return sum / bumps;
  }
  double area_nc() const { return bumps * mean_height_na() * duration_s(); }

  // With a mean of 1.
  double relative_height(std::mt19937_64& engine) const {
    namespace random = boost::random;
    const double square = height_cv * height_cv;
    if (heights == HeightKind::kExponential) return random::exponential_distribution<>()(engine);
    if (heights == HeightKind::kUniform) return 2 * random::uniform_01<>()(engine);
    if (square == 0) return 1;
    if (heights == HeightKind::kGamma)
      return random::gamma_distribution<>(1 / square, square)(engine);
    const double sd = std::sqrt(std::log1p(square));
    return std::exp(sd * random::normal_distribution<>()(engine) - sd * sd / 2);
  }

  std::vector<double> sweep(std::mt19937_64& engine, double sensitivity = 1) const {
    namespace random = boost::random;
    std::vector<double> trace(samples);
    for (double& value : trace)
      value = holding_na + noise_na * random::normal_distribution<>()(engine);
    const double scale = duration_s() / tau_s / std::tgamma(n + extra_n + 1);
    std::vector<std::pair<double, double>> starts(
        static_cast<std::size_t>(random::poisson_distribution<>(sensitivity * bumps)(engine)));
    for (auto& [onset_s, height] : starts) {
      onset_s = random::gamma_distribution<>(12, rate_peak_s / 11)(engine);
      height = relative_height(engine);
    }
    std::ranges::sort(starts);
    double adapted = 0;
    for (const auto& [onset_s, height] : starts) {
      double own_tau_s = tau_s / (1 + adapted / 2);
      if (tau_spread > 0)
        own_tau_s *= std::exp(tau_spread * random::normal_distribution<>()(engine));
      const double step = interval_s / own_tau_s;
      const double decay = std::exp(-step);
      const double first = std::ceil((onset_s - start_s) / interval_s);
      double x = (start_s + first * interval_s - onset_s) / own_tau_s;
      double size = sign * scale * height_na(onset_s) * std::exp(-x) * height / (1 + adapted);
      adapted += height / adapting_bumps;
      double* const values = trace.data();
      for (auto i = static_cast<std::size_t>(first); i < samples && x < 20 + 2 * n; ++i) {
        double value = extra_n == 0 ? size : size * std::pow(x, extra_n);
        for (int power = 0; power < n; ++power) value *= x;
        values[i] += value;
        size *= decay;
        x += step;
      }
    }
    return trace;
  }

  std::vector<std::vector<double>> sweeps(std::size_t flashes, std::uint64_t seed) const {
    std::mt19937_64 engine(seed);
    std::vector<std::vector<double>> all(flashes);
    std::mt19937_64 bench(seed + 0x9e3779b9);
    for (std::size_t i = 0; i < flashes; ++i) {
      all[i] = sweep(engine, flaws.sensitivity(i));
      flaws.spoil(all[i], i, start_s, interval_s, bench);
    }
    return all;
  }
};

}  // namespace photorig::test

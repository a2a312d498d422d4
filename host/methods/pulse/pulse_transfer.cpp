#include "host/methods/pulse/pulse_transfer.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <numbers>

#include "host/numerics/widest_vectors.h"

namespace photorig {
namespace {

constexpr double kPi = std::numbers::pi;
// The pulse's transform has its first zero at 1 / width.
constexpr double kShareOfFirstZero = 0.8;
constexpr double kLeastFrequencyRatio = 1.12;
constexpr double kLeastSignalToNoise = 3;
constexpr std::int64_t kFewestForRates = 8;
constexpr double kLargestErrorForRates = 0.2;

// Those that the file asks for, or else multiples of 1 / sweep, at which the baseline has no say.
std::vector<double> frequencies_for(const AnalysisSetup& setup, double sweep_s) {
  std::vector<double> frequencies_hz = setup.experiment.settings.numbers("frequencies_hz");
  std::ranges::sort(frequencies_hz);
  if (!frequencies_hz.empty()) return frequencies_hz;
  const double highest_hz = std::min(kShareOfFirstZero * 1000 / setup.condition(1).at("width_ms"),
                                     setup.apparatus.rate_hz / 8);
  for (std::int64_t k = 1; static_cast<double>(k) / sweep_s <= highest_hz;
       k = std::max<std::int64_t>(k + 1,
                                  std::llround(static_cast<double>(k) * kLeastFrequencyRatio))) {
    frequencies_hz.push_back(static_cast<double>(k) / sweep_s);
  }
  return frequencies_hz;
}

// Each step of the recurrence waits for the one before, so several frequencies go side by side.
constexpr std::size_t kAbreast = 16;
using Abreast = std::array<double, kAbreast>;

// Goertzel's recurrence, run backwards so that the phase refers to the first value. Gives its last
// two terms, which are the same to the last bit with AVX2.
[[gnu::always_inline]] inline std::pair<Abreast, Abreast> recur(std::span<const double> values,
                                                                const Abreast& twice_cosines) {
  using Four = double __attribute__((vector_size(4 * sizeof(double))));
  using Fours = std::array<Four, kAbreast / 4>;
  Fours factors;
  std::memcpy(factors.data(), twice_cosines.data(), sizeof factors);
  Fours next{};
  Fours after{};
  for (auto value = values.rbegin(); value != values.rend(); ++value) {
#pragma GCC unroll 4
    for (std::size_t i = 0; i < next.size(); ++i) {
      const Four term = *value - after[i] + factors[i] * next[i];
      after[i] = next[i];
      next[i] = term;
    }
  }
  return {std::bit_cast<Abreast>(next), std::bit_cast<Abreast>(after)};
}

// At the first kAbreast frequencies.
std::array<Phasor, kAbreast> transforms(std::span<const double> values, double first_s,
                                        double interval_s, std::span<const double> frequencies_hz) {
  const std::size_t count = std::min(kAbreast, frequencies_hz.size());
  std::array<Phasor, kAbreast> steps{};
  Abreast twice_cosines{};
  for (std::size_t i = 0; i < count; ++i) {
    steps[i] = std::polar(1.0, -2 * kPi * frequencies_hz[i] * interval_s);
    twice_cosines[i] = 2 * steps[i].real();
  }
  const auto [next, after] = in_widest_vectors<recur>(values, twice_cosines);
  std::array<Phasor, kAbreast> results{};
  for (std::size_t i = 0; i < count; ++i) {
    results[i] = (next[i] - after[i] * std::conj(steps[i])) *
                 std::polar(interval_s, -2 * kPi * frequencies_hz[i] * first_s);
  }
  return results;
}

// Past its largest gain, a curve ends where it sinks into the noise.
void cut_at_noise(std::vector<BodeRow>& rows) {
  const auto clarity = [](const BodeRow& row) {
    return std::abs(row.point.response) / row.gain_se.value_or(0);
  };
  rows.erase(std::find_if(std::ranges::max_element(rows, {}, clarity), rows.end(),
                          [&](const BodeRow& row) { return clarity(row) < kLeastSignalToNoise; }),
             rows.end());
}

}  // namespace

void PulseTransfer::add(const AnalysisSetup& setup, int number, std::span<const double> response,
                        double time_s) {
  const Condition& condition = setup.condition(number);
  if (condition.at("mean_level") == 0 || condition.at("amplitude") == 0) return;
  const Apparatus& apparatus = setup.apparatus;
  if (transforms_.empty()) {
    frequencies_hz_ = frequencies_for(setup, apparatus.seconds(std::ssize(response)));
    const double middle_s =
        std::max(condition.at("before_ms") / 1000 - 1 / apparatus.rate_hz, 0.0) / 2;
    std::vector<double> ramp(response.size());
    for (std::size_t i = 0; i < ramp.size(); ++i)
      ramp[i] = static_cast<double>(i) / apparatus.rate_hz - middle_s;
    ramp_ = transform(setup, ramp);
  }
  Transforms& sums = transforms_[number];
  sums.averages.resize(frequencies_hz_.size());
  sums.products.resize(frequencies_hz_.size());
  const double later_s = time_s - sums.times_s.mean;
  sums.times_s.add(time_s);
  const std::vector<Phasor> sweep = transform(setup, response);
  for (std::size_t i = 0; i < sweep.size(); ++i) {
    sums.averages[i].add(sweep[i]);
    sums.products[i] += later_s * (sweep[i] - sums.averages[i].mean());
  }
}

std::vector<Phasor> PulseTransfer::transform(const AnalysisSetup& setup,
                                             std::span<const double> trace) const {
  const double first_s =
      setup.apparatus.channel(kResponseChannel).skew_s - setup.condition(1).at("before_ms") / 1000;
  std::vector<Phasor> all;
  while (all.size() < frequencies_hz_.size()) {
    const auto results = transforms(trace, first_s, 1 / setup.apparatus.rate_hz,
                                    std::span(frequencies_hz_).subspan(all.size()));
    all.insert(all.end(), results.begin(), results.end());
  }
  all.resize(frequencies_hz_.size());
  return all;
}

Phasor PulseTransfer::corrected(int number, std::size_t frequency, const Spoilers& spoilers) const {
  return transforms_.at(number).averages[frequency].mean() -
         spoilers.drift_per_s * ramp_[frequency] -
         (frequency < spoilers.hum.size() ? spoilers.hum[frequency] : Phasor());
}

// A cell that runs down also slows, so each frequency changes at a rate of its own.
RunDown::Correction PulseTransfer::change_of(int number, std::size_t frequency,
                                             const Spoilers& spoilers) const {
  if (spoilers.run_down == nullptr) return {};
  const Transforms& sums = transforms_.at(number);
  const PhasorAverage& average = sums.averages[frequency];
  if (!spoilers.run_down->found() || average.n() < kFewestForRates ||
      !(*average.relative_se() < kLargestErrorForRates)) {
    return spoilers.run_down->correction(spoilers.size, RunDown::Rate(), {});
  }
  const Phasor rate = sums.products[frequency] / sums.times_s.squares / average.mean();
  const auto variance_of = [&](double se) {
    return se * se / std::norm(average.mean()) * static_cast<double>(average.n()) /
           sums.times_s.squares;
  };
  return spoilers.run_down->correction(spoilers.size,
                                       RunDown::Rate{rate.real(), variance_of(*average.size_se())},
                                       {rate.imag(), variance_of(*average.across_se())});
}

// Each amplitude counts by its square. Pulses of both signs thereby cancel each other's
// second-order distortion.
std::vector<BodeRow> PulseTransfer::curve(const AnalysisSetup& setup,
                                          const std::map<int, Spoilers>& conditions) const {
  std::vector<BodeRow> rows;
  for (std::size_t i = 0; i < frequencies_hz_.size(); ++i) {
    const double width_s = setup.condition(1).at("width_ms") / 1000;
    const double x = kPi * frequencies_hz_[i] * width_s;
    const Phasor unit_pulse = std::polar(width_s * std::sin(x) / x, -x);
    BodeRow row{{frequencies_hz_[i], 0}};
    double weights = 0;
    double size_variance = 0;
    double angle_variance = 0;
    // These are shared by the amplitudes, so they add up in full.
    double gain_error = 0;
    double angle_error = 0;
    double disturbance = 0;
    for (const auto& [number, spoilers] : conditions) {
      const Condition& condition = setup.condition(number);
      if (condition.find("blank_of") || !transforms_.contains(number)) continue;
      const double amplitude = condition.at("amplitude");
      const RunDown::Correction change = change_of(number, i, spoilers);
      const double weight = amplitude * change.factor;
      const PhasorAverage& response = transforms_.at(number).averages[i];
      Phasor mean = corrected(number, i, spoilers);
      double variance = std::norm(spoilers.drift_se * ramp_[i]);
      if (const auto blank =
              conditions.find(static_cast<int>(condition.find("blank_condition").value_or(0)));
          blank != conditions.end() && transforms_.contains(blank->first)) {
        mean -= corrected(blank->first, i, blank->second);
        variance += std::pow(transforms_.at(blank->first).averages[i].size_se().value_or(NAN), 2);
      }
      weights += amplitude * amplitude;
      row.n += response.n();
      row.point.response += weight * mean * std::polar(1.0, change.turn_rad);
      size_variance += weight * weight * (variance + std::pow(response.size_se().value_or(NAN), 2));
      angle_variance +=
          weight * weight * (variance + std::pow(response.across_se().value_or(NAN), 2));
      // Run-down that is not taken out is also what shows as a slow change of size.
      gain_error += std::abs(weight * mean) *
                    (change.factor == 1 ? std::max(change.relative_se, spoilers.relative_se)
                                        : std::hypot(change.relative_se, spoilers.relative_se));
      angle_error += std::abs(weight * mean) * change.turn_se_rad;
      // A tail that is cut off is a step, and pick-up is a pulse.
      disturbance += std::abs(weight) * std::hypot(spoilers.tail / (2 * kPi * frequencies_hz_[i]),
                                                   spoilers.pick_up * std::abs(unit_pulse));
    }
    if (weights == 0) return {};
    const double per_pulse = 1 / (weights * std::abs(unit_pulse));
    if (std::isfinite(size_variance)) {
      row.gain_se = std::sqrt(size_variance + gain_error * gain_error) * per_pulse;
      row.phase_se_deg = std::min(degrees(std::sqrt(angle_variance + angle_error * angle_error) /
                                          std::abs(row.point.response)),
                                  180.0);
    }
    row.point.response /= weights * unit_pulse;
    row.widen(disturbance * per_pulse / std::numbers::sqrt2);
    rows.push_back(row);
  }
  if (!setup.experiment.settings.has("frequencies_hz")) cut_at_noise(rows);
  return rows;
}

}  // namespace photorig

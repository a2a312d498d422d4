#include "host/methods/shared/averaging/pulse_shape.h"

#include <algorithm>
#include <numbers>
#include <numeric>

#include "host/numerics/dot.h"

namespace photorig {
namespace {

constexpr std::size_t kStretches = 50;

void normalise(std::vector<double>& direction) {
  const double length = std::sqrt(dot(direction, direction));
  for (double& part : direction) part = length > 1e-9 ? part / length : 0;
}

void take_out(std::vector<double>& from, std::span<const std::vector<double>> directions) {
  for (const std::vector<double>& direction : directions) {
    const double share = dot(from, direction);
    for (std::size_t i = 0; i < from.size(); ++i) from[i] -= share * direction[i];
  }
}

}  // namespace

double mean_of(std::span<const double> values) {
  return std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
}

double largest_of(std::span<const double> values) {
  double largest = 0;
  for (const double value : values) largest = std::max(largest, std::abs(value));
  return largest;
}

std::vector<double> stretch_means(std::span<const double> values, std::size_t count) {
  const std::size_t length = (values.size() + count - 1) / count;
  std::vector<double> means;
  for (std::size_t i = 0; length > 0 && i + length <= values.size(); i += length)
    means.push_back(mean_of(values.subspan(i, length)));
  return means;
}

void PulseShape::add(std::span<const double> response, std::size_t onset, double baseline,
                     double time_s) {
  const std::vector<double> stretches = stretch_means(response.subspan(onset), kStretches);
  const std::size_t size = stretches.size();
  if (n_ == 0) {
    mean_.resize(size);
    products_.resize(size * size);
    first_ = stretches;
    first_s_ = time_s;
    first_baseline_ = baseline;
  } else {
    later_.add(time_s, stretches);
  }
  last_s_ = time_s;
  last_baseline_ = baseline;
  // The first sweep that counts for size is measured against the mean of three before it.
  if (n_ >= 3 && dot(mean_, mean_) > 0)
    drift_.size.add(time_s, dot(stretches, mean_) / std::sqrt(dot(mean_, mean_)));
  drift_.baseline.add(time_s, baseline);
  const std::vector<double> before = mean_;
  ++n_;
  for (std::size_t i = 0; i < size; ++i)
    mean_[i] += (stretches[i] - mean_[i]) / static_cast<double>(n_);
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < size; ++j)
      products_[i * size + j] += (stretches[i] - before[i]) * (stretches[j] - mean_[j]);
  }
}

// Hum that slips against the sweeps would otherwise pass for a change of size.
std::vector<double> PulseShape::direction_of(std::span<const double> response,
                                             std::size_t onset) const {
  // A stretch that holds nearly a whole period averages the hum away.
  constexpr double kMostTurns = 0.8;
  std::vector<double> direction = stretch_means(response.subspan(onset), kStretches);
  const std::size_t length = (response.size() - onset + kStretches - 1) / kStretches;
  std::vector<std::vector<double>> hum;
  for (const double per_sample : hum_turns_) {
    const double turns = per_sample * static_cast<double>(length);
    if (turns > kMostTurns) continue;
    for (const double first : {0.0, 0.25}) {
      std::vector<double> wave(direction.size());
      for (std::size_t i = 0; i < wave.size(); ++i)
        wave[i] = std::sin(2 * std::numbers::pi * (first + turns * static_cast<double>(i)));
      take_out(wave, hum);
      normalise(wave);
      hum.push_back(std::move(wave));
    }
  }
  take_out(direction, hum);
  normalise(direction);
  return direction;
}

double PulseShape::peak() const { return largest_of(mean_); }

double PulseShape::baseline_change() const {
  return last_s_ > first_s_ ? (last_baseline_ - first_baseline_) / (last_s_ - first_s_) : 0;
}

double PulseShape::end_se() const {
  if (n_ < 2 || products_.empty()) return NAN;
  return std::sqrt(products_.back() / static_cast<double>(n_ * (n_ - 1)));
}

TimeCourse PulseShape::size(std::span<const double> response, std::size_t onset) const {
  if (n_ > 1) return TimeCourse(later_.along(direction_of(response, onset)));
  const TimedMean only{first_s_, first_size(response, onset)};
  return TimeCourse(std::span(&only, 1));
}

double PulseShape::first_size(std::span<const double> response, std::size_t onset) const {
  return dot(direction_of(response, onset), first_);
}

double PulseShape::variance_along(std::span<const double> direction) const {
  double sum = 0;
  for (std::size_t i = 0; i < direction.size(); ++i) {
    sum += direction[i] *
           dot(std::span(products_).subspan(i * direction.size(), direction.size()), direction);
  }
  return sum / static_cast<double>(n_ * (n_ - 1));
}

Diagnostic PulseShape::asymmetry(const PulseShape& up, const PulseShape& down) {
  std::vector<double> odd(up.mean_.size());
  for (std::size_t i = 0; i < odd.size(); ++i) odd[i] = up.mean_[i] - down.mean_[i];
  const double both = dot(odd, odd);
  Diagnostic result{"asymmetry", (dot(up.mean_, odd) + dot(down.mean_, odd)) / both};
  if (up.n_ > 1 && down.n_ > 1)
    result.se = std::sqrt(up.variance_along(odd) + down.variance_along(odd)) / both;
  return result;
}

}  // namespace photorig

// Running means and variances by Welford's method, which loses no digits to a large baseline.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace photorig {

struct Moments {
  std::int64_t n = 0;
  double mean = 0;
  double squares = 0;  // of the deviations from the mean

  void add(double value) {
    const double deviation = value - mean;
    mean += deviation / static_cast<double>(++n);
    squares += deviation * (value - mean);
  }
  // Divides by n - 1. None for a single value.
  std::optional<double> sd() const {
    if (n < 2) return std::nullopt;
    return std::sqrt(squares / static_cast<double>(n - 1));
  }
  std::optional<double> sem() const {
    if (n < 2) return std::nullopt;
    return *sd() / std::sqrt(static_cast<double>(n));
  }
  // Of offset + scale * value.
  Moments scaled(double scale, double offset) const {
    return {n, offset + scale * mean, scale * scale * squares};
  }
};

// Moments for every sample of a sweep.
class SweepAverage {
 public:
  // Reads `length` values, `stride` apart. The average is as long as the shortest sweep.
  // Value is std::uint16_t, std::int16_t, float or double.
  template <class Value>
  void add(const Value* values, std::size_t length, std::size_t stride = 1);

  std::size_t size() const { return mean_.size(); }
  Moments at(std::size_t sample) const { return {n_, mean_[sample], squares_[sample]}; }

 private:
  std::int64_t n_ = 0;
  std::vector<double> mean_;
  std::vector<double> squares_;
};

}  // namespace photorig

// Straight lines between measured points.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <span>

namespace photorig {

// y at `x`, for `xs` that rise or fall throughout. Beyond the ends, the end's value.
inline double interpolate(std::span<const double> xs, std::span<const double> ys, double x) {
  const auto after = xs.front() <= xs.back() ? std::ranges::upper_bound(xs, x)
                                             : std::ranges::upper_bound(xs, x, std::greater());
  if (after == xs.begin()) return ys.front();
  if (after == xs.end()) return ys.back();
  const auto i = static_cast<std::size_t>(after - xs.begin());
  return std::lerp(ys[i - 1], ys[i], (x - xs[i - 1]) / (xs[i] - xs[i - 1]));
}

inline bool rises(std::span<const double> values) {
  return std::ranges::adjacent_find(values, std::greater_equal()) == values.end();
}

inline bool falls(std::span<const double> values) {
  return std::ranges::adjacent_find(values, std::less_equal()) == values.end();
}

}  // namespace photorig

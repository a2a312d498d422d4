// Tops and crossings of a noisy trace, from a cubic through the samples about them. The largest
// sample itself is too large, and the first to pass a level too early.
#pragma once

#include <array>
#include <cstddef>
#include <span>

namespace photorig {

// With fewer samples to each side a cubic gains nothing, and the samples themselves are used.
inline constexpr std::size_t kLeastCubicReach = 3;

// The parts of the fourth and fifth degree in that stretch, which a cubic misses. White noise gives
// each its own standard deviation. A stretch that would pass an end of the trace is moved inwards.
std::array<double, 2> beyond_cubic(std::span<const double> trace, std::size_t centre,
                                   std::size_t reach);

// From the middle of three samples to the top of their parabola. 0 unless it is the highest.
double vertex_of(double before, double middle, double after);

struct TraceTop {
  double sample = 0;
  double value = 0;
};

// The maximum near `guess`, from `first` to `last` at most.
TraceTop top_near(std::span<const double> trace, std::size_t guess, std::size_t reach,
                  std::size_t first, std::size_t last);

// Where the trace passes `level`, near the place where it does so from `before` to the next sample.
double crossing_near(std::span<const double> trace, std::size_t before, std::size_t reach,
                     double level);

}  // namespace photorig

// What the plan of a flash scan and its analysis must agree on.
#pragma once

#include <span>
#include <vector>

namespace photorig {

// A condition's `scan_stage`.
namespace scan_stage {
inline constexpr double kScouting = 1;
inline constexpr double kSeries = 2;
inline constexpr double kSpectrum = 3;
}  // namespace scan_stage

struct SeriesFlash {
  double log_quanta;  // log k - density
  double peak;        // in the criteria's direction
};

// A series from dim to bright, up to where the response saturates and so stops telling the light.
std::span<const SeriesFlash> below_saturation(std::span<const SeriesFlash> series);

}  // namespace photorig

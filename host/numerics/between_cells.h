// Means whose unit is the cell, with the error taken from the differences between cells.
#pragma once

#include <optional>
#include <span>
#include <utility>

namespace photorig {

// A ratio is averaged as its logarithm. An axis is in degrees, and repeats every 180.
enum class Averaging { kPlain, kRatio, kAxis };

struct CellValue {
  double value = 0;
  std::optional<double> se;
};

// By DerSimonian and Laird's method.
struct RandomEffects {
  double variance = 0;  // between the cells' true values
  double mean = 0;
  double se = 0;
};

// The sd and the variance of a ratio are those of its logarithm to base 10.
struct CellMean {
  double mean = 0;
  double se = 0;
  double low = 0;  // of the 95% interval
  double high = 0;
  double sd = 0;
  std::optional<RandomEffects> weighed;  // if every cell has an error
  std::optional<double> resultant;       // of axes: 1 if all agree
};

// Of at least one cell. A ratio must be above 0.
double centre_of(std::span<const CellValue> cells, Averaging averaging);
// None from one cell, or from axes that have no common direction.
std::optional<CellMean> mean_between(std::span<const CellValue> cells, Averaging averaging);

// The same axis, within 90 degrees of another.
double axis_near(double axis_deg, double other_deg);

// The two neighbours between which the cells fall apart, if cells from one normal distribution
// would do so less than once in 100 times. Not for axes.
std::optional<std::pair<double, double>> gap_between(std::span<const CellValue> cells,
                                                     Averaging averaging);

}  // namespace photorig

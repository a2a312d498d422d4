// The expected values were computed with NumPy and SciPy, or are closed forms.
#include "host/numerics/between_cells.h"

#include <cmath>
#include <numbers>
#include <vector>

#include "tests/support/catch.h"

namespace photorig {
namespace {

std::vector<CellValue> cells_with(std::initializer_list<double> values) {
  std::vector<CellValue> cells;
  for (const double value : values) cells.push_back({value});
  return cells;
}

TEST_CASE("four precise cells that differ give a mean as unsure as their differences") {
  const std::vector<CellValue> cells = {{538, 0.3}, {541, 0.5}, {545, 0.4}, {536, 0.3}};
  const CellMean mean = mean_between(cells, Averaging::kPlain).value();
  CHECK(mean.mean == Approx(540).margin(1e-9));
  CHECK(mean.se == Approx(1.958).margin(5e-4));
  CHECK(mean.high - mean.mean == Approx(6.231).margin(5e-4));
  CHECK(mean.mean - mean.low == Approx(6.231).margin(5e-4));
  CHECK(mean.weighed.value().variance == Approx(15.064).margin(5e-4));
  CHECK(mean.weighed.value().mean == Approx(539.99).margin(5e-3));
  CHECK(mean.weighed.value().se == Approx(1.950).margin(5e-4));
  CHECK_FALSE(gap_between(cells, Averaging::kPlain));
}

TEST_CASE("cells that agree within their own errors have no variance between them") {
  const std::vector<CellValue> cells = {{10.1, 1}, {9.9, 1}, {10, 1}, {10, 1}};
  const RandomEffects weighed = mean_between(cells, Averaging::kPlain).value().weighed.value();
  CHECK(weighed.variance == 0);
  CHECK(weighed.se == Approx(0.5));
}

TEST_CASE("one cell has no error between cells") {
  for (const Averaging averaging : {Averaging::kPlain, Averaging::kRatio, Averaging::kAxis})
    CHECK_FALSE(mean_between(cells_with({6}), averaging));
}

TEST_CASE("ratios are averaged as logarithms") {
  const CellMean mean = mean_between(cells_with({2, 4, 8}), Averaging::kRatio).value();
  CHECK(mean.mean == Approx(4));
  CHECK(mean.se == Approx(4 * std::numbers::ln2 / std::numbers::sqrt3));
  const double factor = std::exp2(4.302653 / std::numbers::sqrt3);
  CHECK(mean.low == Approx(4 / factor));
  CHECK(mean.high == Approx(4 * factor));
}

TEST_CASE("axes on both sides of 180 degrees have their mean between them") {
  const CellMean mean = mean_between(cells_with({170, 10, 175, 15}), Averaging::kAxis).value();
  CHECK(mean.mean == Approx(2.5));
  CHECK(mean.resultant.value() == Approx(0.93612).margin(5e-6));
  // They lie 7.5 and 12.5 degrees to each side.
  CHECK(mean.sd == Approx(std::sqrt((2 * 7.5 * 7.5 + 2 * 12.5 * 12.5) / 3)));
  CHECK(centre_of(cells_with({170, 0}), Averaging::kAxis) == Approx(175));
}

TEST_CASE("axes at right angles, or all round, have no mean") {
  CHECK_FALSE(mean_between(cells_with({0, 90}), Averaging::kAxis));
  CHECK_FALSE(mean_between(cells_with({0, 90, 0}), Averaging::kAxis));
  CHECK_FALSE(mean_between(cells_with({0, 90, 0, 90, 0, 90, 0, 90, 0}), Averaging::kAxis));
  CHECK_FALSE(mean_between(cells_with({0, 22, 47, 70, 85, 110, 140, 155}), Averaging::kAxis));
}

TEST_CASE("cells of the dorsal rim stand apart from those of the main retina") {
  const auto gap = gap_between(cells_with({1.4, 9, 1.5, 11, 1.7, 10, 1.3}), Averaging::kRatio);
  CHECK(gap == std::pair(1.7, 9.0));
}

}  // namespace
}  // namespace photorig

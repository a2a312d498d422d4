// The stretch of an experiment in which a cell's responses neither grow nor decline.
#pragma once

#include <cstddef>
#include <optional>
#include <span>

namespace photorig {

struct StablePeriod {
  std::size_t first = 0;
  std::size_t count = 0;
};

// All of `sizes`, unless they plainly change. Then, of the stretches that show no change, the one
// with the largest total: a dead cell is steady too. None if there is no such stretch.
std::optional<StablePeriod> stable_period(std::span<const double> sizes);

}  // namespace photorig

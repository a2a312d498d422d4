// The scalar product of two vectors of one length.
#pragma once

#include <numeric>
#include <span>

namespace photorig {

inline double dot(std::span<const double> a, std::span<const double> b) {
  return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0);
}

}  // namespace photorig

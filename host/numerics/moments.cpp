#include "host/numerics/moments.h"

#include <type_traits>

#include "host/numerics/widest_vectors.h"

namespace photorig {
namespace {

template <std::size_t kStride>
using Fixed = std::integral_constant<std::size_t, kStride>;

// At -O2 the compiler uses vector instructions only for a loop whose length it knows. They round as
// the scalar ones do, so the result is the same on every processor.
template <class Value, class Stride>
[[gnu::always_inline]] inline void update(const Value* __restrict values, Stride stride,
                                          double* __restrict mean, double* __restrict squares,
                                          std::size_t length, double weight) {
  constexpr std::size_t kBlock = 32;
  const auto step = [&](std::size_t i) {
    const auto value = static_cast<double>(values[i * stride]);
    const double deviation = value - mean[i];
    mean[i] += deviation * weight;
    squares[i] += deviation * (value - mean[i]);
  };
  std::size_t done = 0;
  for (; done + kBlock <= length; done += kBlock) {
    for (std::size_t i = 0; i < kBlock; ++i) step(done + i);
  }
  for (; done < length; ++done) step(done);
}

}  // namespace

template <class Value>
void SweepAverage::add(const Value* values, std::size_t length, std::size_t stride) {
  if (n_ == 0) {
    mean_.assign(length, 0);
    squares_.assign(length, 0);
  } else if (length < mean_.size()) {
    mean_.resize(length);
    squares_.resize(length);
  }
  const double weight = 1 / static_cast<double>(++n_);
  const auto update_by = [&](auto step) {
    in_widest_vectors<update<Value, decltype(step)>>(values, step, mean_.data(), squares_.data(),
                                                     mean_.size(), weight);
  };
  if (stride == 1) return update_by(Fixed<1>());
  update_by(stride);
}

template void SweepAverage::add(const std::uint16_t*, std::size_t, std::size_t);
template void SweepAverage::add(const std::int16_t*, std::size_t, std::size_t);
template void SweepAverage::add(const float*, std::size_t, std::size_t);
template void SweepAverage::add(const double*, std::size_t, std::size_t);

}  // namespace photorig

#include "host/methods/models/bumps/bump_scatter.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/methods/shared/averaging/pulse_shape.h"

namespace photorig {
namespace {

// The size of a bump of unit height that starts at `start_s`.
double bump_size(const Ensemble& ensemble, const Trace& pattern, const BumpShape& shape,
                 double start_s) {
  const double scale = shape.duration_s() / shape.tau_s / std::tgamma(shape.n + 1);
  const double first = std::ceil((start_s - ensemble.start_s) / ensemble.interval_s);
  double size = 0;
  for (auto i = static_cast<std::size_t>(std::max(first, 0.0)); i < pattern.size(); ++i) {
    const double x = std::max(ensemble.time_s(i) - start_s, 0.0) / shape.tau_s;
    if (x > 2 * shape.n + 12) break;
    size += pattern[i] * scale * std::pow(x, shape.n) * std::exp(-x);
  }
  return size;
}

}  // namespace

ResponseScatter::ResponseScatter(const Ensemble& ensemble, const MeanAndVariance& response,
                                 const BumpShape& shape, const BumpCourse& course) {
  Trace pattern = response.mean;
  const double level = mean_of(pattern);
  for (double& value : pattern) value -= level;
  const auto project = [&](const Trace& trace) {
    return std::inner_product(pattern.begin(), pattern.end(), trace.begin(), 0.0);
  };
  for (const Trace& sweep : ensemble.sweeps) sizes_.push_back(project(sweep));
  const double step_s = (course.times_s.back() - course.times_s.front()) /
                        static_cast<double>(std::max<std::size_t>(course.times_s.size(), 2) - 1);
  for (const double time_s : course.times_s) {
    // Exponential heights have a mean square of twice their squared mean.
    weights_.push_back(2 * step_s * std::pow(bump_size(ensemble, pattern, shape, time_s), 2));
  }
  // As if all the noise at the sweeps' end were spontaneous bumps, which errs on the quiet side.
  const double dark = mean_of(std::span(response.variance).last(pattern.size() / 10));
  dark_variance_ = dark * shape.duration_s() / ensemble.interval_s * project(pattern);
}

double ResponseScatter::log_excess(Subset subset, const BumpCourse& course) const {
  Moments sizes;
  for (const std::size_t sweep : subset) sizes.add(sizes_[sweep]);
  double expected = 0;
  for (std::size_t i = 0; i < weights_.size(); ++i) {
    if (std::isnan(course.height[i])) continue;
    expected += weights_[i] * course.rate_per_s[i] * course.height[i] * course.height[i];
  }
  const double measured = sizes.squares / static_cast<double>(sizes.n - 1);
  return std::log(measured / (measured > expected ? expected + dark_variance_ : expected));
}

}  // namespace photorig

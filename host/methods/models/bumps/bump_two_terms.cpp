// The paper's way to lambda(t) and h(t): two terms of each inverse filter (eqs. 20 and 21).
#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/methods/models/bumps/bump_course.h"
#include "host/numerics/moments.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr double kTrustedShare = 0.1;
// The paper's samples were 5 ms apart, for a tau of 22 ms. Faster ones are averaged down to that.
constexpr double kSamplesPerTau = 4;

Trace block_means(const Trace& trace, std::size_t block) {
  Trace means(trace.size() / block);
  for (std::size_t i = 0; i < means.size() * block; ++i) {
    means[i / block] += trace[i] / static_cast<double>(block);
  }
  return means;
}

// (y + lead dy/dt) / scale, with the slope of a parabola through five points.
Trace two_terms(const Trace& y, double lead_samples, double scale) {
  Trace terms(y.size());
  for (std::size_t i = 2; i + 2 < y.size(); ++i) {
    const double slope = (2 * (y[i + 2] - y[i - 2]) + y[i + 1] - y[i - 1]) / 10;
    terms[i] = (y[i] + lead_samples * slope) / scale;
  }
  return terms;
}

struct Products {
  Trace rate_height;
  Trace rate_height_squared;
  double area = 0;
};

Products products_of(const Ensemble& ensemble, Subset subset, const BumpShape& shape,
                     std::size_t block) {
  const auto [mean, variance] = mean_and_variance(ensemble.sweeps, subset);
  const double tau_samples = shape.tau_s / ensemble.interval_s / static_cast<double>(block);
  return {two_terms(block_means(mean, block), (shape.n + 1) * tau_samples, shape.duration_s()),
          two_terms(block_means(variance, block), (shape.n + 0.5) * tau_samples,
                    2 * shape.duration_s()),
          std::accumulate(mean.begin(), mean.end(), 0.0) * ensemble.interval_s};
}

}  // namespace

MeanAndVariance mean_and_variance(const std::vector<Trace>& sweeps, Subset subset) {
  SweepAverage average;
  for (const std::size_t sweep : subset) average.add(sweeps[sweep].data(), sweeps[sweep].size());
  MeanAndVariance result;
  for (std::size_t i = 0; i < average.size(); ++i) {
    const Moments moments = average.at(i);
    result.mean.push_back(moments.mean);
    result.variance.push_back(moments.squares / static_cast<double>(moments.n - 1));
  }
  return result;
}

CourseOfSubset two_term_course(const Ensemble& ensemble, Subset all, const BumpShape& shape) {
  const auto block =
      static_cast<std::size_t>(std::max(shape.tau_s / kSamplesPerTau / ensemble.interval_s, 1.0));
  const Products whole = products_of(ensemble, all, shape, block);
  const Trace& a = whole.rate_height;
  const Trace& b = whole.rate_height_squared;
  const double least_a = kTrustedShare * std::ranges::max(a);
  const double least_b = kTrustedShare * std::ranges::max(b);
  const auto trusted = [&](std::size_t i) { return a[i] > least_a && b[i] > least_b; };
  auto first = static_cast<std::size_t>(std::ranges::max_element(b) - b.begin());
  if (!trusted(first)) throw InputError("the variance does not rise with the mean response");
  std::size_t last = first;
  while (trusted(first - 1)) --first;
  while (trusted(last + 1)) ++last;

  return [&ensemble, block, first, last](Subset subset, const BumpShape& each_shape) {
    const Products products = products_of(ensemble, subset, each_shape, block);
    const double step_s = ensemble.interval_s * static_cast<double>(block);
    BumpCourse course{.area = products.area};
    for (std::size_t i = 0; i < products.rate_height.size(); ++i) {
      // The authors extrapolated by hand. Here the last trusted height stands for those beyond.
      const std::size_t near = std::clamp(i, first, last);
      const double height = products.rate_height_squared[near] / products.rate_height[near];
      course.times_s.push_back(ensemble.time_s(i * block) + (step_s - ensemble.interval_s) / 2);
      course.height.push_back(near == i ? height : NAN);
      course.rate_per_s.push_back(products.rate_height[i] / height);
      course.count += course.rate_per_s.back() * step_s;
    }
    return course;
  };
}

}  // namespace photorig

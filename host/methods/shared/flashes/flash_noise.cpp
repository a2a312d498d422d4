#include "host/methods/shared/flashes/flash_noise.h"

#include <algorithm>
#include <array>
#include <map>
#include <numbers>
#include <set>

namespace photorig {
namespace {

// Beyond this many, repeats that followed each other are taken together.
constexpr std::size_t kMostValues = 80;
constexpr std::size_t kFewestRepeats = 4;

struct Likely {
  double variance;
  double prior;
};
// Of the gain from flash to flash, on the curve's steepest part and over that of the baseline.
constexpr std::array kGainNoise = {Likely{0, 0.25}, Likely{2, 0.35}, Likely{10, 0.2},
                                   Likely{60, 0.1}, Likely{400, 0.1}};
// The others are over both of those together.
constexpr std::array kQuickWander = {Likely{0.5, 0.2}, Likely{3, 0.1}};
constexpr std::array kSlowWander = {Likely{0.3, 0.15}, Likely{2, 0.1}};
constexpr double kNoWanderPrior = 0.45;
constexpr double kQuickWanderS = 1;
constexpr std::array kMisses = {Likely{0, 0.6}, Likely{0.3, 0.2}, Likely{2, 0.12},
                                Likely{15, 0.08}};

using Group = std::vector<std::size_t>;

std::vector<Group> groups_of(std::span<const FlashPoint> points) {
  const std::size_t most = (points.size() + kMostValues - 1) / kMostValues;
  std::vector<Group> groups;
  std::map<std::size_t, std::size_t> latest;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const auto found = latest.find(points[i].setting);
    if (found == latest.end() || groups[found->second].size() == most) {
      latest[points[i].setting] = groups.size();
      groups.emplace_back();
    }
    groups[latest.at(points[i].setting)].push_back(i);
  }
  return groups;
}

template <class Value>
double mean_over(const Group& group, const Value& value) {
  double sum = 0;
  for (const std::size_t i : group) sum += value(i);
  return sum / static_cast<double>(group.size());
}

std::vector<NoiseKind> kinds_of(std::span<const FlashPoint> points, std::span<const Group> groups,
                                std::span<const double> slopes, bool may_miss) {
  const std::size_t size = groups.size();
  const double steepest = std::max(std::ranges::max(slopes), 1e-300);
  const double slow_s = std::max((points.back().time_s - points.front().time_s) / 4, kQuickWanderS);
  std::vector<double> felt(size);
  std::vector<double> times_s(size);
  for (std::size_t i = 0; i < size; ++i) {
    felt[i] = mean_over(groups[i], [&](std::size_t k) { return slopes[k] / steepest; });
    times_s[i] = mean_over(groups[i], [&](std::size_t k) { return points[k].time_s; });
  }
  Covariance quick(size);
  Covariance slow(size);
  Covariance shared(size);
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < size; ++j) {
      const double both = felt[i] * felt[j];
      const double apart_s = std::abs(times_s[i] - times_s[j]);
      quick.at(i, j) = both * std::exp(-apart_s / kQuickWanderS);
      slow.at(i, j) = both * std::exp(-apart_s / slow_s);
      if (points[groups[i][0]].setting == points[groups[j][0]].setting) shared.at(i, j) = both;
    }
  }
  std::vector<std::pair<const Covariance*, Likely>> wanders = {{&quick, {0, kNoWanderPrior}}};
  for (const Likely& each : kQuickWander) wanders.emplace_back(&quick, each);
  for (const Likely& each : kSlowWander) wanders.emplace_back(&slow, each);

  std::vector<NoiseKind> kinds;
  std::vector<double> variances(size);
  for (const Likely& gain : kGainNoise) {
    for (std::size_t i = 0; i < size; ++i) {
      variances[i] =
          (1 + gain.variance * felt[i] * felt[i]) / static_cast<double>(groups[i].size());
    }
    for (const auto& [course, wander] : wanders) {
      for (const Likely& miss : std::span(kMisses).first(may_miss ? kMisses.size() : 1)) {
        kinds.push_back(
            {Covariance::of_independent(variances), gain.prior * wander.prior * miss.prior});
        kinds.back().covariance.add(*course, wander.variance * (1 + gain.variance));
        kinds.back().covariance.add(shared, miss.variance * (1 + gain.variance));
      }
    }
  }
  return kinds;
}

}  // namespace

std::optional<LeastSquares> plain_squares(const Residuals& misses, std::size_t count,
                                          std::vector<double> start, std::size_t iterations) {
  constexpr double kAway = 20;
  std::vector<double> own(start.size());
  const auto shifted = [&](std::span<const double> parameters, std::span<double> out) {
    std::ranges::transform(parameters, own.begin(), [](double each) { return each - kAway; });
    misses(own, out);
  };
  for (double& each : start) each += kAway;
  std::optional<LeastSquares> fit = least_squares(shifted, count, std::move(start), iterations);
  if (!fit) return fit;
  for (double& each : fit->parameters) each -= kAway;
  return fit;
}

NoiseWeighedFit weigh_flashes(std::span<const FlashPoint> points, const SizeMisses& misses,
                              std::vector<double> start, std::span<const double> slopes,
                              bool may_miss) {
  const std::vector<Group> groups = groups_of(points);
  std::vector<double> single(points.size());
  const auto pooled_misses = [&](std::span<const double> parameters, std::span<double> out) {
    misses(parameters, single);
    for (std::size_t i = 0; i < out.size(); ++i)
      out[i] = mean_over(groups[i], [&](std::size_t k) { return single[k]; });
  };
  return {pooled_misses, std::move(start), {kinds_of(points, groups, slopes, may_miss)}};
}

SteadyChange::SteadyChange(std::span<const FlashPoint> points, bool wanted) {
  if (points.empty()) return;
  std::set<std::size_t> seen;
  std::size_t returns = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (!seen.insert(points[i].setting).second && points[i].setting != points[i - 1].setting)
      ++returns;
  }
  duration_s_ = points.back().time_s - points.front().time_s;
  middle_s_ = points.front().time_s + duration_s_ / 2;
  fitted_ = wanted && returns >= kFewestRepeats && duration_s_ > 0;
}

std::optional<Estimate> SteadyChange::rate(const NoiseWeighedFit& fit) const {
  if (!fitted_) return std::nullopt;
  return fit.estimate("run_down", "log_per_min", fit.parameters().size() - 1,
                      60 / std::numbers::ln10 / duration_s_);
}

}  // namespace photorig

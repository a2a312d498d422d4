#include "host/methods/shared/measures/averaged_response.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace photorig {
namespace {

constexpr std::size_t kMostGroupSamples = 8192;
// Of a sample. Times that were read from text are rounded.
constexpr double kTimeSlack = 1e-3;
constexpr std::size_t kFewestForTrend = 4;

void merge(SweepGroup& group, const SweepGroup& more) {
  group.n += more.n;
  const double share = static_cast<double>(more.n) / static_cast<double>(group.n);
  group.mean.resize(std::min(group.mean.size(), more.mean.size()));
  for (std::size_t i = 0; i < group.mean.size(); ++i)
    group.mean[i] += share * (more.mean[i] - group.mean[i]);
}

}  // namespace

std::size_t AveragedResponse::first_from(double ms) const {
  return static_cast<std::size_t>(
      std::clamp(std::ceil(sample_at(ms) - kTimeSlack), 0.0, static_cast<double>(mean.size())));
}

void AveragedResponse::average(std::span<const SweepGroup> groups, bool steady_change) {
  SweepGroup all = groups.front();
  for (const SweepGroup& group : groups.subspan(1)) merge(all, group);
  n = all.n;
  mean = std::move(all.mean);
  deviations.clear();
  if (groups.size() < 2) return;

  const auto total = static_cast<double>(n);
  const bool has_trend = steady_change && groups.size() >= kFewestForTrend;
  freedom = static_cast<double>(groups.size()) - (has_trend ? 2 : 1);
  std::vector<double> places;  // in sweeps from the middle one
  std::vector<double> trend(mean.size());
  double before = 0;
  double squares = 0;
  for (const SweepGroup& group : groups) {
    const auto count = static_cast<double>(group.n);
    const double place = places.emplace_back(before + count / 2 - total / 2);
    before += count;
    squares += count * place * place;
    for (std::size_t i = 0; has_trend && i < mean.size(); ++i)
      trend[i] += count * place * (group.mean[i] - mean[i]);
  }
  for (std::size_t g = 0; g < groups.size(); ++g) {
    const double scale = std::sqrt(static_cast<double>(groups[g].n) *
                                   static_cast<double>(groups.size()) / (freedom * total));
    std::vector<double>& deviation = deviations.emplace_back(mean.size());
    for (std::size_t i = 0; i < mean.size(); ++i)
      deviation[i] = scale * (groups[g].mean[i] - mean[i] - places[g] * trend[i] / squares);
  }
}

void AveragedResponse::add_errors_of(const AveragedResponse& other) {
  if (other.deviations.empty() || other.mean.size() != mean.size()) return;
  const std::size_t count = other.deviations.size();
  for (std::size_t g = 0; g < deviations.size(); ++g) {
    // Where they have to be used again, the other sign keeps the two apart.
    const double sign = g / count % 2 == 0 ? 1 : -1;
    for (std::size_t i = 0; i < mean.size(); ++i)
      deviations[g][i] += sign * other.deviations[g % count][i];
  }
}

std::vector<double> SweepGroups::condensed(std::span<const double> sweep) const {
  if (stride_ == 1) return {sweep.begin(), sweep.end()};
  std::vector<double> means(sweep.size() / stride_);
  for (std::size_t i = 0; i < means.size(); ++i) {
    const auto stretch = sweep.subspan(i * stride_, stride_);
    means[i] = std::reduce(stretch.begin(), stretch.end()) / static_cast<double>(stride_);
  }
  return means;
}

void SweepGroups::add(std::span<const double> sweep) {
  if (groups_.empty())
    stride_ = (std::max<std::size_t>(sweep.size(), 1) - 1) / kMostGroupSamples + 1;
  SweepGroup alone{1, condensed(sweep)};
  if (!groups_.empty() && groups_.back().n < full_) return merge(groups_.back(), alone);
  if (groups_.size() == kMostSweepGroups) {
    for (std::size_t i = 0; i < kMostSweepGroups / 2; ++i) {
      merge(groups_[2 * i], groups_[2 * i + 1]);
      if (i > 0) groups_[i] = std::move(groups_[2 * i]);
    }
    groups_.resize(kMostSweepGroups / 2);
    full_ *= 2;
  }
  groups_.push_back(std::move(alone));
}

}  // namespace photorig

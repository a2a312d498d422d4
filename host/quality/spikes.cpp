#include "host/quality/spikes.h"

#include <gsl/gsl_statistics_double.h>

#include <algorithm>
#include <cmath>

namespace photorig {
namespace {

constexpr double kReachS = 0.0025;
// Of the median change over one reach, which is two thirds of its standard deviation.
constexpr double kLeastHeight = 9;
constexpr std::size_t kChangesForMedian = 128;
constexpr std::size_t kNearbyReaches = 12;
// At twice the reach a parabola has fallen four times as far, and a spike no further.
constexpr double kMostFurtherFall = 1.6;

double median_change(std::span<const double> values, std::size_t reach) {
  std::vector<double> changes;
  const std::size_t stride = values.size() / kChangesForMedian + 1;
  for (std::size_t i = reach; i < values.size(); i += stride)
    changes.push_back(std::abs(values[i] - values[i - reach]));
  return gsl_stats_median(changes.data(), 1, changes.size());
}

}  // namespace

std::vector<SpikeSpan> find_spikes(std::span<const double> values, double rate_hz,
                                   double resolution) {
  const auto reach = static_cast<std::size_t>(std::max(std::round(kReachS * rate_hz), 1.0));
  if (values.size() <= 4 * reach) return {};
  const auto least_height = [&](std::span<const double> part) {
    return kLeastHeight * std::max(median_change(part, reach), resolution);
  };
  // Near an end, the last sample stands in for those beyond it.
  const auto before = [](std::size_t i, std::size_t by) { return i - std::min(i, by); };
  const auto after = [&](std::size_t i, std::size_t by) {
    return std::min(i + by, values.size() - 1);
  };
  const auto height = [&](std::size_t i, std::size_t by) {
    return values[i] - (values[before(i, by)] + values[after(i, by)]) / 2;
  };
  const double least = least_height(values);
  std::vector<SpikeSpan> spikes;
  for (std::size_t i = reach; i + reach < values.size(); ++i) {
    const double rise = values[i] - values[i - reach];
    if (std::abs(rise) <= least) continue;
    const double fall = values[i] - values[i + reach];
    if (std::abs(fall) <= least || rise * fall < 0) continue;
    std::size_t top = i;
    for (std::size_t j = i; j <= i + reach; ++j) {
      if ((values[j] - values[top]) * rise > 0) top = j;
    }
    const double near = height(top, reach);
    const double further = height(top, 2 * reach) / near;
    // The trough between two spikes is not one, nor is noise that the light has raised.
    if (further < 1 / kMostFurtherFall || further > kMostFurtherFall) continue;
    const std::size_t from = before(top, kNearbyReaches * reach);
    if (std::abs(near) <=
        least_height(values.subspan(from, after(top, kNearbyReaches * reach) - from + 1))) {
      continue;
    }
    const std::size_t margin = (3 * reach + 1) / 2;
    spikes.push_back({before(top, margin), after(top, margin), near});
    i = spikes.back().after;
  }
  return spikes;
}

void bridge(std::span<double> values, const SpikeSpan& spike) {
  const double step = (values[spike.after] - values[spike.before]) /
                      static_cast<double>(spike.after - spike.before);
  for (std::size_t i = spike.before + 1; i < spike.after; ++i) values[i] = values[i - 1] + step;
}

}  // namespace photorig

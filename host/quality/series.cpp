#include "host/quality/series.h"

#include <algorithm>
#include <functional>
#include <numeric>

namespace photorig {
namespace {

constexpr std::size_t kMostBins = 64;

}  // namespace

void SweepSeries::add(double time_s, std::span<const double> values) {
  const auto join = [](Bin& bin, double count, double times_s, std::span<const double> sums) {
    bin.count += count;
    bin.times_s += times_s;
    std::ranges::transform(bin.sums, sums, bin.sums.begin(), std::plus());
  };
  if (bins_.size() == kMostBins && bins_.back().count == full_count_) {
    for (std::size_t i = 0; i < kMostBins / 2; ++i) {
      const Bin& second = bins_[2 * i + 1];
      join(bins_[2 * i], second.count, second.times_s, second.sums);
      std::swap(bins_[i], bins_[2 * i]);
    }
    bins_.resize(kMostBins / 2);
    full_count_ *= 2;
  }
  if (bins_.empty() || bins_.back().count == full_count_)
    bins_.push_back({0, 0, std::vector<double>(values.size())});
  join(bins_.back(), 1, time_s, values);
}

std::vector<TimedMean> SweepSeries::along(std::span<const double> direction) const {
  std::vector<TimedMean> means;
  means.reserve(bins_.size());
  for (const Bin& bin : bins_) {
    const double sum =
        std::inner_product(direction.begin(), direction.end(), bin.sums.begin(), 0.0);
    means.push_back({bin.times_s / bin.count, sum / bin.count, bin.count});
  }
  return means;
}

std::vector<TimedMean> SweepSeries::of(std::size_t index) const {
  std::vector<double> direction(index + 1);
  direction.back() = 1;
  return along(direction);
}

TimeCourse::TimeCourse(std::span<const TimedMean> series) {
  if (series.empty()) return;
  double count = 0;
  for (const TimedMean& each : series) count += each.count;
  for (const TimedMean& each : series) {
    mean += each.value * each.count / count;
    middle_s += each.time_s * each.count / count;
  }
  for (const TimedMean& each : series)
    time_variance += std::pow(each.time_s - middle_s, 2) * each.count / count;

  // A last bin that is not yet full would seem noisier than the rest.
  if (series.back().count < series.front().count) series = series.first(series.size() - 1);
  const auto bins = static_cast<double>(series.size());
  const double share = bins * series.front().count / count;
  double centre_s = 0;
  for (const TimedMean& each : series) centre_s += each.time_s / bins;
  std::vector<double> values;
  std::vector<std::vector<double>> columns = {std::vector<double>(series.size(), 1 / bins), {}};
  for (const TimedMean& each : series) {
    values.push_back(each.value - mean);
    columns[1].push_back(each.time_s - centre_s);
  }
  const NoiseFit level(values, std::span(columns).first(1));
  freedom = level.degrees_of_freedom();
  if (freedom < 1) return;
  se = std::sqrt(share * level.variance_of(columns[0]));
  independent_se =
      std::sqrt(share * std::inner_product(values.begin(), values.end(), values.begin(), 0.0) /
                freedom / bins);
  se_if_slow = std::sqrt(share * level.variance_with_slow(columns[0]));
  se = std::max(se, level.correlated() ? independent_se : 0);

  const double squares =
      std::inner_product(columns[1].begin(), columns[1].end(), columns[1].begin(), 0.0);
  if (!(squares > 0)) return;
  for (double& weight : columns[1]) weight /= squares;
  slope = std::inner_product(values.begin(), values.end(), columns[1].begin(), 0.0);
  const NoiseFit line(values, columns);
  slope_se = std::sqrt(line.cautious_variance_of(columns[1]));
  se_about_line = std::sqrt(share * line.variance_of(columns[0]));
  se_about_line_if_slow = std::sqrt(share * line.variance_with_slow(columns[0]));
  double left = 0;
  for (std::size_t i = 0; i < values.size(); ++i)
    left += std::pow(values[i] - slope * (series[i].time_s - centre_s), 2);
  const double offset = std::reduce(values.begin(), values.end()) / bins;
  if (freedom < 2) return;
  independent_se_about_line =
      std::sqrt(share * std::max(left - bins * offset * offset, 0.0) / (freedom - 1) / bins);
  if (freedom < 3) return;
  slow_odds = line.odds();
  step_s_ = (series.back().time_s - series.front().time_s) / (bins - 1);
  slow_.assign(line.slow().begin(), line.slow().end());
  white_ = line.autocovariance(0);
  for (const NoiseFit::Slow& part : slow_) white_ -= part.variance;
}

double TimeCourse::variance_over(double duration_s) const {
  double variance = white_ * step_s_ / duration_s;
  for (const NoiseFit::Slow& part : slow_) {
    const double times = -std::log(part.correlation) * duration_s / step_s_;
    variance += part.variance * 2 * (times + std::expm1(-times)) / (times * times);
  }
  return variance;
}

}  // namespace photorig

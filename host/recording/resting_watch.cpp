#include "host/recording/resting_watch.h"

#include <gsl/gsl_statistics_double.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "host/recording/sweep.h"

namespace photorig {
namespace {

constexpr double kBinS = 0.25;
constexpr std::ptrdiff_t kRestingBins = 4;
// For the response to the last light to die away.
constexpr double kRecoveryS = 0.5;
constexpr double kMemoryS = 60;
constexpr double kShortestDriftS = 10;

// Medians, so that a bump or a spike is not taken for the resting value.
template <class Iterator, class Member>
double median(Iterator from, const Iterator& to, Member member) {
  std::vector<double> values;
  for (; from != to; ++from) values.push_back((*from).*member);
  return gsl_stats_median(values.data(), 1, values.size());
}

}  // namespace

void RestingWatch::add(const Apparatus& apparatus, std::span<const std::uint16_t> codes,
                       bool dark) {
  const std::size_t channels = apparatus.channels.size();
  const auto count = static_cast<std::int64_t>(codes.size() / channels);
  now_s_ += apparatus.seconds(count);
  if (is_clipped(codes, apparatus)) clipped_s_ = now_s_;
  while (!rests_.empty() && now_s_ - rests_.front().time_s > kMemoryS) rests_.pop_front();
  if (!dark) lit_s_ = now_s_;
  if (now_s_ - lit_s_ < kRecoveryS) {
    code_sum_ = 0;
    code_count_ = 0;
    return;
  }
  for (std::size_t i = kResponseChannel; i < codes.size(); i += channels) code_sum_ += codes[i];
  code_count_ += count;
  if (apparatus.seconds(code_count_) < kBinS) return;
  const double mean = std::exchange(code_sum_, 0) / static_cast<double>(code_count_);
  code_count_ = 0;
  rests_.push_back({now_s_, apparatus.channel(kResponseChannel).value(mean)});
  latest_rest_ = rests_.back().value;
}

std::optional<double> RestingWatch::resting() const {
  if (rests_.empty()) return std::nullopt;
  return median(rests_.end() - std::min(kRestingBins, std::ssize(rests_)), rests_.end(),
                &Rest::value);
}

std::optional<double> RestingWatch::drift_per_min() const {
  if (rests_.empty() || rests_.back().time_s - rests_.front().time_s < kShortestDriftS) {
    return std::nullopt;
  }
  const auto middle = rests_.begin() + std::ssize(rests_) / 2;
  const auto change = [&](auto member) {
    return median(middle, rests_.end(), member) - median(rests_.begin(), middle, member);
  };
  return 60 * change(&Rest::value) / change(&Rest::time_s);
}

}  // namespace photorig

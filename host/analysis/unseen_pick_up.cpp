#include "host/analysis/unseen_pick_up.h"

#include <algorithm>

namespace photorig {
namespace {

constexpr double kLagS = 0.01;
constexpr std::size_t kMostPlaces = 64;
// By then the noise is known to a few percent.
constexpr double kEnough = 4000;

}  // namespace

void UnseenPickUp::add(std::span<const double> response, const SweepAverage& average,
                       double rate_hz) {
  const auto lag = static_cast<std::size_t>(std::lround(kLagS * rate_hz));
  const std::size_t length = std::min(response.size(), average.size());
  if (count_ > kEnough || lag < 2 || length < lag + 2 || average.at(0).n < 2) return;
  const auto n = static_cast<double>(average.at(0).n);
  const auto departure = [&](std::size_t i) { return response[i] - average.at(i).mean; };
  const auto slope = [&](std::size_t i) { return average.at(i + 1).mean - average.at(i).mean; };
  for (std::size_t i = 0; i + lag + 1 < length; i += std::max(lag, length / kMostPlaces)) {
    ++count_;
    over_10_ms_ += std::pow(departure(i + lag) - departure(i), 2) * n / (n - 1);
    // Cycles begin up to half a sample early or late, which is no noise.
    over_a_sample_ += std::pow(departure(i + 1) - departure(i), 2) * n / (n - 1) +
                      std::pow(slope(i + lag) - slope(i), 2) / 6;
  }
}

double UnseenPickUp::at_full_drive(double hum_rms) const {
  // In 10 ms the hum goes from crest to trough.
  const double without_hum = over_10_ms_ - 4 * hum_rms * hum_rms * count_;
  // White noise makes the two sums equal, to within about 2 / sqrt(count).
  if (!(without_hum > over_a_sample_ * (1.3 + 8 / std::sqrt(count_)))) return 0;
  return std::sqrt((without_hum - over_a_sample_) / count_ / 2) / 2;
}

}  // namespace photorig

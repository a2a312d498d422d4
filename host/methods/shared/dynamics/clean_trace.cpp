#include "host/methods/shared/dynamics/clean_trace.h"

#include <algorithm>
#include <cmath>

#include "host/quality/hum.h"
#include "host/quality/spikes.h"

namespace photorig {
namespace {

// Below this a quick cell's response is as few samples wide as a spike.
constexpr double kLeastRateForSpikesHz = 400;
constexpr double kLockedS = 0.03;
// Of a sample period. Tables round their times.
constexpr double kEvenWithin = 0.26;
constexpr double kResolutionOfRange = 1e-3;

std::optional<double> even_rate_hz(std::span<const double> times_s) {
  if (times_s.size() < 2 || times_s.back() <= times_s.front()) return std::nullopt;
  const double rate_hz =
      static_cast<double>(times_s.size() - 1) / (times_s.back() - times_s.front());
  for (std::size_t i = 0; i < times_s.size(); ++i) {
    const double place = (times_s[i] - times_s.front()) * rate_hz;
    if (!(std::abs(place - static_cast<double>(i)) <= kEvenWithin)) return std::nullopt;
  }
  return rate_hz;
}

}  // namespace

void bridge_spikes(Trace& trace, double rate_hz, double resolution) {
  if (rate_hz < kLeastRateForSpikesHz) return;
  for (const SpikeSpan& spike : find_spikes(trace.values, rate_hz, resolution)) {
    const auto change = std::ranges::lower_bound(
        trace.changes, trace.times_s[spike.before] - kLockedS, {}, &LightChange::time_s);
    if (change == trace.changes.end() || change->time_s > trace.times_s[spike.after]) {
      bridge(trace.values, spike);
    }
  }
}

void clean_trace(Trace& trace) {
  constexpr double kHighestRateHz = 1e6;
  const std::optional<double> rate_hz = even_rate_hz(trace.times_s);
  if (!rate_hz || *rate_hz > kHighestRateHz) return;
  const auto [least, most] = std::ranges::minmax(trace.values);
  bridge_spikes(trace, *rate_hz, kResolutionOfRange * (most - least));
  remove_hum(trace.values, *rate_hz);
}

}  // namespace photorig

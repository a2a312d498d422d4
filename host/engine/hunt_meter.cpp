#include "host/engine/hunt_meter.h"

#include <algorithm>
#include <cmath>

#include "host/numerics/moments.h"
#include "host/numerics/trace.h"
#include "host/quality/spikes.h"
#include "host/recording/sweep.h"
#include "protocols/rig/signals.h"

namespace photorig {
namespace {

// A peak counts from this many standard deviations of the rest before it, hum and all.
constexpr double kPeakInNoise = 4;

Moments moments_of(std::span<const double> values) {
  Moments moments;
  for (const double value : values) moments.add(value);
  return moments;
}

// `values` begin with `rest_count` samples of rest, and go on from the flash.
std::optional<double> peak_in(std::vector<double> values, std::int64_t rest_count,
                              const Apparatus& apparatus) {
  if (rest_count < 2 || std::ssize(values) <= rest_count) return std::nullopt;
  const double step = std::abs(apparatus.channel(kResponseChannel).scale);
  // A spike that comes by chance would pass for an answer to the light.
  for (const SpikeSpan& spike : find_spikes(values, apparatus.rate_hz, step)) bridge(values, spike);
  const Moments rest = moments_of(std::span(values).first(static_cast<std::size_t>(rest_count)));
  Trace trace{.changes = {{0, 1}}, .values = std::move(values)};
  trace.times_s.reserve(trace.values.size());
  for (std::int64_t sample = -rest_count; double& value : trace.values) {
    value -= rest.mean;
    trace.times_s.push_back(apparatus.seconds(sample++));
  }
  const std::optional<Peak> peak = peak_of(trace);
  const double noise = std::max(rest.sd().value_or(0), step / 2);
  if (!peak || !(std::abs(peak->value) > kPeakInNoise * noise)) return std::nullopt;
  return peak->value;
}

}  // namespace

void HuntMeter::add(const Apparatus& apparatus, SampleIndex first,
                    std::span<const std::uint16_t> codes) {
  if (first != end()) {
    codes_.clear();
    first_ = first;
  }
  for (std::size_t i = kResponseChannel; i < codes.size(); i += apparatus.channels.size()) {
    codes_.push_back(codes[i]);
  }
}

void HuntMeter::forget_before(SampleIndex sample) {
  const SampleIndex count = std::clamp(sample, first_, end()) - first_;
  codes_.erase(codes_.begin(), codes_.begin() + count);
  first_ += count;
}

std::vector<double> HuntMeter::stretch(SampleIndex from, SampleIndex to,
                                       const Apparatus& apparatus) const {
  if (from < first_ || to > end() || to <= from) return {};
  const auto begin = codes_.begin() + (from - first_);
  std::vector<double> values(begin, begin + (to - from));
  const auto [lowest, highest] = std::ranges::minmax(values);
  for (const double extreme : {lowest, highest}) {
    const std::vector sample(apparatus.channels.size(), static_cast<std::uint16_t>(extreme));
    if (is_clipped(sample, apparatus)) return {};
  }
  for (double& value : values) value = apparatus.channel(kResponseChannel).value(value);
  return values;
}

HuntReading HuntMeter::read(const HuntCycle& cycle, const HuntSettings& settings,
                            const Apparatus& apparatus) const {
  const auto mean = [&](SampleIndex from, SampleIndex to) -> std::optional<double> {
    const std::vector<double> values = stretch(from, to, apparatus);
    return values.empty() ? std::nullopt : std::optional(moments_of(values).mean);
  };
  const std::int64_t rest = apparatus.samples(settings.rest_s());
  HuntReading reading{cycle};
  if (const std::optional<SampleIndex> first = cycle.pulse ? cycle.pulse : cycle.flash) {
    reading.resting = mean(*first - rest, *first);
  }
  const std::string& unit = apparatus.rig.response.unit;
  if (cycle.pulse && reading.resting && !is_current_unit(unit)) {
    const std::int64_t width = apparatus.samples(settings.current_s());
    const double current_na = apparatus.current_na(apparatus.current_level(settings.current_na));
    const std::optional<double> plateau = mean(*cycle.pulse + width / 2, *cycle.pulse + width);
    if (plateau && current_na != 0) {
      reading.resistance_mohm = (*plateau - *reading.resting) * unit_size(unit) / current_na;
    }
  }
  if (cycle.flash) {
    reading.peak = peak_in(stretch(*cycle.flash - rest, cycle.end, apparatus), rest, apparatus);
  }
  return reading;
}

}  // namespace photorig

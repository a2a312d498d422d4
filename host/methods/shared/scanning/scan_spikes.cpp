#include "host/methods/shared/scanning/scan_spikes.h"

#include <algorithm>
#include <cmath>

#include "host/methods/shared/scanning/ramp.h"
#include "host/methods/shared/scanning/scan_trace.h"
#include "host/numerics/moments.h"

namespace photorig {
namespace {

// Below this, the response to a short flash is as few samples wide as a spike.
constexpr double kLeastFlashRateHz = 400;
// The response to a ramp takes a tenth of it to double. Only a cell that is too sensitive for the
// ramp answers more briefly, and it does so at the start.
constexpr double kWidestShareOfRamp = 1.0 / 14;
constexpr double kAbruptShareOfRamp = 0.2;
// A bump is wider.
constexpr double kWidestS = 0.015;
constexpr double kShortestRampForWideS = 0.2;
constexpr double kLeastNoises = 6;
constexpr double kTolerableThresholdShare = 0.02;

// Excursions from the baseline that are too brief for a response, whatever their shape.
std::vector<SpikeSpan> lone_excursions(const ScanTrace& trace, double least, std::size_t widest) {
  const std::vector<double>& values = trace.values;
  std::vector<SpikeSpan> found;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (values[i] < least) continue;
    std::size_t top = i;
    std::size_t to = i;
    for (; to + 1 < values.size() && values[to] > values[top] / 2; ++to) {
      if (values[to + 1] > values[top]) top = to + 1;
    }
    std::size_t from = top;
    while (from > 0 && top - from <= widest && values[from] > values[top] / 2) --from;
    i = to;
    const std::size_t width = to - from;
    if (width > widest || from < width || to + width >= values.size()) continue;
    if (std::max(values[from - width], values[to + width]) > values[top] / 3) continue;
    found.push_back({from - width, to + width, values[top]});
    i = to + width;
  }
  return found;
}

}  // namespace

LitStretch::LitStretch(const Sweep& sweep, const Apparatus& apparatus, bool of_ramp)
    : ramp(of_ramp),
      start(sweep.start_of(ramp ? std::size_t{kRampLight} : std::size_t{kFlashLight})),
      end(sweep.end_of(ramp ? std::size_t{kRampLight} : std::size_t{kFlashLight})),
      closed(end),
      shutter_delay(static_cast<std::size_t>(apparatus.samples(apparatus.rig.shutter.delay_s))) {
  if (const Mark* trigger = sweep.comparator_trip(kRampLight); ramp && trigger != nullptr) {
    closed = std::clamp(static_cast<std::size_t>(trigger->sample - sweep.first_sample), start, end);
    triggered = apparatus.rig.response.channel == 0;
  }
}

bool LitStretch::at_an_edge(const SpikeSpan& spike) const {
  const std::size_t top = (spike.before + spike.after) / 2;
  const std::size_t reach = shutter_delay + (spike.after - spike.before) / 4;
  return (top >= start && top <= start + reach) || (top >= closed && top <= closed + reach);
}

void take_out_spikes(ScanResponse& response, const LitStretch& lit, const Apparatus& apparatus,
                     const Criteria& criteria) {
  std::vector<double>& clean = response.clean;
  const std::vector<double> spiky = clean;
  const auto length = static_cast<double>(lit.end - lit.start);
  const bool abrupt = static_cast<double>(lit.closed - lit.start) < kAbruptShareOfRamp * length;
  const auto take = [&](const std::vector<SpikeSpan>& spikes, bool wide) {
    for (const SpikeSpan& spike : spikes) {
      // A quick cell's response has a cusp where the light ends, but it does not come back.
      if (spike.after > lit.closed &&
          std::abs(clean[spike.after] - clean[spike.before]) > std::abs(spike.height)) {
        continue;
      }
      if (wide && abrupt && spike.after > lit.start) continue;
      bridge(clean, spike);
      response.spikes.push_back(spike);
    }
  };
  if (lit.ramp || apparatus.rate_hz >= kLeastFlashRateHz)
    take(find_spikes(clean, apparatus.rate_hz, 1), false);
  if (lit.ramp) {
    if (length >= kShortestRampForWideS * apparatus.rate_hz)
      take(find_spikes(clean, 2 * apparatus.rate_hz, 1), true);
    const ScanTrace trace(clean, lit.start, apparatus, criteria.sign, 0);
    const double widest = std::min(kWidestShareOfRamp * length, kWidestS * apparatus.rate_hz);
    std::vector<SpikeSpan> lone =
        lone_excursions(trace, std::max(criteria.sizes.front(), kLeastNoises * trace.noise),
                        static_cast<std::size_t>(widest));
    for (SpikeSpan& each : lone)
      each.height *= criteria.sign / apparatus.channel(kResponseChannel).scale;
    take(lone, true);
  }
  response.bridged = response.recorded;
  for (std::size_t i = 0; i < clean.size(); ++i) response.bridged[i] += clean[i] - spiky[i];
}

SpikeHarm harm_to_ramp(const ScanResponse& response, const Sweep& sweep, const Apparatus& apparatus,
                       const Criteria& played) {
  if (response.spikes.empty()) return SpikeHarm::kNone;
  const LitStretch lit(sweep, apparatus, true);
  const ScanTrace bridged(response.bridged, sweep.end_of(kRampBaseline), apparatus, played.sign, 0);
  const double scale = played.sign * apparatus.channel(kResponseChannel).scale;
  const auto added = [&](std::size_t i) {
    return scale * (response.recorded[i] - response.bridged[i]);
  };
  const double closing = played.sizes.back();
  const bool kept_shut = sweep.began_past_threshold(kRampLight);

  Moments threshold;
  for (std::size_t i = 0, end = sweep.end_of(kRampBaseline); i < end; ++i) threshold.add(added(i));
  bool misleads = std::abs(threshold.mean) > kTolerableThresholdShare * closing;
  for (const SpikeSpan& spike : response.spikes) {
    const auto covers = [&](std::size_t i) { return spike.before <= i && i <= spike.after; };
    if (kept_shut && covers(lit.start)) return SpikeHarm::kEndsRamp;
    if (lit.triggered && covers(lit.closed)) {
      const double shortfall = closing - bridged.values.at(lit.closed);
      const double tolerance = 0.01 * closing + 3 * bridged.noise;
      if (shortfall > tolerance) return SpikeHarm::kEndsRamp;
      misleads = misleads || shortfall < -tolerance;
    }
    if (lit.at_an_edge(spike)) continue;
    for (std::size_t i = std::max(spike.before, lit.start); i < std::min(spike.after, lit.closed);
         ++i) {
      if (std::abs(added(i)) < std::abs(scale * spike.height) / 2) continue;
      misleads = misleads || std::ranges::any_of(played.sizes, [&](double size) {
                   return (bridged.values[i] < size) != (bridged.values[i] + added(i) < size);
                 });
    }
  }
  return misleads ? SpikeHarm::kMisleads : SpikeHarm::kNone;
}

}  // namespace photorig

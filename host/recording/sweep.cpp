#include "host/recording/sweep.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "protocols/wire/bcd.h"

namespace photorig {
namespace {

std::size_t offset_of(const Sweep& sweep, std::size_t part, MarkKind kind) {
  const Mark* mark = sweep.find_mark(part, kind);
  if (mark == nullptr || mark->sample < sweep.first_sample ||
      mark->sample > sweep.first_sample + sweep.samples) {
    throw std::runtime_error("a sweep lacks the marks of its segments");
  }
  return static_cast<std::size_t>(mark->sample - sweep.first_sample);
}

bool wedge_is_elsewhere(const Sweep& sweep, const WedgeSpec& wedge) {
  if (!sweep.wedge_steps || !wedge.has_encoder()) return false;
  return std::ranges::any_of(sweep.marks, [&](const Mark& mark) {
    const std::optional<double> steps = encoder_steps(mark, wedge);
    return !steps || std::abs(*steps - *sweep.wedge_steps) > encoder_tolerance_steps(wedge);
  });
}

}  // namespace

const Mark* Sweep::find_mark(std::size_t part, MarkKind kind) const {
  const SegmentNumber segment = first_segment + static_cast<SegmentNumber>(part);
  const auto found = std::ranges::find_if(
      marks, [&](const Mark& mark) { return mark.segment == segment && mark.kind == kind; });
  return found == marks.end() ? nullptr : &*found;
}

const Mark* Sweep::comparator_trip(std::size_t part) const {
  return find_mark(part, MarkKind::kComparator);
}

bool Sweep::began_past_threshold(std::size_t part) const {
  return find_mark(part, MarkKind::kComparatorAlreadyPast) != nullptr;
}

std::size_t Sweep::start_of(std::size_t part) const {
  return offset_of(*this, part, MarkKind::kSegmentStart);
}

std::size_t Sweep::end_of(std::size_t part) const {
  return offset_of(*this, part, MarkKind::kSegmentEnd);
}

Sweep seen_from(const Sweep& sweep, std::size_t channel) {
  Sweep pair{.number = sweep.number,
             .experiment = sweep.experiment,
             .condition = sweep.condition,
             .repeat = sweep.repeat,
             .status = sweep.status,
             .wedge_steps = sweep.wedge_steps,
             .first_sample = sweep.first_sample,
             .samples = sweep.samples,
             .breaks_s = sweep.breaks_s,
             .first_segment = sweep.first_segment,
             .epochs = sweep.epochs,
             .marks = sweep.marks,
             .axes = sweep.axes};
  const std::size_t samples = sweep.codes.size() / sweep.channels;
  pair.codes.resize(samples * kPairChannels);
  for (std::size_t i = 0; i < samples; ++i) {
    pair.codes[i * kPairChannels] = sweep.codes[i * sweep.channels + channel];
    pair.codes[i * kPairChannels + 1] = sweep.codes[i * sweep.channels + kMonitorChannel];
  }
  return pair;
}

bool is_clipped(std::span<const std::uint16_t> codes, const Apparatus& apparatus) {
  // Noise takes a railed signal a step or two off the rail.
  constexpr double kMarginCodes = 1;
  const ChannelScale& response = apparatus.channel(kResponseChannel);
  double low = 0;
  double high = std::ldexp(1.0, apparatus.board.adc_bits) - 1;
  if (const std::vector<double>& limits = apparatus.rig.response.clips_at; !limits.empty()) {
    // In loopback, darkness is the very end of the converter's range.
    if (std::isinf(limits[0])) return false;
    low = std::max(low, (limits[0] - response.offset) / response.scale + kMarginCodes);
    high = std::min(high, (limits[1] - response.offset) / response.scale - kMarginCodes);
  }
  std::uint16_t least = 0xFFFF;
  std::uint16_t most = 0;
  for (std::size_t i = kResponseChannel; i < codes.size(); i += apparatus.channels.size()) {
    least = std::min(least, codes[i]);
    most = std::max(most, codes[i]);
  }
  return least <= low || most >= high;
}

std::string_view inspect_sweep(const Sweep& sweep, const Apparatus& apparatus) {
  if (is_clipped(sweep.codes, apparatus)) return sweep_status::kClipped;
  if (wedge_is_elsewhere(sweep, apparatus.rig.wedge)) return sweep_status::kWedgeFault;
  return sweep_status::kOk;
}

std::optional<double> encoder_steps(const Mark& mark, const WedgeSpec& wedge) {
  const std::uint16_t count = wire::bcd_value(mark.wedge_lines);
  if (count >= wedge.encoder_counts_per_turn) return std::nullopt;
  return count * wedge.steps_per_turn / wedge.encoder_counts_per_turn;
}

double encoder_tolerance_steps(const WedgeSpec& wedge) {
  return 2.5 * std::max(1.0, wedge.steps_per_turn / wedge.encoder_counts_per_turn);
}

}  // namespace photorig

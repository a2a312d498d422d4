#include "host/session/damage.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace photorig {
namespace {

constexpr double kLargestQuantity = 1e8;
// The board's clock may give a rate a little outside its own range.
constexpr double kRateSlack = 1.5;
constexpr std::array kUnits = {"V", "mV", "uV", "nA", "pA"};

// False for NaN.
bool within(double value, double least, double most) { return value >= least && value <= most; }

bool is_possible(const std::pair<std::string, double>& quantity) {
  return within(quantity.second, -kLargestQuantity, kLargestQuantity);
}

}  // namespace

std::string_view damage_in(const BoardInfo& board) {
  const bool possible =
      within(board.adc_bits, 1, 16) && within(board.dac_bits, 1, 16) &&
      within(board.min_rate_hz, 1, board.max_rate_hz) &&
      within(board.tick_hz, board.max_rate_hz, 0x10000 * board.min_rate_hz) &&
      board.tick_hz <= 0xFFFFFFFF &&
      std::ranges::all_of(board.skew_s, [](double skew_s) { return within(skew_s, -1, 1); });
  return possible ? "" : "its board is impossible";
}

std::string_view damage_in(const std::vector<ChannelScale>& channels) {
  const auto is_sound = [](const ChannelScale& channel) {
    return std::ranges::count(kUnits, channel.unit) > 0 && within(channel.scale, 1e-15, 1e12) &&
           within(channel.offset, -1e15, 1e15) && within(channel.skew_s, -1, 1);
  };
  if (channels.size() < kPairChannels) return "a channel is missing";
  return channels.size() <= wire::kMaxInputs && std::ranges::all_of(channels, is_sound)
             ? ""
             : "a channel is impossible";
}

std::string_view damage_in_rate(double rate_hz, const BoardInfo& board) {
  return within(rate_hz, board.min_rate_hz / kRateSlack, board.max_rate_hz * kRateSlack)
             ? ""
             : "a sample rate is not one of its board's";
}

std::string_view damage_in(const StoredExperiment& experiment) {
  if (experiment.conditions.empty()) return "an experiment has no condition";
  for (const Condition& condition : experiment.conditions) {
    if (!std::ranges::all_of(condition.quantities, is_possible)) return "a condition is impossible";
  }
  return "";
}

std::string_view damage_in(const Sweep& sweep) {
  if (sweep.epochs.empty() || sweep.codes.empty() ||
      std::ssize(sweep.codes) != sweep.samples * static_cast<std::int64_t>(sweep.channels)) {
    return "is not all there";
  }
  const SampleIndex end = sweep.first_sample + sweep.samples;
  const auto is_outside = [&](const Mark& mark) {
    return mark.sample < sweep.first_sample || mark.sample > end;
  };
  if (std::ranges::any_of(sweep.marks, is_outside)) return "has a mark outside it";
  SampleIndex reached = sweep.first_sample;
  for (std::size_t part = 0; part < sweep.epochs.size(); ++part) {
    const Mark* from = sweep.find_mark(part, MarkKind::kSegmentStart);
    const Mark* to = sweep.find_mark(part, MarkKind::kSegmentEnd);
    if (from == nullptr || to == nullptr) return "is not all there";
    const Epoch& segment = sweep.epochs[part];
    const std::int64_t length = to->sample - from->sample;
    // The program may have stood still between two segments, for a shutter on its own port.
    if (from->sample < reached || (part == 0 && from->sample != reached) || length < 1 ||
        (segment.until == Until::kElapsed && length != segment.samples)) {
      return "does not agree with its program";
    }
    reached = to->sample;
  }
  return reached == end ? "" : "does not agree with its program";
}

}  // namespace photorig

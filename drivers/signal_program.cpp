#include "drivers/signal_program.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "protocols/errors.h"

namespace photorig {
namespace {

template <class... Values>
void insist(bool holds, fmt::format_string<const Values&...> cause, const Values&... values) {
  if (!holds) throw InputError(fmt::format(cause, values...));
}

// None for an output that moves.
std::optional<std::uint16_t> steady_level(const SignalSegment& segment,
                                          const wire::Output& limits) {
  for (const OutputCourse& output : segment.outputs) {
    if (output.course.output != limits.output) continue;
    if (output.course.shape != wire::Shape::kSteady) return std::nullopt;
    return output.course.level;
  }
  return limits.safe;
}

}  // namespace

OutputCourse OutputCourse::steady(std::uint8_t output, std::uint16_t level) {
  return {{output, wire::Shape::kSteady, level}};
}

OutputCourse OutputCourse::sinusoid(std::uint8_t output, std::uint16_t level,
                                    std::uint16_t amplitude, std::uint32_t phase_step,
                                    std::uint32_t phase) {
  return {{output, wire::Shape::kSine, level, amplitude, phase, phase_step}};
}

OutputCourse OutputCourse::streamed(std::uint8_t output, WaveformSource source,
                                    std::uint16_t held) {
  return {{output, wire::Shape::kStreamed, held}, std::move(source)};
}

bool is_usable(const wire::Description& description) {
  return description.inputs >= wire::kChannels && description.inputs <= wire::kMaxInputs &&
         description.outputs >= 1 && description.outputs <= wire::kMaxOutputs &&
         description.max_changes >= 1 && description.max_changes <= wire::kMostChanges &&
         description.feed_memory >= wire::kLeastFeedMemory && description.max_codes_per_s > 0 &&
         description.max_levels_per_s > 0;
}

SignalRules::SignalRules(const BoardInfo& board, const wire::Description& description,
                         const SignalSettings& settings)
    : description_(description), rate_hz_(board.tick_hz / settings.period_ticks) {
  // The board rounds both ends of its range of periods down.
  insist(settings.period_ticks >= std::floor(board.tick_hz / board.max_rate_hz) &&
             settings.period_ticks <= board.tick_hz / board.min_rate_hz,
         "the board samples at {:g} to {:g} Hz, and not at {:g}", board.min_rate_hz,
         board.max_rate_hz, rate_hz_);
  insist(settings.inputs.any(), "a stream needs at least one input");
  insist((settings.inputs >> description.inputs).none(), "the board has only the inputs 0 to {}",
         description.inputs - 1);
  const auto channels = static_cast<double>(settings.inputs.count());
  insist(channels * rate_hz_ <= description.max_codes_per_s,
         "the board's line carries {:g} inputs at up to {:g} Hz. Use fewer, or a lower rate",
         channels, description.max_codes_per_s / channels);
  outputs_.reserve(description.outputs);
  for (std::uint8_t output = 0; output < description.outputs; ++output) {
    const std::uint16_t zero = description.zero_of(output);
    outputs_.push_back({output, zero, zero, zero});
  }
  for (const OutputSettings& output : settings.outputs) open(output);
}

void SignalRules::open(const OutputSettings& settings) {
  const std::uint8_t number = settings.output;
  insist(number < outputs_.size(), "the board has the outputs 0 to {}, and no output {}",
         outputs_.size() - 1, number);
  insist(!opened_[number], "output {} is set up twice", number);
  opened_.set(number);
  const std::uint16_t zero = description_.zero_of(number);
  wire::Output& limits = outputs_[number];
  limits = {number, settings.lowest, settings.highest, settings.safe.value_or(zero),
            static_cast<std::uint8_t>(settings.table.has_value())};
  insist(limits.allows(limits.safe), "the safe level of output {} is beyond its caps", number);
  insist(!description_.is_signed_output(number) || (limits.safe == zero && !settings.table),
         "output {} is signed, so it is safe only at zero, and takes no linearisation", number);
  insist(!settings.table || std::ranges::is_sorted(settings.table->drive),
         "the linearisation of output {} must not fall", number);
}

void SignalRules::check(std::span<const SignalSegment> segments,
                        const SignalSegment& before) const {
  const SignalSegment* last = &before;
  for (const SignalSegment& segment : segments) {
    check_courses(segment);
    int count = changes(*last, segment);
    // What was queued earlier may be over by now. If it is not, the board halts.
    if (last == &before && (before.timing.flags & wire::Segment::kHoldLevel) == 0) {
      count = std::min(count, changes({}, segment));
    }
    insist(count <= description_.max_changes,
           "{} outputs would change in one sample, and the board can change {}. Bring some to "
           "their levels in an earlier segment",
           count, description_.max_changes);
    last = &segment;
  }
}

void SignalRules::check_courses(const SignalSegment& segment) const {
  insist(segment.timing.samples > 0 || segment.timing.until == wire::Until::kSample,
         "a segment lasts at least one sample");
  std::bitset<wire::kMaxOutputs> named;
  int streamed = 0;
  for (const auto& [course, source] : segment.outputs) {
    const std::uint8_t number = course.output;
    insist(number < outputs_.size() && opened_[number], "output {} has not been set up", number);
    insist(!named[number], "output {} has two courses in one segment", number);
    named.set(number);
    insist(outputs_[number].allows(course.level, course.amplitude),
           "output {} would go beyond its caps", number);
    if (course.shape != wire::Shape::kStreamed) continue;
    insist(source != nullptr, "the waveform of output {} has no source", number);
    ++streamed;
  }
  if (streamed > 0) check_feed(segment.timing, streamed);
}

void SignalRules::check_feed(const wire::Timing& timing, int streamed) const {
  insist(timing.can_stream(), "a streamed waveform needs a set length, and so does each level");
  const double levels_per_s = streamed * rate_hz_ / timing.samples_per_level;
  // Half of the memory is sure to be filled beforehand.
  const bool fits = std::int64_t{streamed} * timing.levels() <= description_.feed_memory / 2;
  insist(fits || levels_per_s <= description_.max_levels_per_s,
         "the waveforms need {:g} levels a second, and the board's line carries {}. Hold each "
         "level for longer",
         levels_per_s, description_.max_levels_per_s);
}

int SignalRules::changes(const SignalSegment& from, const SignalSegment& to) const {
  return static_cast<int>(std::ranges::count_if(outputs_, [&](const wire::Output& limits) {
    const std::optional<std::uint16_t> level = steady_level(to, limits);
    return !level || level != steady_level(from, limits);
  }));
}

}  // namespace photorig

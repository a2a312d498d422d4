// What protocol 2 adds to messages.h: chosen inputs, many outputs, and waveforms that are fed ahead
// of the board. Freestanding C++14. See docs/wire-protocol.md.
#pragma once

#include <stdint.h>

#include "protocols/wire/messages.h"

namespace photorig {
namespace wire {

constexpr uint8_t kSignalsVersion = 2;
constexpr uint8_t kMaxInputs = 8;
constexpr uint8_t kMaxOutputs = 24;
// No board offers more, so that any segment fits a frame.
constexpr uint8_t kMostChanges = 8;
constexpr uint8_t kMaxBlockCodes = kMaxBlockSamples * kChannels;
constexpr uint8_t kMaxFeedLevels = 117;  // in one frame
constexpr uint32_t kLeastFeedMemory = 256;
// The level at which a signed output gives nothing.
constexpr uint16_t kSignedZero = 0x8000;

// These go on where the lists in messages.h end.
constexpr State kHaltedByDryFeed = static_cast<State>(6);
constexpr State kHaltedByFedLevel = static_cast<State>(7);  // it was beyond its output's caps
constexpr State kHaltedByChanges = static_cast<State>(8);   // too many outputs in one sample
constexpr MarkKind kDryFeedMark = MarkKind::kDryFeed;

// A Hello that offers more than protocol 1.
struct Offer {
  static constexpr Type kType = Type::kHello;
  uint8_t highest_version = kSignalsVersion;

  template <class Io>
  void fields(Io& io) {
    io(highest_version);
  }
};

// Follows the Identity and its revision, once the board has taken up an offer.
struct Description {
  uint8_t inputs = 0;
  uint8_t signed_inputs = 0;  // a bit for each input that gives half of its range at 0 V
  uint8_t outputs = 0;
  uint32_t signed_outputs = 0;
  uint8_t max_changes = 0;        // outputs that can take a new value in one sample
  uint32_t feed_memory = 0;       // in levels
  uint32_t max_codes_per_s = 0;   // to the host, of all inputs together
  uint32_t max_levels_per_s = 0;  // from the host meanwhile, of all streamed outputs together
  // From the outputs' change to the instant that each input's code shows. A filter puts it earlier.
  int16_t skew_ticks[kMaxInputs] = {};

  bool is_signed_output(uint8_t output) const { return (signed_outputs >> output & 1U) != 0; }
  uint16_t zero_of(uint8_t output) const { return is_signed_output(output) ? kSignedZero : 0; }

  template <class Io>
  void fields(Io& io) {
    io(inputs), io(signed_inputs), io(outputs), io(signed_outputs), io(max_changes);
    io(feed_memory), io(max_codes_per_s), io(max_levels_per_s);
    for (auto& skew : skew_ticks) io(reinterpret_cast<uint16_t&>(skew));
  }
};

// A Start for a stream of protocol 2. No output can be used until an Output has opened it.
struct StartSignals {
  static constexpr Type kType = static_cast<Type>(0x20);
  Start start;
  uint8_t inputs = 0;                      // a bit for each that is to be sent
  uint32_t max_open_samples = 0xFFFFFFFF;  // of the shutter, without a break

  template <class Io>
  void fields(Io& io) {
    start.fields(io), io(inputs), io(max_open_samples);
  }
};

// A Clear that also empties the feed. No position of a stream is ever used for two levels.
struct ClearSignals {
  static constexpr Type kType = static_cast<Type>(0x21);
  uint16_t next_segment = 0;
  uint32_t feed_position = 0;

  template <class Io>
  void fields(Io& io) {
    io(next_segment), io(feed_position);
  }
};

// One output's caps and safe level. A Table follows if it has one.
struct Output {
  static constexpr Type kType = static_cast<Type>(0x22);
  uint8_t output = 0;
  uint16_t lowest = 0;
  uint16_t highest = 0;
  uint16_t safe = 0;
  uint8_t has_table = 0;

  bool allows(uint16_t level, uint16_t amplitude = 0) const {
    return int32_t{level} - amplitude >= lowest && int32_t{level} + amplitude <= highest;
  }

  template <class Io>
  void fields(Io& io) {
    io(output), io(lowest), io(highest), io(safe), io(has_table);
  }
};

enum class Shape : uint8_t { kSteady, kSine, kWave, kStreamed };

// What one output does during a segment.
struct Course {
  uint8_t output = 0;
  Shape shape = Shape::kSteady;
  uint16_t level = 0;  // a streamed output has it only while it is held, after the segment
  uint16_t amplitude = 0;
  uint32_t phase = 0;
  uint32_t phase_step = 0;

  bool is_periodic() const { return shape == Shape::kSine || shape == Shape::kWave; }

  template <class Io>
  void fields(Io& io) {
    io(output), io.enumeration(shape), io(level);
    if (is_periodic()) io(amplitude), io(phase), io(phase_step);
  }
};

// A Segment without its light. Followed by a count, and by so many courses. An output that has none
// is at its safe level.
struct Timing {
  uint32_t samples = 1;
  Until until = Until::kElapsed;
  uint16_t flags = 0;  // those of Segment
  uint16_t threshold = 0;
  uint16_t wedge_target = 0;
  uint32_t wedge_speed = 0;
  uint16_t samples_per_level = 1;  // of the streamed outputs

  // Only then is it known beforehand which levels of the feed are this segment's.
  bool can_stream() const { return until == Until::kElapsed && samples_per_level > 0; }
  // For each streamed output. The last may be cut short.
  uint32_t levels() const { return (samples - 1) / samples_per_level + 1; }
  Segment dark_segment() const {
    return {samples, until, flags, 0, 0, 0, 0, threshold, wedge_target, wedge_speed};
  }

  template <class Io>
  void fields(Io& io) {
    io(samples), io.enumeration(until), io(flags), io(threshold), io(wedge_target);
    io(wedge_speed), io(samples_per_level);
  }
};

// Followed by `count` segments, each a Timing with its courses.
struct EnqueueSignals {
  static constexpr Type kType = static_cast<Type>(0x23);
  uint16_t first_segment = 0;
  uint8_t count = 0;
  uint32_t feed_position = 0;  // of the first level that no earlier segment takes

  template <class Io>
  void fields(Io& io) {
    io(first_segment), io(count), io(feed_position);
  }
};

// Followed by levels. It is not answered, and the board takes only those that it lacks next.
struct Feed {
  static constexpr Type kType = static_cast<Type>(0x04);
  uint8_t stream = 0;
  uint32_t position = 0;

  template <class Io>
  void fields(Io& io) {
    io(stream), io(position);
  }
};

// Comes back in a FeedStatus. The host counts a round each time that it goes back, so that it does
// so once for each loss.
struct FeedQuery {
  static constexpr Type kType = static_cast<Type>(0x05);
  uint8_t round = 0;
  uint32_t sent = 0;  // the position after the last level that was sent

  template <class Io>
  void fields(Io& io) {
    io(round), io(sent);
  }
};

struct FeedStatus {
  static constexpr Type kType = static_cast<Type>(0x86);
  uint8_t stream = 0;
  FeedQuery query;
  uint32_t received = 0;  // the position of the first level that the board lacks
  uint32_t played = 0;    // that of the first that it still keeps

  template <class Io>
  void fields(Io& io) {
    io(stream), query.fields(io), io(received), io(played);
  }
};

}  // namespace wire
}  // namespace photorig

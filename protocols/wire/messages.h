// What host and board say to each other. Each message lists its fields once, in wire order, for
// reading and writing alike. Payloads only ever grow at the end. See docs/wire-protocol.md.
#pragma once

#include <stdint.h>

#include "protocols/wire/frame.h"

namespace photorig {
namespace wire {

constexpr uint8_t kProtocolVersion = 1;
constexpr uint32_t kBaud = 500000;
constexpr uint8_t kChannels = 2;  // the response, then the light monitor
constexpr uint8_t kNameBytes = 12;
constexpr uint8_t kTablePoints = 65;
constexpr uint16_t kWavePoints = 512;
constexpr uint8_t kMaxSegmentsPerFrame = 8;
constexpr uint8_t kMaxBlockSamples = 56;
constexpr uint16_t kFullLevel = 0xFFFF;
// The board halts when no sound frame has come for this long.
constexpr uint16_t kSilenceLimitMs = 400;
constexpr uint8_t kWedgeMarkSamples = 32;
// A segment that waits for a wedge code ends on that code or one of the next seven.
constexpr uint8_t kWedgeCodeWindow = 8;

enum class Type : uint8_t {
  // From the host. These three are harmless to repeat, and their sequence number is ignored.
  kHello = 0x01,
  kPing = 0x02,
  kHalt = 0x03,
  // From the host, acknowledged. A repeat of the last sequence number only repeats the answer.
  kStart = 0x10,
  kClear = 0x11,
  kTable = 0x12,
  kEnqueue = 0x13,
  kWave = 0x14,
  kCaps = 0x15,
  // From the board.
  kIdentity = 0x81,
  kStatus = 0x82,
  kAck = 0x83,
  kSamples = 0x84,
  kMark = 0x85,
};

struct Identity {
  static constexpr Type kType = Type::kIdentity;
  uint8_t protocol_version = kProtocolVersion;
  uint8_t just_booted = 0;
  uint8_t name[kNameBytes] = {};
  uint8_t channels = kChannels;
  uint8_t adc_bits = 0;
  uint8_t dac_bits = 0;
  uint32_t tick_hz = 0;
  uint32_t min_rate_hz = 0;
  uint32_t max_rate_hz = 0;
  uint8_t queue_segments = 0;
  uint8_t max_steps_per_sample = 0;
  uint16_t skew_ticks[kChannels] = {};  // from the outputs' change to each channel's conversion

  template <class Io>
  void fields(Io& io) {
    io(protocol_version), io(just_booted);
    for (auto& letter : name) io(letter);
    io(channels), io(adc_bits), io(dac_bits), io(tick_hz), io(min_rate_hz), io(max_rate_hz);
    io(queue_segments), io(max_steps_per_sample);
    for (auto& skew : skew_ticks) io(skew);
  }
};

// Halts the board, and starts a stream of samples.
struct Start {
  static constexpr Type kType = Type::kStart;
  uint8_t stream = 0;
  uint32_t first_sample = 0;
  uint16_t period_ticks = 0;
  uint8_t block_samples = 0;
  uint16_t wedge_acceleration = 0;  // 1/65536 steps per sample squared

  template <class Io>
  void fields(Io& io) {
    io(stream), io(first_sample), io(period_ticks), io(block_samples), io(wedge_acceleration);
  }
};

// Drops the program and leaves the halted state.
struct Clear {
  static constexpr Type kType = Type::kClear;
  uint16_t next_segment = 0;

  template <class Io>
  void fields(Io& io) {
    io(next_segment);
  }
};

// The drive that gives the levels 0, 1/64, ... 1. Level 0 itself is always drive 0, so the first
// point may stand at a glow tube's ignition.
struct Table {
  static constexpr Type kType = Type::kTable;
  uint16_t drive[kTablePoints] = {};

  template <class Io>
  void fields(Io& io) {
    for (auto& point : drive) io(point);
  }
};

// Followed by `count` points of one turn of a periodic stimulus, with 32768 as 0.
struct Wave {
  static constexpr Type kType = Type::kWave;
  uint16_t first_point = 0;
  uint8_t count = 0;

  template <class Io>
  void fields(Io& io) {
    io(first_point), io(count);
  }
};

// What no program may exceed, until the next Start. The defaults cap nothing.
struct Caps {
  static constexpr Type kType = Type::kCaps;
  uint16_t max_level = kFullLevel;
  uint32_t max_open_samples = 0xFFFFFFFF;  // of the shutter, without a break

  template <class Io>
  void fields(Io& io) {
    io(max_level), io(max_open_samples);
  }
};

// When a segment ends. With the last three, `samples` is a time-out, which halts the board.
enum class Until : uint8_t {
  kElapsed,  // after `samples` samples
  kSample,   // just before the sample numbered `samples`
  kWedgeAtRest,
  kWedgeCode,
  kTriggerInput,
};

// One stretch of the program. It lasts at least one sample, and the next follows without a gap.
struct Segment {
  enum Flag : uint16_t {
    kShutterOpen = 1U << 0,
    kHoldLevel = 1U << 1,  // if nothing follows, stay at `level` rather than go dark
    kHoldShutter = 1U << 2,
    kSweepTrigger = 1U << 3,
    kMoveWedge = 1U << 4,
    kHomeWedge = 1U << 5,
    kTrackWedge = 1U << 6,
    kMeasureBaseline = 1U << 7,
    kSetThreshold = 1U << 8,  // to `threshold` above the last baseline, or below it with kFalling
    kArmComparator = 1U << 9,
    kFalling = 1U << 10,
    kPlayWave = 1U << 11,  // in place of the sine
  };

  uint32_t samples = 1;
  Until until = Until::kElapsed;
  uint16_t flags = 0;
  uint16_t level = 0;  // of kFullLevel
  uint16_t amplitude = 0;
  uint32_t phase = 0;  // of the first sample, in 2^-32 turns
  uint32_t phase_step = 0;
  uint16_t threshold = 0;     // in 1/65536 of the converter's range
  uint16_t wedge_target = 0;  // steps from home, or the code to wait for
  uint32_t wedge_speed = 0;   // 1/65536 steps per sample

  bool has(Flag flag) const { return (flags & flag) != 0; }

  template <class Io>
  void fields(Io& io) {
    io(samples), io.enumeration(until), io(flags), io(level), io(amplitude), io(phase);
    io(phase_step), io(threshold), io(wedge_target), io(wedge_speed);
  }
};
constexpr uint8_t kSegmentBytes = 27;

// Followed by `count` segments, numbered from `first_segment`.
struct Enqueue {
  static constexpr Type kType = Type::kEnqueue;
  uint16_t first_segment = 0;
  uint8_t count = 0;

  template <class Io>
  void fields(Io& io) {
    io(first_segment), io(count);
  }
};

enum class Result : uint8_t {
  kDone,
  kUnknownCommand,
  kBadValue,
  kQueueFull,
  kHalted,
  kOutOfOrder,
  kOverCap
};

struct Ack {
  static constexpr Type kType = Type::kAck;
  uint8_t sequence = 0;
  Result result = Result::kDone;

  template <class Io>
  void fields(Io& io) {
    io(sequence), io.enumeration(result);
  }
};

enum class State : uint8_t {
  kReady,
  kHaltedAtBoot,
  kHaltedByHost,
  kHaltedBySilence,
  kHaltedByTimeOut,
  kHaltedByCap
};

// Answers Ping and Halt. It says what has been sent, so that the host notices a lost last frame.
struct Status {
  static constexpr Type kType = Type::kStatus;
  uint8_t stream = 0;
  State state = State::kHaltedAtBoot;
  uint32_t next_sample = 0;
  uint16_t first_unfinished_segment = 0;
  uint8_t next_mark = 0;

  template <class Io>
  void fields(Io& io) {
    io(stream), io.enumeration(state), io(next_sample), io(first_unfinished_segment), io(next_mark);
  }
};

// Followed by one 16-bit converter code per channel and sample.
struct Samples {
  static constexpr Type kType = Type::kSamples;
  uint8_t stream = 0;
  uint32_t first_sample = 0;

  template <class Io>
  void fields(Io& io) {
    io(stream), io(first_sample);
  }
};

// Sessions store these numbers.
enum class MarkKind : uint8_t {
  kSegmentStart,
  kSegmentEnd,  // `sample` is the first one after the segment
  kSegmentTimeOut,
  kComparator,
  kComparatorAlreadyPast,  // the line was past the threshold at arming; the shutter stayed shut
  kWedge,
  kHalted,
  kDryFeed,  // of protocol 2: `sample` is the first for which there was no level
};

// Something that happened, with the wedge and both BCD ports as they stood then.
struct Mark {
  static constexpr Type kType = Type::kMark;
  uint8_t stream = 0;
  uint8_t number = 0;  // counts marks, so that a lost one is noticed
  MarkKind kind = MarkKind::kSegmentStart;
  uint16_t segment = 0;
  uint32_t sample = 0;
  uint16_t ticks = 0;  // after that sample's tick
  uint16_t wedge_steps = 0;
  uint16_t wedge_lines = 0;
  uint16_t k_lines = 0;

  template <class Io>
  void fields(Io& io) {
    io(stream), io(number), io.enumeration(kind), io(segment), io(sample), io(ticks);
    io(wedge_steps), io(wedge_lines), io(k_lines);
  }
};

// Begins a frame with the message's fields. The caller appends what follows them, and finishes it.
template <class Message>
void begin_frame(FrameWriter& frame, uint8_t sequence, Message message) {
  frame.begin(static_cast<uint8_t>(Message::kType), sequence);
  message.fields(frame);
}

template <class Message>
Message read(PayloadReader& payload) {
  Message message;
  message.fields(payload);
  return message;
}

}  // namespace wire
}  // namespace photorig

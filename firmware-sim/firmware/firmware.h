// The portable firmware: the main loop's side, which talks to the host. Freestanding C++14, with no
// heap, exceptions or floating point. docs/wire-protocol.md lists what `Hardware` must provide.
#pragma once

#include <stdint.h>

#include "firmware-sim/firmware/outbox.h"
#include "firmware-sim/firmware/player.h"
#include "protocols/wire/frame.h"
#include "protocols/wire/messages.h"
#include "protocols/wire/signals.h"

namespace photorig {
namespace firmware {

template <class Hardware>
class Firmware {
  using Result = wire::Result;
  using Type = wire::Type;
  // Chooses among the overloads below, so that a board of protocol 1 compiles none of protocol 2.
  using Highest = typename SignalsOf<Hardware>::Type::Highest;

 public:
  explicit Firmware(Hardware& hardware) : hardware_(hardware), player_(hardware) {}

  // Makes the outputs safe and tells the host, which may be waiting out a reset.
  void boot() {
    player_.halt(wire::State::kHaltedAtBoot);
    const uint8_t delimiter = 0;
    hardware_.send(&delimiter, 1);
    send_identity(true);
  }

  // Obeys the commands that have come, and sends what the interrupts have gathered.
  void poll() {
    uint8_t byte = 0;
    for (uint8_t taken = 1; hardware_.receive(byte); ++taken) {
      if (reader_.push(byte) == wire::Decoded::kFrame) obey();
      // A line that never rests must not keep the samples from leaving.
      if (taken % 64 == 0) send_gathered();
    }
    send_gathered();
  }

  // The board's interrupts call into it.
  Player<Hardware>& player() { return player_; }

 private:
  // Holds off the work on samples, but neither tick nor comparator, for as long as it lives.
  class Pause {
   public:
    explicit Pause(Hardware& hardware) : hardware_(hardware) { hardware_.hold_samples(); }
    ~Pause() { hardware_.release_samples(); }
    Pause(const Pause&) = delete;
    Pause& operator=(const Pause&) = delete;

   private:
    Hardware& hardware_;
  };

  void obey() {
    player_.heard_host();
    const auto type = static_cast<Type>(reader_.type());
    if (type == Type::kHello) {
      has_last_ack_ = false;
      if (!take_offer(Highest())) send_identity(false);
    } else if (type == Type::kPing) {
      send_status();
    } else if (type == Type::kHalt) {
      halt();
      send_status();
    } else if (!tend_feed(type, Highest())) {
      if (!has_last_ack_ || reader_.sequence() != last_ack_.sequence) {
        last_ack_.sequence = reader_.sequence();
        last_ack_.result = execute(type, reader_.payload());
        has_last_ack_ = true;
      }
      send(last_ack_);
    }
  }

  void halt() {
    const Pause pause(hardware_);
    player_.halt(wire::State::kHaltedByHost);
  }

  Result execute(Type type, wire::PayloadReader payload) {
    const bool is_for_one_light = type == Type::kClear || type == Type::kTable ||
                                  type == Type::kCaps || type == Type::kEnqueue;
    if (player_.signals().on() && is_for_one_light) return Result::kOutOfOrder;
    switch (type) {
      case Type::kStart:
        return start(payload);
      case Type::kClear:
        return clear(payload);
      case Type::kTable:
        return load_table(payload);
      case Type::kWave:
        return load_wave(payload);
      case Type::kCaps:
        return set_caps(payload);
      case Type::kEnqueue:
        return enqueue(payload);
      default:
        return execute_later(type, payload, Highest());
    }
  }

  // With `inputs`, the stream is of protocol 2.
  Result start(wire::PayloadReader& payload, uint8_t inputs = 0) {
    const auto start = wire::read<wire::Start>(payload);
    const wire::Identity board = hardware_.identity();
    if (!payload.ok() || start.period_ticks < board.tick_hz / board.max_rate_hz ||
        start.period_ticks > board.tick_hz / board.min_rate_hz || start.block_samples == 0 ||
        start.block_samples > wire::kMaxBlockSamples || start.wedge_acceleration == 0) {
      return Result::kBadValue;
    }
    const uint32_t silence_ticks = board.tick_hz / 1000 * wire::kSilenceLimitMs;
    const Pause pause(hardware_);
    player_.signals().restart(inputs);
    player_.restart(start, static_cast<uint16_t>(silence_ticks / start.period_ticks));
    next_unsent_sample_ = start.first_sample;
    hardware_.start_sampling(start.period_ticks);
    sampling_ = true;
    return Result::kDone;
  }

  Result clear(wire::PayloadReader& payload) {
    const auto clear = wire::read<wire::Clear>(payload);
    if (!payload.ok()) return Result::kBadValue;
    if (!sampling_) return Result::kOutOfOrder;
    next_segment_ = clear.next_segment;
    const Pause pause(hardware_);
    player_.clear(clear.next_segment);
    return Result::kDone;
  }

  Result load_table(wire::PayloadReader& payload) {
    // While halted the level is 0, and the interrupt does not look at the table.
    if (player_.state() == wire::State::kReady) return Result::kOutOfOrder;
    const auto table = wire::read<wire::Table>(payload);
    return payload.ok() && player_.lineariser.load(table) ? Result::kDone : Result::kBadValue;
  }

  Result load_wave(wire::PayloadReader& payload) {
    if (player_.state() == wire::State::kReady) return Result::kOutOfOrder;
    const auto header = wire::read<wire::Wave>(payload);
    if (header.first_point > wire::kWavePoints - header.count) return Result::kBadValue;
    for (uint8_t i = 0; i < header.count; ++i) payload(player_.wave.points[header.first_point + i]);
    return payload.ok() ? Result::kDone : Result::kBadValue;
  }

  Result set_caps(wire::PayloadReader& payload) {
    // While halted the shutter is shut, and the interrupt does not look at its cap.
    if (player_.state() == wire::State::kReady) return Result::kOutOfOrder;
    const auto caps = wire::read<wire::Caps>(payload);
    if (!payload.ok()) return Result::kBadValue;
    player_.caps = caps;
    return Result::kDone;
  }

  // Takes all of the segments or none.
  Result enqueue(wire::PayloadReader& payload) {
    const auto header = wire::read<wire::Enqueue>(payload);
    if (player_.state() != wire::State::kReady) return Result::kHalted;
    if (header.first_segment != next_segment_) return Result::kOutOfOrder;
    if (header.count > player_.queue.room()) return Result::kQueueFull;
    for (uint8_t i = 0; i < header.count; ++i) {
      wire::Segment& segment = player_.queue.slot(i);
      segment.fields(payload);
      if (!playable(segment)) return Result::kBadValue;
      // A held level is some segment's, so this covers it too.
      if (segment.level + segment.amplitude > player_.caps.max_level) return Result::kOverCap;
    }
    if (!payload.ok()) return Result::kBadValue;
    player_.queue.publish(header.count);
    next_segment_ = static_cast<uint16_t>(next_segment_ + header.count);
    return Result::kDone;
  }

  static bool playable(const wire::Segment& segment) {
    const bool moves =
        segment.has(wire::Segment::kMoveWedge) || segment.has(wire::Segment::kHomeWedge);
    const uint32_t top_speed = static_cast<uint32_t>(Hardware::kMaxStepsPerSample) << 16;
    return segment.until <= wire::Until::kTriggerInput &&
           (segment.samples > 0 || segment.until == wire::Until::kSample) &&
           segment.amplitude <= segment.level &&
           segment.amplitude <= wire::kFullLevel - segment.level &&
           (!moves || (segment.wedge_speed > 0 && segment.wedge_speed <= top_speed));
  }

  static bool take_offer(Protocol<1> /*highest*/) { return false; }
  static bool tend_feed(Type /*type*/, Protocol<1> /*highest*/) { return false; }
  static Result execute_later(Type /*type*/, wire::PayloadReader& /*payload*/,
                              Protocol<1> /*highest*/) {
    return Result::kUnknownCommand;
  }

  // In signal_commands.h. The first two return false for a frame that is not theirs.
  bool take_offer(Protocol<2> highest);
  bool tend_feed(Type type, Protocol<2> highest);
  Result execute_later(Type type, wire::PayloadReader& payload, Protocol<2> highest);
  Result start_signals(wire::PayloadReader& payload);
  Result clear_signals(wire::PayloadReader& payload);
  Result open_output(wire::PayloadReader& payload);
  Result enqueue_signals(wire::PayloadReader& payload);

  // Counting the blocks first means that a segment's start always precedes its samples.
  void send_gathered() {
    uint8_t blocks = player_.outbox.blocks.size();
    for (uint8_t marks = player_.outbox.marks.size(); marks > 0; --marks) {
      send(player_.outbox.marks.front());
      player_.outbox.marks.pop();
    }
    for (; blocks > 0; --blocks) {
      send_block(player_.outbox.blocks.front());
      player_.outbox.blocks.pop();
    }
  }

  void send_block(const SampleBlock& block) {
    wire::Samples header;
    header.stream = player_.outbox.stream();
    header.first_sample = block.first_sample;
    wire::begin_frame(writer_, sequence_++, header);
    const uint16_t* end =
        block.codes + static_cast<uint8_t>(block.count * player_.signals().channels());
    for (const uint16_t* code = block.codes; code != end; ++code) writer_(*code);
    transmit();
    next_unsent_sample_ = block.first_sample + block.count;
  }

  // All that the status speaks of is sent before it, so what the host lacks by then is lost.
  void send_status() {
    wire::Status status;
    status.stream = player_.outbox.stream();
    status.state = player_.state();
    status.first_unfinished_segment = player_.first_unfinished_segment();
    status.next_mark = player_.outbox.next_mark();
    send_gathered();
    status.next_sample = next_unsent_sample_;
    send(status);
  }

  void complete(wire::Identity& identity) {
    identity.adc_bits = hardware_.adc_bits();
    identity.dac_bits = Hardware::kDacBits;
    identity.queue_segments = kQueueSegments;
    identity.max_steps_per_sample = Hardware::kMaxStepsPerSample;
  }

  void send_identity(bool just_booted) {
    wire::Identity identity = hardware_.identity();
    identity.just_booted = just_booted ? 1 : 0;
    complete(identity);
    wire::begin_frame(writer_, sequence_++, identity);
    const uint8_t size = writer_.size();
    append_revision(&hardware_);
    append_highest_version(Highest(), size);
    transmit();
  }

  // So that only a board that can take up an offer is sent one. It stands after the revision.
  void append_highest_version(Protocol<1> /*highest*/, uint8_t /*size*/) {}
  void append_highest_version(Protocol<2> /*highest*/, uint8_t size) {
    if (writer_.size() == size) writer_(uint8_t{0});
    writer_(uint8_t{2});
  }

  // The first is chosen if the hardware names a revision, which it need not.
  template <class Board>
  auto append_revision(const Board* /*board*/) -> decltype(void(Board::kImageRevision)) {
    writer_(uint8_t{Board::kImageRevision});
  }
  void append_revision(const void* /*board*/) {}

  // Likewise, if not all of its outputs need be there.
  template <class Board>
  static auto is_fitted(const Board* board, uint8_t output) -> decltype(board->has_output(output)) {
    return board->has_output(output);
  }
  static bool is_fitted(const void* /*board*/, uint8_t /*output*/) { return true; }

  template <class Message>
  void send(const Message& message) {
    wire::begin_frame(writer_, sequence_++, message);
    transmit();
  }

  void transmit() {
    writer_.finish();
    hardware_.send(writer_.data(), writer_.size());
  }

  Hardware& hardware_;
  Player<Hardware> player_;
  wire::FrameReader reader_;
  wire::FrameWriter writer_;
  wire::Ack last_ack_;
  uint32_t next_unsent_sample_ = 0;
  uint16_t next_segment_ = 0;
  uint8_t sequence_ = 0;
  bool has_last_ack_ = false;
  bool sampling_ = false;
};

}  // namespace firmware
}  // namespace photorig

#include "firmware-sim/firmware/signal_commands.h"

// The members of Firmware that obey protocol 2. firmware.h includes this at its end.
#pragma once

#include <stdint.h>

#include "firmware-sim/firmware/firmware.h"
#include "protocols/wire/signals.h"

namespace photorig {
namespace firmware {

// Only this answer tells of protocol 2, so a host that offers nothing never hears of it.
template <class Hardware>
bool Firmware<Hardware>::take_offer(Protocol<2> /*highest*/) {
  wire::PayloadReader payload = reader_.payload();
  if (wire::read<wire::Offer>(payload).highest_version < wire::kSignalsVersion) return false;
  wire::Identity identity = hardware_.identity();
  identity.protocol_version = wire::kSignalsVersion;
  complete(identity);
  wire::begin_frame(writer_, sequence_++, identity);
  const uint8_t size = writer_.size();
  append_revision(&hardware_);
  if (writer_.size() == size) writer_(uint8_t{0});
  wire::Description description = hardware_.description();
  description.inputs = Hardware::kInputs;
  if (description.outputs == 0) description.outputs = Hardware::kOutputs;
  description.signed_outputs = Hardware::kSignedOutputs;
  description.max_changes = Hardware::kMaxChanges;
  description.feed_memory = Hardware::kFeedMemory;
  description.fields(writer_);
  transmit();
  return true;
}

// A halted board goes on taking levels, or the host would send them again and again until it knew.
template <class Hardware>
bool Firmware<Hardware>::tend_feed(Type type, Protocol<2> /*highest*/) {
  auto& feed = player_.signals().feed;
  wire::PayloadReader payload = reader_.payload();
  if (type == wire::Feed::kType) {
    const auto header = wire::read<wire::Feed>(payload);
    if (header.stream == player_.outbox.stream()) feed.receive(header.position, payload);
    return true;
  }
  if (type != wire::FeedQuery::kType) return false;
  wire::FeedStatus status;
  status.stream = player_.outbox.stream();
  status.query.fields(payload);
  status.received = feed.received();
  status.played = feed.played();
  if (payload.ok()) send(status);
  return true;
}

template <class Hardware>
wire::Result Firmware<Hardware>::execute_later(Type type, wire::PayloadReader& payload,
                                               Protocol<2> /*highest*/) {
  if (type == wire::StartSignals::kType) return start_signals(payload);
  if (type == wire::ClearSignals::kType) return clear_signals(payload);
  if (type == wire::Output::kType) return open_output(payload);
  if (type == wire::EnqueueSignals::kType) return enqueue_signals(payload);
  return Result::kUnknownCommand;
}

template <class Hardware>
wire::Result Firmware<Hardware>::start_signals(wire::PayloadReader& payload) {
  wire::PayloadReader whole = payload;
  const auto asked = wire::read<wire::StartSignals>(whole);
  const auto channels = static_cast<uint32_t>(__builtin_popcount(asked.inputs));
  const uint64_t carried = hardware_.description().max_codes_per_s;
  if (!whole.ok() || channels == 0 || (asked.inputs >> Hardware::kInputs) != 0 ||
      channels * asked.start.block_samples > wire::kMaxBlockCodes ||
      uint64_t{channels} * hardware_.identity().tick_hz > carried * asked.start.period_ticks) {
    return Result::kBadValue;
  }
  const Result result = start(payload, asked.inputs);
  if (result == Result::kDone) player_.caps.max_open_samples = asked.max_open_samples;
  return result;
}

template <class Hardware>
wire::Result Firmware<Hardware>::clear_signals(wire::PayloadReader& payload) {
  const auto clear = wire::read<wire::ClearSignals>(payload);
  if (!payload.ok()) return Result::kBadValue;
  if (!player_.signals().on()) return Result::kOutOfOrder;
  next_segment_ = clear.next_segment;
  player_.signals().first_unclaimed = clear.feed_position;
  const Pause pause(hardware_);
  player_.clear(clear.next_segment);
  player_.signals().feed.restart(clear.feed_position);
  return Result::kDone;
}

template <class Hardware>
wire::Result Firmware<Hardware>::open_output(wire::PayloadReader& payload) {
  if (!player_.signals().on() || player_.state() == wire::State::kReady) return Result::kOutOfOrder;
  const auto limits = wire::read<wire::Output>(payload);
  wire::Table table;
  if (limits.has_table != 0) table.fields(payload);
  if (!payload.ok() || !is_fitted(&hardware_, limits.output)) return Result::kBadValue;
  const Pause pause(hardware_);
  if (!player_.signals().open_output(limits, table)) return Result::kBadValue;
  player_.halt(wire::State::kHaltedByHost);  // which brings the new safe level out
  return Result::kDone;
}

// Takes all of the segments or none.
template <class Hardware>
wire::Result Firmware<Hardware>::enqueue_signals(wire::PayloadReader& payload) {
  auto& signals = player_.signals();
  const auto header = wire::read<wire::EnqueueSignals>(payload);
  if (!payload.ok()) return Result::kBadValue;
  if (player_.state() != wire::State::kReady) return Result::kHalted;
  if (!signals.on() || header.first_segment != next_segment_ ||
      header.feed_position != signals.first_unclaimed) {
    return Result::kOutOfOrder;
  }
  if (header.count > player_.queue.room()) return Result::kQueueFull;
  uint32_t claimed = 0;
  for (uint8_t i = 0; i < header.count; ++i) {
    const auto timing = wire::read<wire::Timing>(payload);
    player_.queue.slot(i) = timing.dark_segment();
    if (!playable(player_.queue.slot(i))) return Result::kBadValue;
    auto& courses = signals.queue.slot(i);
    const Result result = signals.read_courses(payload, timing, courses);
    if (result != Result::kDone) return result;
    if (courses.streamed_count > 0) claimed += courses.streamed_count * timing.levels();
  }
  // The interrupt watches the player's queue, so the courses must be there first.
  signals.queue.publish(header.count);
  player_.queue.publish(header.count);
  signals.first_unclaimed += claimed;
  next_segment_ = static_cast<uint16_t>(next_segment_ + header.count);
  return Result::kDone;
}

}  // namespace firmware
}  // namespace photorig

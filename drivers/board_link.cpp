#include "drivers/board_link.h"

#include <fmt/format.h>

#include <algorithm>

#include "protocols/wire/counters.h"

namespace photorig {
namespace {

using namespace std::chrono_literals;

constexpr auto kPingInterval = 80ms;
constexpr auto kHaltInterval = 20ms;
// Silence is counted in pings and not in time, so that a host that stalls does not blame the board.
constexpr int kUnansweredPings = 10;
// A simulated board may run faster than the wall clock, so pings also follow the board's own time.
constexpr double kPingIntervalBoardS = 0.05;
constexpr double kFeedQueryIntervalS = 0.01;  // likewise
constexpr double kBlockS = 0.01;
// What a board said before its port was opened can come out of its USB bridge within this many
// turns after. They add up to half of the bootloader's time, and are counted like the pings.
constexpr int kStaleTurns = 4;
constexpr WallDuration kStaleTurn = 100ms;
constexpr const char* kReset = "it has been reset. Check its power";

const char* meaning(wire::Result result) {
  switch (result) {
    case wire::Result::kUnknownCommand:
      return "it does not know the command; its firmware is too old";
    case wire::Result::kQueueFull:
      return "its program is full";
    case wire::Result::kOutOfOrder:
      return "the command came out of order";
    case wire::Result::kOverCap:
      return "a level is above the rig's light.max_level";
    default:
      return "a value is out of its range";
  }
}

}  // namespace

BoardInfo info_of(const wire::Identity& identity,
                  const std::optional<wire::Description>& description) {
  const double tick_hz = identity.tick_hz;
  BoardInfo info = {std::string(identity.name, std::ranges::find(identity.name, 0)),
                    identity.protocol_version,
                    identity.adc_bits,
                    identity.dac_bits,
                    tick_hz,
                    static_cast<double>(identity.min_rate_hz),
                    static_cast<double>(identity.max_rate_hz),
                    identity.queue_segments,
                    identity.max_steps_per_sample,
                    {identity.skew_ticks[0] / tick_hz, identity.skew_ticks[1] / tick_hz},
                    description};
  for (std::size_t input = 0; description && input < info.skew_s.size(); ++input) {
    info.skew_s[input] = description->skew_ticks[input] / tick_hz;
  }
  return info;
}

Board::Link::Link(EventLoop& loop, BoardSpec spec, StreamListener& listener,
                  std::function<void()> on_change)
    : loop(loop),
      spec(std::move(spec)),
      listener(listener),
      on_change(std::move(on_change)),
      decoder(listener),
      changed(loop),
      ping_due(loop) {}

wire::Start Board::Link::begin_stream(SampleIndex first_sample, std::uint16_t period_ticks,
                                      std::uint16_t wedge_acceleration, std::size_t channels) {
  const double rate_hz = static_cast<double>(identity->tick_hz) / period_ticks;
  const auto samples_in = [rate_hz](double interval_s) {
    return std::max<std::int64_t>(std::llround(rate_hz * interval_s), 1);
  };
  ready = false;
  stream.reset();
  signals.reset();
  pinged_at_sample_ = asked_at_sample_ = first_sample;
  ping_interval_samples_ = samples_in(kPingIntervalBoardS);
  ask_interval_samples_ = samples_in(kFeedQueryIntervalS);
  const auto most = std::min<std::size_t>(wire::kMaxBlockSamples, wire::kMaxBlockCodes / channels);
  const double block = std::clamp(rate_hz * kBlockS, 1.0, static_cast<double>(most));
  return {decoder.begin_stream(first_sample, channels), static_cast<std::uint32_t>(first_sample),
          period_ticks, static_cast<std::uint8_t>(block), wedge_acceleration};
}

void Board::Link::feed(const std::function<void(Feeder&)>& action) {
  if (!signals || !ready) return;
  try {
    action(signals->feeder);
  } catch (const std::exception& error) {
    fail(fmt::format("its waveform cannot go on: {}", error.what()));
  }
}

void Board::Link::ask_of_feed() {
  feed(&Feeder::ask);
  asked_at_sample_ = decoder.next_sample();
}

void Board::Link::send(const wire::FrameWriter& frame) {
  // The leading delimiter ends whatever noise the board has heard since the last frame.
  port->write(
      std::string(1, '\0').append(reinterpret_cast<const char*>(frame.data()), frame.size()));
}

void Board::Link::send_bare(wire::Type type) {
  wire::FrameWriter frame;
  frame.begin(static_cast<std::uint8_t>(type), 0);
  frame.finish();
  send(frame);
}

void Board::Link::ping() {
  send_bare(halting ? wire::Type::kHalt : wire::Type::kPing);
  pinged_at_sample_ = decoder.next_sample();
  ask_of_feed();
}

Task<bool> Board::Link::command(wire::FrameWriter& frame) {
  frame.finish();
  result.reset();
  for (int tries = 0; tries < kCommandTries && !result && alive(); ++tries) {
    send(frame);
    const WallTime deadline = WallClock::now() + kRepeatAfter;
    for (bool woken = true; woken && !result && alive();) {
      woken = co_await changed.wait_until(deadline);
    }
  }
  if (!result) fail("it does not acknowledge commands. Check the cable");
  if (!fault.empty()) throw DeviceError(fault);
  if (result != wire::Result::kDone && result != wire::Result::kHalted) {
    throw port->error(fmt::format("it refused a command: {}", meaning(*result)));
  }
  co_return result == wire::Result::kDone;
}

Task<> Board::Link::await_identity(WallDuration patience) {
  const WallTime deadline = WallClock::now() + patience;
  for (bool woken = true; woken && !identity && alive();) {
    woken = co_await changed.wait_until(deadline);
  }
  if (!fault.empty()) throw DeviceError(fault);
}

Task<> Board::Link::wait_out_reset() {
  const WallTime end = WallClock::now() + wall_seconds(spec.boot_wait_s);
  for (int turn = 0; turn < kStaleTurns && WallClock::now() < end && alive(); ++turn) {
    const WallDuration left = end - WallClock::now();
    co_await sleep_for(loop, std::min(kStaleTurn, left));
  }
  identity.reset();
  co_await await_identity(end - WallClock::now());
}

Task<> Board::Link::say_hello(bool with_offer) {
  identity.reset();
  awaits_answer_ = with_offer;
  for (int tries = 0; tries < kCommandTries && !identity; ++tries) {
    if (with_offer) {
      wire::FrameWriter frame;
      wire::begin_frame(frame, 0, wire::Offer());
      frame.finish();
      send(frame);
    } else {
      send_bare(wire::Type::kHello);
    }
    co_await await_identity(kRepeatAfter);
  }
  awaits_answer_ = false;
}

Task<> Board::Link::listen(std::shared_ptr<Link> self) {
  try {
    while (self->alive()) {
      co_await self->port->wait_for_input(WallTime::max());
      if (self->alive()) self->take_input();
    }
  } catch (const DeviceError& error) {
    self->fail_with(error.what());
  }
}

Task<> Board::Link::keep_pinging(std::shared_ptr<Link> self) {
  while (self->alive()) {
    self->ping();
    if (self->halting) {
      co_await sleep_for(self->loop, kHaltInterval);
      self->unanswered_pings += 0.25;
    } else {
      const bool woken = co_await self->ping_due.wait_until(WallClock::now() + kPingInterval);
      if (!woken) ++self->unanswered_pings;
    }
    if (self->unanswered_pings >= kUnansweredPings) {
      self->fail("it has fallen silent. Check its cable and power");
    }
  }
}

void Board::Link::fail(std::string_view cause) {
  if (alive()) fail_with(port->error(cause).what());
}

void Board::Link::fail_with(std::string message) {
  if (!alive()) return;
  fault = std::move(message);
  ready = false;
  send_bare(wire::Type::kHalt);
  changed.notify();
  on_change();
}

void Board::Link::take_input() {
  const std::string input = std::exchange(port->input(), std::string());
  for (std::string_view rest = input; !rest.empty();) {
    const wire::Decoded decoded = reader_.take(rest);
    if (decoded == wire::Decoded::kFrame) take_frame();
    if (decoded == wire::Decoded::kDamaged && connected) ++damaged_frames;
  }
  if (decoder.next_sample() - pinged_at_sample_ >= ping_interval_samples_) ping();
  if (decoder.next_sample() - asked_at_sample_ >= ask_interval_samples_) ask_of_feed();
}

void Board::Link::take_frame() {
  wire::PayloadReader payload = reader_.payload();
  const auto type = static_cast<wire::Type>(reader_.type());
  if (type == wire::Type::kIdentity) return take_identity(payload);
  if (!connected) return;                            // it was meant for an earlier host
  if (last_sequence_ == reader_.sequence()) return;  // the line has doubled the frame
  last_sequence_ = reader_.sequence();
  unanswered_pings = 0;
  if (type == wire::Type::kSamples) {
    decoder.take_samples(payload);
  } else if (type == wire::Type::kMark) {
    const auto mark = wire::read<wire::Mark>(payload);
    if (payload.ok()) decoder.take_mark(mark, next_segment);
  } else if (type == wire::Type::kStatus) {
    const auto status = wire::read<wire::Status>(payload);
    if (payload.ok()) take_status(status);
  } else if (type == wire::Type::kAck) {
    const auto ack = wire::read<wire::Ack>(payload);
    if (payload.ok() && ack.sequence == sequence) result = ack.result;
    changed.notify();
  } else if (type == wire::FeedStatus::kType) {
    const auto status = wire::read<wire::FeedStatus>(payload);
    if (payload.ok()) feed([&status](Feeder& feeder) { feeder.take_status(status); });
    changed.notify();
  }
}

void Board::Link::take_identity(wire::PayloadReader& payload) {
  const auto told = wire::read<wire::Identity>(payload);
  last_sequence_.reset();
  if (connected && told.just_booted != 0) return fail(kReset);
  // A greeting at boot, or a late answer to a bare Hello, says protocol 1 of any board.
  const bool describes = told.protocol_version == wire::kSignalsVersion;
  if (!connected && (describes || !awaits_answer_)) {
    identity = told;
    payload(image_revision);
    description.reset();
    if (!awaits_answer_) {
      payload(highest_version);
    } else {
      const auto described = wire::read<wire::Description>(payload);
      if (payload.ok()) description = described;
    }
  }
  changed.notify();
}

void Board::Link::take_status(const wire::Status& status) {
  // The greeting that tells of a reset may have been lost on the line.
  const bool forgot_stream = stream && status.stream != *stream;
  if (forgot_stream || (cleared && status.state == wire::State::kHaltedAtBoot)) return fail(kReset);
  decoder.take_status(status);
  if (status.state != wire::State::kReady) {
    // Before the first Clear, the state is some earlier host's.
    const bool was_capped = capped();
    if (cleared) halt_cause = status.state;
    if (std::exchange(halting, false) || ready) changed.notify();
    if (std::exchange(ready, false) || capped() != was_capped) on_change();
  } else if (ready) {
    listener.on_progress(wire::unwrap(status.first_unfinished_segment, next_segment));
  }
}

}  // namespace photorig

#include "drivers/board.h"

#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "drivers/serial_port.h"
#include "protocols/wire/counters.h"

namespace photorig {
namespace {

using namespace std::chrono_literals;

constexpr auto kRepeatAfter = 100ms;
constexpr int kCommandTries = 20;
constexpr auto kPingInterval = 80ms;
constexpr auto kHaltInterval = 20ms;
// Silence is counted in pings and not in time, so that a host that stalls does not blame the board.
constexpr int kUnansweredPings = 10;
// A simulated board may run faster than the wall clock, so pings also follow the board's own time.
constexpr double kPingIntervalBoardS = 0.05;
constexpr double kBlockS = 0.01;
// What a board said before its port was opened can come out of its USB bridge within this many
// turns after. They add up to half of the bootloader's time, and are counted like the pings.
constexpr int kStaleTurns = 4;
constexpr WallDuration kStaleTurn = 100ms;
// A Mega's bootloader gives up nine seconds after the last byte that it has heard.
constexpr auto kHeldBootloader = 12s;
constexpr const char* kReset = "it has been reset. Check its power";

BoardInfo info_of(const wire::Identity& identity) {
  const double tick_hz = identity.tick_hz;
  return {std::string(identity.name, std::ranges::find(identity.name, 0)),
          identity.protocol_version,
          identity.adc_bits,
          identity.dac_bits,
          tick_hz,
          static_cast<double>(identity.min_rate_hz),
          static_cast<double>(identity.max_rate_hz),
          identity.queue_segments,
          identity.max_steps_per_sample,
          {identity.skew_ticks[0] / tick_hz, identity.skew_ticks[1] / tick_hz}};
}

bool is_usable(const wire::Identity& identity) {
  return identity.channels == kChannels && identity.adc_bits >= 1 && identity.adc_bits <= 16 &&
         identity.dac_bits >= 1 && identity.dac_bits <= 16 && identity.min_rate_hz > 0 &&
         identity.max_rate_hz >= identity.min_rate_hz && identity.tick_hz >= identity.max_rate_hz &&
         identity.tick_hz <= std::uint64_t{0xFFFF} * identity.min_rate_hz &&
         identity.queue_segments >= 2 * wire::kMaxSegmentsPerFrame;
}

// Somebody else's board may have taken the name, so all that our image says of itself must fit.
bool is_our_mega2560(const wire::Identity& identity) {
  return info_of(identity).name == "mega2560" && identity.protocol_version == 1 &&
         identity.adc_bits == 10 && identity.dac_bits == 12 && identity.tick_hz == 2'000'000 &&
         identity.min_rate_hz == 32 && identity.max_rate_hz == 5000 &&
         identity.queue_segments == 32 && identity.max_steps_per_sample == 2 &&
         identity.skew_ticks[0] == 16 && identity.skew_ticks[1] == 128;
}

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

StreamSettings stream_settings(const Apparatus& apparatus, SampleIndex first_sample) {
  return {first_sample, apparatus.period_ticks, apparatus.wedge_acceleration(),
          apparatus.linearisation(), apparatus.caps()};
}

// Shared with the coroutines that listen and ping, which end only after the Board has.
class Board::Link {
 public:
  Link(EventLoop& loop, BoardSpec spec, StreamListener& listener, std::function<void()> on_change)
      : loop(loop),
        spec(std::move(spec)),
        listener(listener),
        on_change(std::move(on_change)),
        decoder(listener),
        changed(loop),
        ping_due(loop) {}

  bool alive() const { return !closed && fault.empty(); }

  void send(const wire::FrameWriter& frame) {
    // The leading delimiter ends whatever noise the board has heard since the last frame.
    port->write(
        std::string(1, '\0').append(reinterpret_cast<const char*>(frame.data()), frame.size()));
  }

  void send_bare(wire::Type type) {
    wire::FrameWriter frame;
    frame.begin(static_cast<std::uint8_t>(type), 0);
    frame.finish();
    send(frame);
  }

  void ping() {
    send_bare(halting ? wire::Type::kHalt : wire::Type::kPing);
    pinged_at_sample = decoder.next_sample();
  }

  template <class Message>
  wire::FrameWriter begin_command(const Message& message) {
    wire::FrameWriter frame;
    wire::begin_frame(frame, ++sequence, message);
    return frame;
  }

  // Repeats the frame until it is acknowledged. False if the board is halted.
  Task<bool> command(wire::FrameWriter& frame) {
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

  Task<> await_identity(WallDuration patience) {
    const WallTime deadline = WallClock::now() + patience;
    for (bool woken = true; woken && !identity && alive();) {
      woken = co_await changed.wait_until(deadline);
    }
    if (!fault.empty()) throw DeviceError(fault);
  }

  // Opening the port resets an Arduino, and one byte then keeps it in its bootloader.
  Task<> wait_out_reset() {
    const WallTime end = WallClock::now() + wall_seconds(spec.boot_wait_s);
    for (int turn = 0; turn < kStaleTurns && WallClock::now() < end && alive(); ++turn) {
      const WallDuration left = end - WallClock::now();
      co_await sleep_for(loop, std::min(kStaleTurn, left));
    }
    identity.reset();
    co_await await_identity(end - WallClock::now());
  }

  Task<> say_hello() {
    identity.reset();
    for (int tries = 0; tries < kCommandTries && !identity; ++tries) {
      send_bare(wire::Type::kHello);
      co_await await_identity(kRepeatAfter);
    }
  }

  static Task<> listen(std::shared_ptr<Link> self) {
    try {
      while (self->alive()) {
        co_await self->port->wait_for_input(WallTime::max());
        if (self->alive()) self->take_input();
      }
    } catch (const DeviceError& error) {
      self->fail_with(error.what());
    }
  }

  static Task<> keep_pinging(std::shared_ptr<Link> self) {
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

  void fail(std::string_view cause) {
    if (alive()) fail_with(port->error(cause).what());
  }

  EventLoop& loop;
  BoardSpec spec;
  StreamListener& listener;
  std::function<void()> on_change;
  StreamDecoder decoder;
  Signal changed;
  Signal ping_due;
  std::optional<SerialPort> port;
  std::optional<wire::Identity> identity;
  std::optional<wire::Result> result;
  std::optional<std::uint8_t> stream;  // once the board has acknowledged it
  std::string fault;
  std::vector<std::string> warnings;
  SegmentNumber next_segment = 0;
  SampleIndex pinged_at_sample = 0;
  std::int64_t ping_interval_samples = 1;
  std::int64_t damaged_frames = 0;
  double unanswered_pings = 0;
  std::uint8_t image_revision = 0;
  std::uint8_t sequence = 0;
  bool connected = false;
  bool ready = false;
  bool halting = false;
  bool cleared = false;
  bool capped = false;
  bool closed = false;

 private:
  void fail_with(std::string message) {
    if (!alive()) return;
    fault = std::move(message);
    ready = false;
    send_bare(wire::Type::kHalt);
    changed.notify();
    on_change();
  }

  void take_input() {
    for (const char byte : std::exchange(port->input(), std::string())) {
      const wire::Decoded decoded = reader_.push(static_cast<std::uint8_t>(byte));
      if (decoded == wire::Decoded::kFrame) take_frame();
      if (decoded == wire::Decoded::kDamaged && connected) ++damaged_frames;
    }
    if (decoder.next_sample() - pinged_at_sample >= ping_interval_samples) ping();
  }

  void take_frame() {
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
    }
  }

  void take_identity(wire::PayloadReader& payload) {
    const auto told = wire::read<wire::Identity>(payload);
    last_sequence_.reset();
    if (connected && told.just_booted != 0) return fail(kReset);
    if (!connected) {
      identity = told;
      payload(image_revision);
    }
    changed.notify();
  }

  void take_status(const wire::Status& status) {
    // The greeting that tells of a reset may have been lost on the line.
    const bool forgot_stream = stream && status.stream != *stream;
    if (forgot_stream || (cleared && status.state == wire::State::kHaltedAtBoot))
      return fail(kReset);
    decoder.take_status(status);
    if (status.state != wire::State::kReady) {
      // Before the first Clear, the state is some earlier host's.
      const bool was_capped =
          std::exchange(capped, cleared && status.state == wire::State::kHaltedByCap);
      if (std::exchange(halting, false)) changed.notify();
      if (std::exchange(ready, false) || capped != was_capped) on_change();
    } else if (ready) {
      listener.on_progress(wire::unwrap(status.first_unfinished_segment, next_segment));
    }
  }

  wire::FrameReader reader_;
  std::optional<std::uint8_t> last_sequence_;
};

Board::Board(EventLoop& loop, BoardSpec spec, StreamListener& listener,
             std::function<void()> on_change)
    : link_(std::make_shared<Link>(loop, std::move(spec), listener, std::move(on_change))) {}

Board::~Board() {
  if (link_->connected) link_->send_bare(wire::Type::kHalt);
  link_->closed = true;
  link_->ping_due.notify();
  if (link_->port) link_->port->close();
}

Task<BoardInfo> Board::connect() {
  Link& link = *link_;
  link.port.emplace(link.loop, link.spec.device, wire::kBaud);
  spawn(link.loop, Link::listen(link_));
  co_await link.wait_out_reset();
  const bool greeted = link.identity.has_value();
  co_await link.say_hello();
  if (greeted && !link.identity) {
    // The greeting was stale after all, and the Hellos have held the bootloader.
    co_await link.await_identity(kHeldBootloader);
    co_await link.say_hello();
  }
  if (!link.identity) {
    throw link.port->error(
        "no photorig firmware answers. Check that this is the board's port, and that the firmware "
        "is on it");
  }
  if (link.identity->protocol_version < wire::kProtocolVersion || !is_usable(*link.identity)) {
    throw link.port->error(
        fmt::format("its firmware (wire protocol {}) is too old or of the wrong kind. Put this "
                    "release's firmware on it",
                    link.identity->protocol_version));
  }
  if (is_our_mega2560(*link.identity) && link.image_revision == 0) {
    const DeviceError flaw = link.port->error(
        "its firmware has a fault that records the light monitor in place of the response, in up "
        "to half of the samples. Put this release's firmware on it with `photorig flash`");
    link.warnings.emplace_back(flaw.what());
  }
  link.connected = true;
  spawn(link.loop, Link::keep_pinging(link_));
  co_await halt_and_confirm();
  co_return info_of(*link.identity);
}

Task<> Board::start_stream(StreamSettings settings) {
  Link& link = *link_;
  const double rate_hz = static_cast<double>(link.identity->tick_hz) / settings.period_ticks;
  link.ready = false;
  link.pinged_at_sample = settings.first_sample;
  link.ping_interval_samples =
      std::max<std::int64_t>(std::llround(rate_hz * kPingIntervalBoardS), 1);
  wire::Start start;
  start.stream = link.decoder.begin_stream(settings.first_sample);
  start.first_sample = static_cast<std::uint32_t>(settings.first_sample);
  start.period_ticks = settings.period_ticks;
  start.block_samples =
      static_cast<std::uint8_t>(std::clamp<double>(rate_hz * kBlockS, 1, wire::kMaxBlockSamples));
  start.wedge_acceleration = settings.wedge_acceleration;
  wire::FrameWriter frame = link.begin_command(start);
  link.stream.reset();
  co_await link.command(frame);
  link.stream = start.stream;
  frame = link.begin_command(settings.table);
  co_await link.command(frame);
  if (!settings.caps) co_return;
  frame = link.begin_command(*settings.caps);
  try {
    co_await link.command(frame);
  } catch (const DeviceError&) {
    if (link.result != wire::Result::kUnknownCommand) throw;
    throw link.port->error(
        "its firmware is too old to enforce light.max_level and shutter.max_open_s. Put this "
        "release's firmware on it with `photorig flash`");
  }
}

Task<> Board::load_wave(std::span<const std::uint16_t> points) {
  constexpr std::size_t kPointsAFrame = 64;
  for (std::size_t first = 0; first < points.size(); first += kPointsAFrame) {
    const auto part = points.subspan(first, std::min(kPointsAFrame, points.size() - first));
    wire::FrameWriter frame = link_->begin_command(
        wire::Wave{static_cast<std::uint16_t>(first), static_cast<std::uint8_t>(part.size())});
    for (const std::uint16_t point : part) frame(point);
    co_await link_->command(frame);
  }
}

Task<> Board::clear() {
  Link& link = *link_;
  link.ready = false;
  link.halting = false;
  wire::FrameWriter frame =
      link.begin_command(wire::Clear{static_cast<std::uint16_t>(link.next_segment)});
  const std::int64_t halts = halts_;
  co_await link.command(frame);
  link.cleared = true;
  link.capped = false;
  link.ready = halts == halts_;
}

Task<bool> Board::enqueue(std::span<const wire::Segment> segments) {
  Link& link = *link_;
  while (!segments.empty() && link.ready) {
    const std::size_t count = std::min<std::size_t>(segments.size(), wire::kMaxSegmentsPerFrame);
    wire::FrameWriter frame = link.begin_command(wire::Enqueue{
        static_cast<std::uint16_t>(link.next_segment), static_cast<std::uint8_t>(count)});
    for (wire::Segment segment : segments.first(count)) segment.fields(frame);
    link.next_segment += static_cast<SegmentNumber>(count);
    segments = segments.subspan(count);
    const bool taken = co_await link.command(frame);
    if (!taken) link.ready = false;
  }
  // Numbers are used up either way, so that no two segments ever share one.
  link.next_segment += static_cast<SegmentNumber>(segments.size());
  co_return link.ready;
}

void Board::halt() {
  if (!link_->connected) return;
  ++halts_;
  link_->ready = false;
  link_->halting = true;
  link_->ping();
  link_->ping_due.notify();
}

Task<> Board::halt_and_confirm() {
  halt();
  while (link_->halting && link_->alive()) co_await link_->changed.wait();
  if (!fault().empty()) throw DeviceError(fault());
}

void Board::number_segments_from(SegmentNumber first) { link_->next_segment = first; }
bool Board::ready() const { return link_->ready; }
bool Board::capped() const { return link_->capped; }
const std::string& Board::fault() const { return link_->fault; }
const std::vector<std::string>& Board::warnings() const { return link_->warnings; }
SegmentNumber Board::next_segment() const { return link_->next_segment; }
SampleIndex Board::next_sample() const { return link_->decoder.next_sample(); }
std::int64_t Board::damaged_frames() const { return link_->damaged_frames; }

}  // namespace photorig

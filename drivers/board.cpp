#include "drivers/board.h"

#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "drivers/board_link.h"

namespace photorig {
namespace {

using namespace std::chrono_literals;

// A Mega's bootloader gives up nine seconds after the last byte that it has heard.
constexpr auto kHeldBootloader = 12s;

bool is_usable(const wire::Identity& identity) {
  return identity.channels == wire::kChannels && identity.adc_bits >= 1 &&
         identity.adc_bits <= 16 && identity.dac_bits >= 1 && identity.dac_bits <= 16 &&
         identity.min_rate_hz > 0 && identity.max_rate_hz >= identity.min_rate_hz &&
         identity.tick_hz >= identity.max_rate_hz &&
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

}  // namespace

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
  if (link.identity && link.offers_signals && link.highest_version >= wire::kSignalsVersion) {
    co_await link.say_hello(true);
  }
  if (!link.identity) {
    throw link.port->error(
        "no photorig firmware answers. Check that this is the board's port, and that the firmware "
        "is on it");
  }
  if (link.identity->protocol_version < wire::kProtocolVersion || !is_usable(*link.identity) ||
      (link.description && !is_usable(*link.description))) {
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
  co_return info_of(*link.identity, link.description);
}

Task<> Board::start_stream(StreamSettings settings) {
  Link& link = *link_;
  const wire::Start start = link.begin_stream(settings.first_sample, settings.period_ticks,
                                              settings.wedge_acceleration, wire::kChannels);
  wire::FrameWriter frame = link.begin_command(start);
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
  const auto next_segment = static_cast<std::uint16_t>(link.next_segment);
  wire::FrameWriter frame;
  if (link.signals) {
    link.signals->feeder.restart();
    link.signals->last_segment = {};
    frame = link.begin_command(wire::ClearSignals{next_segment, link.signals->feeder.end()});
  } else {
    frame = link.begin_command(wire::Clear{next_segment});
  }
  const std::int64_t halts = halts_;
  co_await link.command(frame);
  link.cleared = true;
  link.halt_cause.reset();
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
bool Board::capped() const { return link_->capped(); }
std::optional<wire::State> Board::halt_cause() const { return link_->halt_cause; }
const std::string& Board::fault() const { return link_->fault; }
const std::vector<std::string>& Board::warnings() const { return link_->warnings; }
SegmentNumber Board::next_segment() const { return link_->next_segment; }
SampleIndex Board::next_sample() const { return link_->decoder.next_sample(); }
std::int64_t Board::damaged_frames() const { return link_->damaged_frames; }

}  // namespace photorig

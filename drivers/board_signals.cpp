// The members of Board that speak protocol 2.
#include <fmt/format.h>

#include "drivers/board_link.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// Stands in for a frame, to learn how much of one a message takes.
struct ByteCount {
  template <class Integer>
  void operator()(Integer /*value*/) {
    bytes += sizeof(Integer);
  }
  template <class Enum>
  void enumeration(Enum /*value*/) {
    ++bytes;
  }

  std::size_t bytes = 0;
};

template <class Io>
void write_segment(Io& io, const SignalSegment& segment) {
  wire::Timing(segment.timing).fields(io);
  io(static_cast<std::uint8_t>(segment.outputs.size()));
  for (const OutputCourse& output : segment.outputs) wire::Course(output.course).fields(io);
}

// At least one, since any that the rules allow fits a frame.
std::size_t segments_in_a_frame(std::span<const SignalSegment> segments) {
  ByteCount payload;
  wire::EnqueueSignals().fields(payload);
  std::size_t count = 0;
  for (; count < segments.size(); ++count) {
    write_segment(payload, segments[count]);
    if (payload.bytes > wire::kMaxPayload) break;
  }
  return count;
}

const wire::Table* table_of(const SignalSettings& settings, std::uint8_t number) {
  for (const OutputSettings& output : settings.outputs) {
    if (output.output == number && output.table) return &*output.table;
  }
  return nullptr;
}

}  // namespace

void Board::offer_signals() { link_->offers_signals = true; }

const wire::Description* Board::signals() const {
  return link_->description ? &*link_->description : nullptr;
}

std::string Board::refusal() const {
  if (halt_cause() == wire::kHaltedByFedLevel) {
    return "the board went safe, because a waveform's level was beyond its output's cap";
  }
  if (halt_cause() == wire::kHaltedByChanges) {
    return "the board went safe, because it cannot change so many outputs in one sample";
  }
  return "";
}

Task<> Board::start_signals(const SignalSettings& settings) {
  Link& link = *link_;
  const BoardInfo info = info_of(*link.identity);
  if (!link.description) {
    throw InputError(
        fmt::format("the board {:?} speaks wire protocol 1, with two inputs, one light and no "
                    "streamed waveform",
                    info.name));
  }
  const SignalRules rules(info, *link.description, settings);
  wire::StartSignals start;
  start.start = link.begin_stream(settings.first_sample, settings.period_ticks,
                                  settings.wedge_acceleration, settings.inputs.count());
  start.inputs = static_cast<std::uint8_t>(settings.inputs.to_ulong());
  start.max_open_samples = settings.max_open_samples.value_or(start.max_open_samples);
  wire::FrameWriter frame = link.begin_command(start);
  co_await link.command(frame);
  link.stream = start.start.stream;
  // Those not in use too, which an earlier host may have left at another safe level.
  for (const wire::Output& output : rules.outputs()) {
    frame = link.begin_command(output);
    if (const wire::Table* table = table_of(settings, output.output)) {
      wire::Table(*table).fields(frame);
    }
    co_await link.command(frame);
  }
  const Feeder::Send send = [&link](const wire::FrameWriter& levels) { link.send(levels); };
  link.signals = Link::SignalStream{rules, Feeder(*link.stream, *link.description, send)};
}

Task<> Board::Link::feed_ahead() {
  feed(&Feeder::send_more);
  const auto waits = [this] { return ready && alive() && !signals->feeder.is_ahead(); };
  for (int tries = 0; waits();) {
    const std::int64_t before = signals->feeder.received();
    const WallTime deadline = WallClock::now() + kRepeatAfter;
    while (waits() && WallClock::now() < deadline) co_await changed.wait_until(deadline);
    tries = signals->feeder.received() == before ? tries + 1 : 0;
    if (tries == kCommandTries) fail("it does not take the waveform. Check the cable");
  }
  if (!fault.empty()) throw DeviceError(fault);
}

Task<bool> Board::enqueue_signals(std::span<const SignalSegment> segments) {
  Link& link = *link_;
  if (!link.signals) throw std::logic_error("enqueue_signals() needs start_signals() before it");
  if (segments.empty()) co_return link.ready;
  Link::SignalStream& stream = *link.signals;
  stream.rules.check(segments, stream.last_segment);
  stream.last_segment = segments.back();
  std::vector<std::uint32_t> positions;
  positions.reserve(segments.size());
  for (const SignalSegment& segment : segments) {
    positions.push_back(stream.feeder.end());
    stream.feeder.append(segment);
  }
  co_await link.feed_ahead();
  std::size_t sent = 0;
  while (sent < segments.size() && link.ready) {
    const auto part = segments.subspan(sent, segments_in_a_frame(segments.subspan(sent)));
    wire::FrameWriter frame = link.begin_command(
        wire::EnqueueSignals{static_cast<std::uint16_t>(link.next_segment),
                             static_cast<std::uint8_t>(part.size()), positions[sent]});
    for (const SignalSegment& segment : part) write_segment(frame, segment);
    link.next_segment += std::ssize(part);
    sent += part.size();
    const bool taken = co_await link.command(frame);
    if (!taken) link.ready = false;
  }
  // As in enqueue(), numbers are used up either way.
  link.next_segment += static_cast<SegmentNumber>(segments.size() - sent);
  co_return link.ready;
}

}  // namespace photorig

// Frames, BCD and wrapping counters, against the textbook's slow ways and 64-bit counts.
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "drivers/stream_decoder.h"
#include "protocols/wire/bcd.h"
#include "protocols/wire/counters.h"
#include "tests/properties/property.h"
#include "tests/support/bare_board.h"

namespace photorig::test {
namespace {

using wire::MarkKind;

constexpr std::int64_t kTurn16 = std::int64_t{1} << 16;
constexpr std::int64_t kTurn32 = std::int64_t{1} << 32;

// Zeros and 0xFF are where stuffing goes wrong, so some draws have many.
std::string any_bytes(std::size_t count) {
  const bool odd = perhaps();
  std::string bytes(count, '\0');
  for (char& byte : bytes) byte = static_cast<char>(odd ? any_from(-1, 1) : any_from(0, 255));
  return bytes;
}

// Type, sequence number and payload.
std::string any_contents() {
  return any_bytes(2 + any_of<std::size_t>({0, 240, any_below(241), any_below(20)}));
}

std::string with_checksum(const std::string& contents) {
  unsigned crc = 0xFFFF;
  for (const char byte : contents) {
    for (int bit = 7; bit >= 0; --bit) {
      const bool differs = ((crc >> 15) & 1) != ((static_cast<unsigned char>(byte) >> bit) & 1U);
      crc = (crc << 1) ^ (differs ? 0x1021 : 0);
    }
  }
  return contents + static_cast<char>(~crc >> 8) + static_cast<char>(~crc);
}

// Each run between zeros goes behind its length.
std::string stuffed(const std::string& bytes) {
  std::string line;
  for (std::size_t start = 0; start <= bytes.size();) {
    const std::string run = bytes.substr(start, bytes.find('\0', start) - start);
    line += static_cast<char>(run.size() + 1) + run;
    start += run.size() + 1;
  }
  return line + '\0';
}

template <class Take>
void each_frame(const std::string& line, Take take) {
  wire::FrameReader reader;
  for (const char byte : line) {
    if (reader.push(static_cast<std::uint8_t>(byte)) == wire::Decoded::kFrame) take(reader);
  }
}

std::vector<std::string> frames_in(const std::string& line) {
  std::vector<std::string> frames;
  each_frame(line, [&](const wire::FrameReader& reader) {
    frames.push_back({static_cast<char>(reader.type()), static_cast<char>(reader.sequence())});
    std::uint8_t byte = 0;
    for (wire::PayloadReader payload = reader.payload(); payload(byte), payload.ok();)
      frames.back() += static_cast<char>(byte);
  });
  return frames;
}

std::string finished(wire::FrameWriter& frame) {
  frame.finish();
  return {reinterpret_cast<const char*>(frame.data()), frame.size()};
}

// A board that is sampling, with its counters wherever the test wants them.
class StartedBoard {
 public:
  StartedBoard(std::int64_t first_sample, std::int64_t first_segment, std::uint16_t period_ticks,
               const std::vector<wire::Segment>& program) {
    const auto segment = static_cast<std::uint16_t>(first_segment);
    const auto block = static_cast<std::uint8_t>(any_from(1, wire::kMaxBlockSamples));
    command(wire::Start{1, static_cast<std::uint32_t>(first_sample), period_ticks, block, 1});
    command(wire::Clear{segment});
    command(wire::Enqueue{segment, static_cast<std::uint8_t>(program.size())}, program);
  }

  void take_sample(std::uint16_t code) {
    board.take_sample(code);
    board.firmware.poll();
  }

  BareBoard board;

 private:
  template <class Message>
  void command(const Message& message, std::vector<wire::Segment> segments = {}) {
    wire::FrameWriter frame;
    wire::begin_frame(frame, ++sequence_, message);
    for (wire::Segment& segment : segments) segment.fields(frame);
    board.hear(finished(frame));
  }

  std::uint8_t sequence_ = 0;
};

struct Heard final : StreamListener {
  void on_samples(SampleIndex first, std::span<const std::uint16_t> codes) override {
    for (std::size_t i = 0; i < codes.size(); i += kPairChannels)
      samples.emplace_back(first++, codes[i]);
  }
  void on_lost_samples(SampleIndex first, std::int64_t count) override {
    for (; count > 0; --count) samples.emplace_back(first++, kLost);
  }
  void on_mark(const Mark& mark) override { marks.push_back(mark); }
  void on_lost_marks() override { marks_lost = true; }
  void on_progress(SegmentNumber /*first_unfinished*/) override {}

  static constexpr int kLost = -1;
  std::vector<std::pair<SampleIndex, int>> samples;
  std::vector<Mark> marks;
  bool marks_lost = false;
};

Heard decode(const std::string& line, SampleIndex first_sample, SegmentNumber near) {
  Heard heard;
  StreamDecoder decoder(heard);
  decoder.begin_stream(first_sample);
  each_frame(line, [&](const wire::FrameReader& reader) {
    wire::PayloadReader payload = reader.payload();
    const auto type = static_cast<wire::Type>(reader.type());
    if (type == wire::Type::kSamples) decoder.take_samples(payload);
    if (type == wire::Type::kMark) decoder.take_mark(wire::read<wire::Mark>(payload), near);
    if (type == wire::Type::kStatus) decoder.take_status(wire::read<wire::Status>(payload));
  });
  return heard;
}

std::int64_t just_before_a_wrap(std::int64_t turn, std::int64_t most_before) {
  return any_from(1, 1000) * turn - any_from(0, most_before);
}

}  // namespace

TEST_CASE("any frame is written as the textbook's CRC and COBS give it") {
  holds_always([] {
    const std::string contents = any_contents();
    wire::FrameWriter frame;
    frame.begin(static_cast<std::uint8_t>(contents[0]), static_cast<std::uint8_t>(contents[1]));
    for (const char byte : contents.substr(2)) frame(static_cast<std::uint8_t>(byte));
    RC_ASSERT(finished(frame) == stuffed(with_checksum(contents)));
  });
}

TEST_CASE("any frames come through in order, whatever noise lies between them") {
  holds_always([] {
    std::vector<std::string> sent(any_below(4));
    std::string line;
    for (std::string& contents : sent) {
      contents = any_contents();
      line += any_bytes(any_below(300)) + '\0' + stuffed(with_checksum(contents));
    }
    // One noise in 65536 has a right checksum by chance.
    std::vector<std::string> heard = frames_in(line);
    std::erase_if(heard, [&](const auto& each) { return std::ranges::count(sent, each) == 0; });
    RC_ASSERT(heard == sent);
  });
}

TEST_CASE("no frame with a burst of up to 16 wrong bits, or too long a payload, is accepted") {
  holds_always([] {
    std::string bytes = with_checksum(any_contents());
    const std::size_t first = any_below(8 * bytes.size());
    for (std::size_t bit = first; bit < std::min(first + 16, 8 * bytes.size()); ++bit) {
      if (bit == first || perhaps())
        bytes[bit / 8] = static_cast<char>(bytes[bit / 8] ^ (0x80 >> bit % 8));
    }
    RC_ASSERT(frames_in(stuffed(bytes)).empty());
    RC_ASSERT(frames_in(stuffed(with_checksum(any_bytes(243 + any_below(8))))).empty());
  });
}

TEST_CASE("a mark's fields lie where the manual puts them, and a short one is known to be short") {
  holds_always([] {
    const std::string bytes = any_bytes(any_from(0, 3) > 0 ? 17 + any_below(5) : any_below(17));
    const auto field = [&](std::size_t offset, std::size_t size) {
      std::uint32_t value = 0;
      while (size-- > 0) value = value * 256 + static_cast<std::uint8_t>(bytes[offset + size]);
      return value;
    };
    wire::PayloadReader payload(reinterpret_cast<const std::uint8_t*>(bytes.data()),
                                static_cast<std::uint8_t>(bytes.size()));
    const auto m = wire::read<wire::Mark>(payload);
    RC_ASSERT(payload.ok() == (bytes.size() >= 17));
    if (!payload.ok()) return;
    const std::vector<std::uint32_t> read = {m.stream,      m.number,      std::uint32_t(m.kind),
                                             m.segment,     m.sample,      m.ticks,
                                             m.wedge_steps, m.wedge_lines, m.k_lines};
    const std::vector expected = {field(0, 1), field(1, 1),  field(2, 1),  field(3, 2), field(5, 4),
                                  field(9, 2), field(11, 2), field(13, 2), field(15, 2)};
    RC_ASSERT(read == expected);
  });
}

// There are few enough to try them all.
TEST_CASE("any state of the BCD lines is the decimal number that it spells in hex, or no code") {
  int wrong = 0;
  for (unsigned lines = 0; lines < kTurn16; ++lines) {
    const std::string hex = fmt::format("{:x}", lines);
    const bool is_code = hex.size() <= 3 && hex.find_first_of("abcdef") == std::string::npos;
    const std::uint16_t value = wire::bcd_value(static_cast<std::uint16_t>(lines));
    if (value != (is_code ? std::stoi(hex) : wire::kBcdInvalid)) ++wrong;
    if (is_code && wire::bcd_lines(value) != lines) ++wrong;
  }
  CHECK(wrong == 0);
}

TEST_CASE("any count is recovered from its low bits and a count less than half a turn away") {
  holds_always([] {
    const std::int64_t turn = any_of({kTurn16, kTurn32});
    const std::int64_t near = any_of({just_before_a_wrap(turn, 3), any_from(0, kTurn32 << 20)});
    const std::int64_t count = near + any_of({-turn / 2, turn / 2 - 1, any_from(-9, 9),
                                              any_from(-turn / 2, turn / 2 - 1)});
    RC_ASSERT((turn == kTurn16 ? wire::unwrap(static_cast<std::uint16_t>(count), near)
                               : wire::unwrap(static_cast<std::uint32_t>(count), near)) == count);
  });
}

TEST_CASE("any program is played and heard at the same samples, wherever the counters wrap") {
  holds_always([] {
    const SampleIndex first = just_before_a_wrap(kTurn32, 150);
    const SegmentNumber first_segment = just_before_a_wrap(kTurn16, 8);
    std::vector<wire::Segment> program(1 + any_below(wire::kMaxSegmentsPerFrame));
    std::vector<Mark> expected;
    SampleIndex end = first;
    SegmentNumber number = first_segment;
    for (wire::Segment& segment : program) {
      const std::int64_t length = any_from(1, 40);
      expected.push_back({MarkKind::kSegmentStart, number, end});
      expected.push_back({MarkKind::kSegmentEnd, number++, end += length});
      if (perhaps()) segment.until = wire::Until::kSample;
      segment.samples =
          static_cast<std::uint32_t>(segment.until == wire::Until::kSample ? end : length);
    }
    StartedBoard started(first, first_segment, 500, program);
    std::vector<std::pair<SampleIndex, int>> taken;
    for (SampleIndex sample = first; sample < end; ++sample) {
      taken.emplace_back(sample, sample % 1021);
      started.take_sample(static_cast<std::uint16_t>(taken.back().second));
    }
    const Heard heard = decode(started.board.pins.to_host, first, number);
    RC_ASSERT(heard.samples == taken);
    RC_ASSERT((heard.marks == expected && !heard.marks_lost));
  });
}

TEST_CASE("the comparator is timed to the tick, wherever the board's timer wraps") {
  holds_always([] {
    const auto period = static_cast<std::uint16_t>(any_from(500, 50000));
    const std::int64_t samples = any_from(1, 6);
    const std::int64_t delay = any_from(0, period - 1);
    const SampleIndex first = just_before_a_wrap(kTurn32, 6);
    StartedBoard started(first, 0, period,
                         {{.samples = 9, .flags = wire::Segment::kArmComparator}});
    Pins& pins = started.board.pins;
    const std::int64_t start_ticks = any_from(0, kTurn16 - 1);
    pins.now_ticks = static_cast<std::uint16_t>(start_ticks);
    for (std::int64_t i = 0; i < samples; ++i) started.take_sample(0);
    const std::uint16_t next_tick = std::exchange(
        pins.now_ticks, static_cast<std::uint16_t>(start_ticks + (samples - 1) * period + delay));
    started.board.firmware.player().on_comparator();
    pins.now_ticks = next_tick;
    started.take_sample(0);
    const Mark trip = decode(pins.to_host, first, 0).marks.at(1);
    RC_ASSERT((trip.kind == MarkKind::kComparator));
    RC_ASSERT((trip.sample - first) * period + trip.ticks == (samples - 1) * period + delay);
  });
}

TEST_CASE("whichever blocks are lost or doubled around a wrap, each sample is accounted for once") {
  holds_always([] {
    const SampleIndex first = just_before_a_wrap(kTurn32, 300);
    std::vector<std::pair<SampleIndex, int>> expected;
    std::string line;
    wire::FrameWriter frame;
    SampleIndex next = first;
    for (std::size_t blocks = any_below(20); blocks > 0; --blocks) {
      const std::size_t copies = any_below(3);
      wire::begin_frame(frame, 0, wire::Samples{1, static_cast<std::uint32_t>(next)});
      for (std::int64_t count = any_from(1, wire::kMaxBlockSamples); count > 0; --count, ++next) {
        const auto code = static_cast<std::uint16_t>(next * 7919);
        for (std::size_t channel = 0; channel < kPairChannels; ++channel) frame(code);
        expected.emplace_back(next, copies > 0 ? code : Heard::kLost);
      }
      const std::string block = finished(frame);
      for (std::size_t i = 0; i < copies; ++i) line += block;
    }
    wire::begin_frame(frame, 0, wire::Status{1, {}, static_cast<std::uint32_t>(next)});
    RC_ASSERT(decode(line + finished(frame), first, 0).samples == expected);
  });
}

}  // namespace photorig::test

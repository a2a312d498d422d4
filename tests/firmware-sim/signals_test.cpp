// Protocol 2 in the firmware core, spoken in frames, and also as no sound host would.
#include <fmt/format.h>

#include <numeric>

#include "tests/support/bare_signal_board.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

using wire::Course;
using wire::kSignedZero;
using wire::Result;
using wire::Segment;
using wire::Shape;
using Codes = SignalPins::Codes;
using Levels = std::vector<std::uint16_t>;
using Feed = WithValues<wire::Feed>;

constexpr std::uint8_t kCurrent = SignalPins::kCurrent;
constexpr wire::Start kStart = {1, 0, 1000, 2, 1};
constexpr Codes kSafe = {0, 700, 0, 0, 0, kSignedZero};

// Output 4 stays closed.
struct Started : BareSignalBoard {
  Started() {
    REQUIRE(command(wire::StartSignals{kStart, 0b1010}) == Result::kDone);
    for (const wire::Output& output : {wire::Output{0, 0, 65535, 0},
                                       {1, 500, 40000, 700},
                                       {2, 0, 65535, 0},
                                       {3, 0, 65535, 0},
                                       {kCurrent, 30000, 34000, kSignedZero}}) {
      REQUIRE(command(output) == Result::kDone);
    }
  }

  void clear() { REQUIRE(command(wire::ClearSignals{}) == Result::kDone); }

  Levels play(std::uint8_t output, std::size_t samples) {
    Levels levels(samples);
    for (std::uint16_t& level : levels) level = take_sample().at(output);
    return levels;
  }
};

// Type and payload of each frame that the board has sent since the last call.
std::vector<std::string> take_frames(BareSignalBoard& board) {
  std::vector<std::string> frames;
  wire::FrameReader reader;
  for (const char byte : std::exchange(board.pins.to_host, {})) {
    if (reader.push(static_cast<std::uint8_t>(byte)) != wire::Decoded::kFrame) continue;
    frames.push_back(fmt::format("{:02x} ", reader.type()));
    std::uint8_t value = 0;
    for (wire::PayloadReader payload = reader.payload(); payload(value), payload.ok();) {
      frames.back() += fmt::format("{:02x}", value);
    }
  }
  return frames;
}

// The same the other way. Spaces do not count.
std::string answer_to(BareSignalBoard& board, std::string hex) {
  std::erase(hex, ' ');
  const auto byte_at = [&](std::size_t at) {
    return static_cast<std::uint8_t>(std::stoi(hex.substr(at, 2), nullptr, 16));
  };
  wire::FrameWriter frame;
  frame.begin(byte_at(0), ++board.sequence);
  for (std::size_t at = 2; at < hex.size(); at += 2) frame(byte_at(at));
  frame.finish();
  take_frames(board);
  board.hear(bytes_of(frame));
  return fmt::format("{}", fmt::join(take_frames(board), ", "));
}

}  // namespace

TEST_CASE("only a Hello that offers protocol 2 is answered in it") {
  BareSignalBoard board;
  CHECK(board.pins.outputs == SignalPins::kZero);
  CHECK(board.said<wire::Identity>().at(0).protocol_version == 1);
  const std::string identity =
      "00000000000000000000000000"
      "020a10"
      "40420f00"
      "14000000"
      "d0070000"
      "2004"
      "00000000";
  const std::string description =
      "040c"
      "0620000000"
      "03"
      "00010000"
      "70170000"
      "204e0000"
      "f5fff5ff03000400"
      "0000000000000000";
  // The revision, and the highest protocol that it could speak.
  CHECK(answer_to(board, "01") == "81 01" + identity + "0002");
  CHECK(answer_to(board, "01 01") == "81 01" + identity + "0002");
  CHECK(answer_to(board, "01 02") == "81 02" + identity + "00" + description);
  CHECK(answer_to(board, "01 09 ffff") == "81 02" + identity + "00" + description);
}

TEST_CASE("a host of protocol 1 hears the same bytes from a board of either protocol") {
  BareBoard old_board;
  BareSignalBoard new_board;
  new_board.pins.inputs = {77, 77, 1, 2};
  // The greetings differ in the converters' bits.
  old_board.pins.to_host.clear();
  new_board.pins.to_host.clear();
  std::uint8_t sequence = 0;
  const auto tell = [&](const auto& message, std::vector<Segment> segments = {}) {
    wire::FrameWriter frame;
    wire::begin_frame(frame, ++sequence, message);
    for (Segment& segment : segments) segment.fields(frame);
    frame.finish();
    old_board.hear(bytes_of(frame));
    new_board.hear(bytes_of(frame));
  };
  tell(wire::Start{1, 0, 1000, 56, 1});
  tell(wire::Caps{.max_level = 40000, .max_open_samples = 90});
  tell(wire::Clear{});
  tell(wire::Enqueue{0, 1}, {{.level = 40001}});
  tell(wire::Enqueue{0, 2}, {{.samples = 70, .level = 32768},
                             {.samples = 99, .flags = Segment::kShutterOpen, .level = 16}});
  for (int sample = 0; sample < 200; ++sample) {
    old_board.take_sample(77);
    old_board.firmware.poll();
    REQUIRE(new_board.take_sample()[0] == old_board.pins.drive * 16);
  }
  CHECK(new_board.state() == wire::State::kHaltedByCap);
  CHECK(new_board.pins.to_host == old_board.pins.to_host);
}

TEST_CASE("the bytes of the manual's example play its waveform") {
  BareSignalBoard board;
  CHECK(answer_to(board, "20 07 00000000 e803 04 0100 0a ffffffff") == "83 0100");
  CHECK(answer_to(board, "22 02 0000 0080 0000 00") == "83 0200");
  CHECK(answer_to(board, "22 05 0070 0090 0080 00") == "83 0300");
  CHECK(answer_to(board, "21 0900 64000000") == "83 0400");
  CHECK(answer_to(board, "04 07 64000000 0010 0020").empty());
  CHECK(answer_to(board, "05 00 66000000") ==
        "86 07"
        "0066000000"
        "66000000"
        "64000000");
  CHECK(answer_to(board,
                  "23 0900 01 64000000  04000000 00 0000 0000 0000 00000000 0200 02"
                  "02 03 0000  05 01 0080 0010 00000000 00000040") == "83 0700");
  CHECK(board.take_sample() == Codes{0, 0, 0x1000, 0, 0, 0x8000});
  CHECK(board.take_sample() == Codes{0, 0, 0x1000, 0, 0, 0x9000});
  CHECK(board.take_sample() == Codes{0, 0, 0x2000, 0, 0, 0x8000});
  CHECK(board.take_sample() == Codes{0, 0, 0x2000, 0, 0, 0x7000});
  CHECK(take_frames(board).back() ==
        "84 07"
        "00000000"
        "c8009001"
        "c8009001"
        "c8009001"
        "c8009001");
  CHECK(board.take_sample() == SignalPins::kZero);
}

TEST_CASE("a stream that the board or its line cannot carry is refused") {
  BareSignalBoard board;
  CHECK(board.command(wire::StartSignals{kStart, 0}) == Result::kBadValue);
  CHECK(board.command(wire::StartSignals{kStart, 0b10000}) == Result::kBadValue);
  CHECK(board.command(wire::StartSignals{{1, 0, 1000, 29, 1}, 0b1111}) == Result::kBadValue);
  CHECK(board.command(wire::StartSignals{{1, 0, 1000, 28, 1}, 0b1111}) == Result::kDone);
  CHECK(board.command(wire::StartSignals{{1, 0, 500, 2, 1}, 0b1111}) == Result::kBadValue);
  CHECK(board.command(wire::StartSignals{{1, 0, 500, 2, 1}, 0b0111}) == Result::kDone);
  CHECK(board.command(wire::StartSignals{{1, 0, 499, 2, 1}, 0b0001}) == Result::kBadValue);
}

TEST_CASE("no output is given a safe level beyond its caps, and the current none but zero") {
  Started board;
  CHECK(board.pins.outputs == kSafe);
  CHECK(board.command(wire::Output{6, 0, 9, 0}) == Result::kBadValue);
  CHECK(board.command(wire::Output{2, 0, 9, 10}) == Result::kBadValue);
  CHECK(board.command(wire::Output{2, 0, 9, 5, 1}) == Result::kBadValue);  // with no table
  CHECK(board.command(wire::Output{kCurrent, 0, 65535, kSignedZero + 1}) == Result::kBadValue);
  CHECK(board.command(WithValues<wire::Output>{{kCurrent, 0, 65535, kSignedZero, 1},
                                               Levels(wire::kTablePoints, 65535)}) ==
        Result::kBadValue);
  board.clear();
  CHECK(board.command(wire::Output{1, 0, 65535, 0}) == Result::kOutOfOrder);
  CHECK(board.take_sample() == kSafe);
}

TEST_CASE("the firmware refuses each course that would pass a cap, on either side") {
  Started board;
  board.clear();
  for (const Course& course : {Course{1, Shape::kSteady, 40001},
                               {1, Shape::kSteady, 499},
                               {1, Shape::kStreamed, 40001},
                               {1, Shape::kWave, 30000, 10001},
                               {kCurrent, Shape::kSteady, 29999},
                               {kCurrent, Shape::kSine, 31000, 1001},
                               {kCurrent, Shape::kSine, 33000, 1001},
                               {0, Shape::kSine, 100, 101},
                               {0, Shape::kSine, 65000, 536},
                               {4, Shape::kSteady, 0}}) {
    CAPTURE(course.output, course.level);
    CHECK(board.command(OneSegment{{}, {course}}) == Result::kOverCap);
  }
  CHECK(board.take_sample() == kSafe);
  CHECK(board.command(OneSegment{{}, {{kCurrent, Shape::kSine, 32000, 2000}}}) == Result::kDone);
}

TEST_CASE("a segment that cannot be played as it stands is refused") {
  Started board;
  board.clear();
  const Course streamed{0, Shape::kStreamed};
  const std::vector<OneSegment> bad = {
      {{.samples = 0}},
      {{}, {{6}}},
      {{}, {{0}, {0}}},
      {{}, {{0, static_cast<Shape>(4)}}},
      {{.until = wire::Until::kTriggerInput}, {streamed}},
      {{.samples_per_level = 0}, {streamed}},
      {{}, {streamed, {1, Shape::kSine, 700}, {2, Shape::kSine}, {3, Shape::kWave}}}};
  for (const OneSegment& segment : bad) CHECK(board.command(segment) == Result::kBadValue);
  CHECK(board.command(wire::EnqueueSignals{0, 1, 0}) == Result::kBadValue);
  CHECK(board.command(OneSegment{{.samples = 7, .samples_per_level = 3}, {streamed}}) ==
        Result::kDone);
  // That takes three levels, and a host that counts otherwise would play shifted ones.
  CHECK(board.command(OneSegment{{}, {streamed}, 1, 2}) == Result::kOutOfOrder);
  CHECK(board.command(OneSegment{{}, {streamed}, 1, 3}) == Result::kDone);
}

TEST_CASE("the commands of one protocol cannot get round the caps of the other") {
  Started board;
  CHECK(board.command(wire::Clear{}) == Result::kOutOfOrder);
  CHECK(board.command(wire::Caps{}) == Result::kOutOfOrder);
  CHECK(board.command(wire::Table{}) == Result::kOutOfOrder);
  board.clear();
  CHECK(board.command(wire::Enqueue{}) == Result::kOutOfOrder);

  CHECK(board.command(kStart) == Result::kDone);
  CHECK(board.pins.outputs == SignalPins::kZero);
  CHECK(board.command(wire::Output{0, 0, 65535, 0}) == Result::kOutOfOrder);
  CHECK(board.command(wire::ClearSignals{}) == Result::kOutOfOrder);
  CHECK(board.command(wire::Clear{}) == Result::kDone);
  CHECK(board.command(OneSegment{}) == Result::kOutOfOrder);
}

TEST_CASE("a new stream closes every output, and leaves it at its safe level") {
  Started board;
  CHECK(board.command(wire::StartSignals{kStart, 1}) == Result::kDone);
  board.clear();
  CHECK(board.command(OneSegment{{}, {{1, Shape::kSteady, 700}}}) == Result::kOverCap);
  CHECK(board.take_sample() == kSafe);
}

TEST_CASE("each output has its own linearisation, also for its wave and its waveform") {
  Started board;
  Levels halving(wire::kTablePoints);
  for (std::size_t i = 0; i < halving.size(); ++i) halving[i] = std::uint16_t(1000 + 512 * i);
  REQUIRE(board.command(WithValues<wire::Output>{{2, 0, 65535, 0, 1}, halving}) == Result::kDone);
  REQUIRE(board.command(WithValues<wire::Wave>{{0, 1}, {0xC000}}) == Result::kDone);
  board.clear();
  board.tell(Feed{{1, 0}, {8000, 0, 4000}});
  board.command(OneSegment{{}, {{2, Shape::kSteady, 20000}, {3, Shape::kSteady, 20000}}});
  board.command(OneSegment{{}, {{2, Shape::kWave, 20000, 4000}}, 1});
  board.command(OneSegment{{.samples = 3}, {{2, Shape::kStreamed}}, 2});
  CHECK(board.take_sample() == Codes{0, 700, 11000, 20000, 0, kSignedZero});
  CHECK(board.play(2, 5) == Levels{12000, 5000, 0, 3000, 0});
}

TEST_CASE("a board halts rather than change more outputs in one sample than it can") {
  Started board;
  board.clear();
  const std::vector<Course> three = {
      {0, Shape::kSteady, 1}, {1, Shape::kSteady, 600}, {2, Shape::kSteady, 3}};
  std::vector<Course> four = three;
  four.push_back({3, Shape::kSteady, 4});
  board.command(OneSegment{{}, three});
  board.command(OneSegment{{}, four, 1});
  board.take_sample();
  board.pins.loads = 0;
  CHECK(board.take_sample() == Codes{1, 600, 3, 4, 0, kSignedZero});
  CHECK(board.pins.loads == 1);
  CHECK(board.take_sample() == kSafe);
  // The same segment, come too late to follow the first.
  board.command(OneSegment{{}, four, 2});
  CHECK(board.take_sample() == kSafe);
  CHECK(board.state() == wire::kHaltedByChanges);
}

TEST_CASE("a frame of levels counts only where it belongs") {
  Started board;
  REQUIRE(board.command(wire::ClearSignals{0, 0xFFFFFFFE}) == Result::kDone);
  board.tell(Feed{{1, 0xFFFFFFFC}, {66, 66}});  // from before the Clear
  board.tell(Feed{{2, 0xFFFFFFFE}, {66}});      // of another stream
  board.tell(Feed{{1, 0xFFFFFFFF}, {66}});      // after a lost one
  board.tell(Feed{{1, 0xFFFFFFFE}, {1, 2, 3}});
  board.tell(Feed{{1, 0xFFFFFFFE}, {1, 2, 3}});
  board.tell(Feed{{1, 0}, {3, 4}});
  board.command(OneSegment{{.samples = 9}, {{0, Shape::kStreamed}}, 0, 0xFFFFFFFE});
  CHECK(board.play(0, 5) == Levels{1, 2, 3, 4, 0});
  CHECK(board.state() == wire::kHaltedByDryFeed);
  board.tell(Feed{{1, 2}, {5, 6}});  // too late
  CHECK(board.play(0, 2) == Levels{0, 0});
}

TEST_CASE("a host that sends more than there is room for overwrites nothing") {
  Started board;
  board.clear();
  Levels levels(wire::kMaxFeedLevels);
  for (std::uint32_t position = 0; position < 400; position += wire::kMaxFeedLevels) {
    std::iota(levels.begin(), levels.end(), static_cast<std::uint16_t>(position + 1));
    board.tell(Feed{{1, position}, levels});
  }
  board.command(OneSegment{{.samples = 400}, {{0, Shape::kStreamed}}});
  Levels expected(SignalPins::kFeedMemory + 1);
  std::iota(expected.begin(), expected.end() - 1, std::uint16_t{1});
  CHECK(board.play(0, expected.size()) == expected);
}

TEST_CASE("the threshold follows input 0, also if that is not in the stream") {
  Started board;
  board.clear();
  board.command(OneSegment{{.samples = 4, .flags = Segment::kMeasureBaseline}});
  board.command(OneSegment{{.flags = Segment::kSetThreshold, .threshold = 50}, {}, 1});
  board.play(0, 5);
  CHECK(board.pins.threshold == 100 * 64 + 50);  // the converter has 10 bits
}

TEST_CASE("conversions that have gone wrong leave a gap, and shift no sample") {
  Started board;
  board.take_sample();
  auto& player = board.firmware.player();
  player.prepare(), player.switch_outputs(), player.commit(0), player.record_loss();
  board.play(0, 2);
  const std::vector<std::string> frames = take_frames(board);
  CHECK(frames.end()[-2] ==
        "84 01"
        "00000000"
        "c8009001");
  CHECK(frames.back() ==
        "84 01"
        "02000000"
        "c8009001"
        "c8009001");
}

}  // namespace photorig::test

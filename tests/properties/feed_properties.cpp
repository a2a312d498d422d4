// The host's feeder and the firmware, with a line between them that does its worst.
#include <algorithm>
#include <random>

#include "drivers/feeder.h"
#include "tests/properties/property.h"
#include "tests/support/bare_signal_board.h"

namespace photorig::test {
namespace {

using Codes = SignalPins::Codes;

// Frames wait here, and leave in any order, more than once, damaged, or never.
class WorstLine {
 public:
  explicit WorstLine(int percent) : percent_(percent), chance_(any_below(1U << 30)) {}

  void put(std::string frame) { frames_.push_back(std::move(frame)); }

  std::string take() {
    std::string arriving;
    for (std::string& frame : std::exchange(frames_, {})) {
      if (happens()) frames_.push_back(frame);
      if (happens()) continue;
      // Its type, of which the checksum notices any change.
      if (happens() && frame[1] != 0x40) frame[1] ^= 0x40;
      arriving += frame;
    }
    return arriving;
  }

 private:
  bool happens() { return static_cast<int>(chance_() % 100) < percent_; }

  int percent_;
  std::mt19937_64 chance_;
  std::vector<std::string> frames_;
};

// A program of waveforms, and the outputs that it must give.
struct Program {
  Program() {
    std::minstd_rand levels(any_below(1U << 30));
    for (auto count = any_from(1, 4); count > 0; --count) {
      SignalSegment& segment = segments.emplace_back();
      segment.timing.samples = static_cast<std::uint32_t>(any_from(1, 300));
      segment.timing.samples_per_level = any_of<std::uint16_t>({1, 1, 2, 7});
      const std::size_t first = expected.size();
      expected.resize(first + segment.timing.samples, SignalPins::kZero);
      for (const std::uint8_t output : {SignalPins::kCurrent, std::uint8_t{0}, std::uint8_t{3}}) {
        if (perhaps()) continue;
        WaveformSource source = [own = std::minstd_rand(levels())]() mutable {
          return static_cast<std::uint16_t>(own());
        };
        segment.outputs.push_back(OutputCourse::streamed(output, source, 0));
        for (std::size_t i = first; i < expected.size(); ++i) {
          const bool is_new = (i - first) % segment.timing.samples_per_level == 0;
          expected[i][output] = is_new ? source() : expected[i - 1][output];
        }
      }
    }
  }

  std::vector<SignalSegment> segments;
  std::vector<Codes> expected;
};

class Fed {
 public:
  explicit Fed(int trouble_percent)
      : out_(trouble_percent),
        back_(trouble_percent),
        feeder_(
            1, SignalPins::description(), [this](const auto& frame) { out_.put(bytes_of(frame)); },
            (std::int64_t{1} << 32) - any_from(0, 1000)) {
    board.command(wire::StartSignals{{1, 0, 500, 56, 1}, 1});
    for (std::uint8_t output = 0; output < SignalPins::kOutputs; ++output) {
      board.command(wire::Output{output, 0, wire::kFullLevel, SignalPins::kZero[output]});
    }
  }

  // Frames of the program before may still be on the line.
  void begin(const Program& program) {
    feeder_.restart();
    RC_ASSERT(board.command(wire::ClearSignals{0, feeder_.end()}) == wire::Result::kDone);
    std::uint16_t number = 0;
    for (const SignalSegment& segment : program.segments) {
      OneSegment enqueue = {segment.timing, {}, number++, feeder_.end()};
      for (const OutputCourse& output : segment.outputs) enqueue.courses.push_back(output.course);
      RC_ASSERT(board.command(enqueue) == wire::Result::kDone);
      feeder_.append(segment);
    }
    feeder_.send_more();
  }

  void exchange() {
    board.pins.to_host.clear();
    feeder_.ask();
    board.hear(out_.take());
    board.firmware.player().heard_host();
    for (const wire::FeedStatus& status : board.said<wire::FeedStatus>()) {
      wire::FrameWriter frame;
      wire::begin_frame(frame, 0, status);
      frame.finish();
      back_.put(bytes_of(frame));
    }
    board.pins.to_host = back_.take();
    for (const wire::FeedStatus& status : board.said<wire::FeedStatus>())
      feeder_.take_status(status);
    board.pins.to_host.clear();
  }

  BareSignalBoard board;

 private:
  WorstLine out_;
  WorstLine back_;
  Feeder feeder_;
};

}  // namespace

TEST_CASE("whatever the line does, each sample is right until the board says that it ran dry") {
  holds_always([] {
    Fed fed(any_of({0, 10, 50}));
    for (int sweep = 0; sweep < 2; ++sweep) {
      const Program program;
      const auto samples_a_turn = static_cast<std::size_t>(any_from(5, 100));
      fed.begin(program);
      for (auto turns = any_from(0, 5); turns > 0; --turns) fed.exchange();
      for (std::size_t sample = 0; sample < program.expected.size(); ++sample) {
        if (sample % samples_a_turn == 0) fed.exchange();
        const Codes outputs = fed.board.take_sample();
        if (fed.board.state() == wire::State::kReady) {
          RC_ASSERT(outputs == program.expected[sample]);
          continue;
        }
        RC_ASSERT(outputs == SignalPins::kZero);
        RC_ASSERT(fed.board.said<wire::Mark>().end()[-2].kind == wire::kDryFeedMark);
        break;
      }
    }
  });
}

TEST_CASE("whatever the line does, a board that can wait gets all of its waveforms") {
  holds_always([] {
    Fed fed(any_of({0, 10, 50}));
    const Program program;
    fed.begin(program);
    for (const Codes& expected : program.expected) {
      for (int turns = 0; fed.board.firmware.player().lacks_levels(); ++turns) {
        RC_ASSERT(turns < 1000);
        fed.exchange();
      }
      fed.board.firmware.player().heard_host();
      RC_ASSERT(fed.board.take_sample() == expected);
    }
  });
}

TEST_CASE("whatever a board says of its feed, each level is sent at its own position") {
  holds_always([] {
    const std::int64_t levels = any_from(1, 2000);
    Feeder feeder(1, SignalPins::description(), [&](const wire::FrameWriter& frame) {
      wire::FrameReader reader;
      for (const char byte : bytes_of(frame)) reader.push(static_cast<std::uint8_t>(byte));
      if (reader.type() != static_cast<std::uint8_t>(wire::Feed::kType)) return;
      wire::PayloadReader payload = reader.payload();
      std::uint32_t position = wire::read<wire::Feed>(payload).position;
      for (std::uint16_t level = 0; payload(level), payload.ok(); ++position) {
        RC_ASSERT(level == position && position < levels);
      }
    });
    const WaveformSource count = [next = std::uint16_t{0}]() mutable { return next++; };
    feeder.append({{.samples = std::uint32_t(levels)}, {OutputCourse::streamed(0, count, 0)}});
    feeder.send_more();
    const auto any_position = [&] {
      const std::int64_t reach = any_of<std::int64_t>({300, 300, 300, std::int64_t{1} << 31});
      return static_cast<std::uint32_t>(feeder.received() + any_from(-reach, reach));
    };
    for (std::uint8_t i = 0; i < 40; ++i) {
      const wire::FeedQuery query = {static_cast<std::uint8_t>(any_below(3)), any_position()};
      feeder.take_status({1, query, any_position(), any_position()});
      RC_ASSERT(feeder.received() <= levels);
    }
  });
}

}  // namespace photorig::test

// The board's end of protocol 2: any bytes from the host. The caps are those that the board has
// acknowledged, and the outputs are watched at the converter.
#include <algorithm>
#include <optional>

#include "tests/fuzz/line_script.h"
#include "tests/support/bare_signal_board.h"

namespace photorig::fuzz {
namespace {

using test::OneSegment;
using test::SignalPins;
using test::WithValues;
using wire::Shape;

// In codes.
struct Range {
  std::uint16_t lowest = 0;
  std::uint16_t highest = 0;
  std::uint16_t safe = 0;
};

class Stand {
 public:
  Stand() { forget_ranges(); }

  // A byte at a time, so that each answer is seen with its command.
  void hear(std::string_view bytes) {
    for (const char& byte : bytes) {
      board_.hear({&byte, 1});
      if (command_.push(static_cast<std::uint8_t>(byte)) == wire::Decoded::kFrame) note_command();
    }
    check_outputs();
  }

  void pass(Script script) {
    const int samples = script.byte();
    pins_.trigger = (script.byte() & 1) != 0;
    for (int i = 0; i < samples && pins_.period_ticks > 0; ++i) take_sample();
  }

  void fall_silent() {
    const std::uint32_t limit_ticks = SignalPins::kTickHz / 1000 * wire::kSilenceLimitMs;
    for (std::uint32_t ticks = 0; ticks <= limit_ticks && ready(); ticks += pins_.period_ticks) {
      take_sample();
    }
    insist(!ready(), "a silent host halts the board");
  }

  bool has_shone() const { return has_shone_; }

 private:
  bool ready() { return board_.state() == wire::State::kReady; }

  void forget_ranges() {
    for (std::size_t i = 0; i < ranges_.size(); ++i) {
      const std::uint16_t zero = SignalPins::kZero[i];
      ranges_[i] = {zero, i == 0 ? wire::kFullLevel : zero, zero};
    }
  }

  void note_command() {
    const auto type = static_cast<wire::Type>(command_.type());
    const std::vector<wire::Ack> acks = board_.said<wire::Ack>();
    pins_.to_host.clear();
    if (type == wire::Type::kHello) last_sequence_.reset();
    if (acks.empty() || std::exchange(last_sequence_, acks[0].sequence) == acks[0].sequence) return;
    if (acks[0].result != wire::Result::kDone) return;
    if (type == wire::Type::kStart) forget_ranges();
    if (type == wire::StartSignals::kType) {
      for (Range& range : ranges_) range.lowest = range.highest = range.safe;
    }
    if (type == wire::Output::kType) note_output(command_.payload());
  }

  void note_output(wire::PayloadReader payload) {
    const auto output = wire::read<wire::Output>(payload);
    firmware::Lineariser<16> table;
    if (output.has_table != 0) table.load(wire::read<wire::Table>(payload));
    const auto code = [&](std::uint16_t level) {
      return output.has_table != 0 ? table.code(level) : level;
    };
    ranges_.at(output.output) = {code(output.lowest), code(output.highest), code(output.safe)};
  }

  bool is_safe() const { return std::ranges::equal(pins_.outputs, ranges_, {}, {}, &Range::safe); }

  void take_sample() {
    pins_.loads = 0;
    board_.take_sample();
    insist(pins_.loads <= SignalPins::kMaxChanges || is_safe(),
           "only going safe changes more outputs than the board has said");
    check_outputs();
  }

  void check_outputs() {
    for (std::size_t i = 0; i < ranges_.size(); ++i) {
      insist(pins_.outputs[i] >= ranges_[i].lowest && pins_.outputs[i] <= ranges_[i].highest,
             "no output passes its caps");
    }
    insist(ranges_[SignalPins::kCurrent].safe == wire::kSignedZero, "the current is safe at zero");
    insist(ready() || (is_safe() && !pins_.shutter_open), "a halted board is safe");
    pins_.to_host.clear();
    has_shone_ = has_shone_ || !is_safe();
  }

  test::BareSignalBoard board_;
  SignalPins& pins_ = board_.pins;
  wire::FrameReader command_;
  std::optional<std::uint8_t> last_sequence_;
  std::array<Range, SignalPins::kOutputs> ranges_;
  bool has_shone_ = false;
};

std::string program(const OneSegment& segment) {
  constexpr std::uint32_t kPosition = 0xFFFFFFFC;
  WithValues<wire::Output> linearised = {{1, 0, 50000, 20, 1}};
  linearised.values.reserve(wire::kTablePoints);
  for (int i = 0; i < wire::kTablePoints; ++i)
    linearised.values.push_back(std::uint16_t(i * i * 9));
  const WithValues<wire::Feed> feed = {{1, kPosition}, {9, 31000, 7, 33000, 5, 32000, 3, 35000}};
  OneSegment first = segment;
  first.feed_position = kPosition;
  return Contents(wire::Offer(), 0).as_step() +
         Contents(wire::StartSignals{{1, 0xFFFFFFF0, 10000, 7, 9000}, 0b1101, 40}, 1).as_step() +
         Contents(wire::Output{0, 0, 40000, 0}, 2).as_step() + Contents(linearised, 3).as_step() +
         Contents(wire::Output{SignalPins::kCurrent, 30000, 34000, wire::kSignedZero}, 4)
             .as_step() +
         Contents(wire::ClearSignals{0, kPosition}, 5).as_step() + Contents(feed, 0).as_step() +
         Contents(first, 6).as_step() + step(Step::kOwn, "\x05") + step(Step::kNoise, "\x05noise") +
         Contents(wire::FeedQuery{0, 4}, 0).as_step() + step(Step::kOwn, "\x14\x01");
}

Texts seeds() {
  constexpr std::uint8_t kCurrent = SignalPins::kCurrent;
  return {program({{.samples = 12, .samples_per_level = 2},
                   {{0, Shape::kStreamed}, {kCurrent, Shape::kStreamed, wire::kSignedZero}}}),
          program({{.samples = 20, .flags = wire::Segment::kShutterOpen}, {{1, Shape::kStreamed}}}),
          program({{.samples = 9, .flags = wire::Segment::kHoldLevel},
                   {{0, Shape::kSteady, 40000},
                    {1, Shape::kWave, 25000, 25000, 0, 1U << 28},
                    {kCurrent, Shape::kSine, 32000, 2000, 0, 1U << 29}}}) +
              Contents(wire::Start{2, 0, 10000, 7, 9000}, 7).as_step()};
}

const bool kAdded =
    add_target({.name = "signals", .run = run_on_board<Stand>, .seeds = seeds, .most_bytes = 1024});

}  // namespace
}  // namespace photorig::fuzz

// What a board can be asked for, and whether the feed keeps up with one that does not wait. All in
// the board's own time, with no port.
#include "drivers/feeder.h"

#include <deque>

#include "firmware-sim/boards/native/native_board.h"
#include "firmware-sim/simulator/line_damage.h"
#include "firmware-sim/simulator/simulation_settings.h"
#include "protocols/rig/rig.h"
#include "tests/support/bare_signal_board.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

const BoardInfo kBoard = {.tick_hz = 1e6, .min_rate_hz = 20, .max_rate_hz = 50000};
// Its feed is the native board's.
constexpr wire::Description kDescription = {.inputs = 6,
                                            .outputs = 8,
                                            .signed_outputs = 0x80,
                                            .max_changes = 4,
                                            .feed_memory = 32768,
                                            .max_codes_per_s = 200'000,
                                            .max_levels_per_s = 100'000};

WaveformSource counter(std::uint16_t step) {
  return [step, level = std::uint16_t{0}]() mutable { return level = std::uint16_t(level + step); };
}

SignalSegment steady_on(std::initializer_list<std::uint8_t> outputs, std::uint16_t flags = 0) {
  SignalSegment segment = {{.flags = flags}};
  for (const std::uint8_t output : outputs)
    segment.outputs.push_back(OutputCourse::steady(output, 9));
  return segment;
}

struct Ping {
  static constexpr wire::Type kType = wire::Type::kPing;
  void fields(wire::FrameWriter& /*frame*/) {}
};

// Carries 500 kB/s, each byte 2 ms late, in turns of 1 ms.
class UsbLine {
 public:
  UsbLine(double frame_loss, std::uint32_t stream) : damage_({0, frame_loss}, {1, stream}) {}

  std::string turn() {
    under_way_.push_back(damage_.carry(waiting.substr(0, 500), false));
    waiting.erase(0, 500);
    std::string arrived = std::move(under_way_.front());
    under_way_.pop_front();
    return arrived;
  }

  std::string waiting;

 private:
  sim::LineDamage damage_;
  std::deque<std::string> under_way_{2};
};

}  // namespace

TEST_CASE("settings that the board cannot meet are refused by name") {
  const auto check = [](const SignalSettings& settings) {
    return SignalRules(kBoard, kDescription, settings);
  };
  const auto open = [&](const std::vector<OutputSettings>& outputs) {
    return check({.period_ticks = 50, .inputs = 1, .outputs = outputs});
  };
  CHECK_THROWS_WITH(check({.period_ticks = 19, .inputs = 1}), mentions("20 to 50000 Hz"));
  CHECK_THROWS_WITH(check({.period_ticks = 50}), mentions("at least one input"));
  CHECK_THROWS_WITH(check({.period_ticks = 50, .inputs = 0x40}), mentions("inputs 0 to 5"));
  CHECK_THROWS_WITH(check({.period_ticks = 20, .inputs = 0x1F}), mentions("up to 40000 Hz"));
  CHECK_NOTHROW(check({.period_ticks = 20, .inputs = 0x0F}));
  CHECK_THROWS_WITH(open({{8}}), mentions("no output 8"));
  CHECK_THROWS_WITH(open({{1}, {1}}), mentions("output 1 is set up twice"));
  CHECK_THROWS_WITH(open({{.output = 7, .highest = 9}}), mentions("beyond its caps"));
  CHECK_THROWS_WITH(open({{.output = 7, .safe = 0}}), mentions("safe only at zero"));
  CHECK_THROWS_WITH(open({{.output = 1, .table = wire::Table{{9}}}}), mentions("must not fall"));
}

TEST_CASE("segments that the board cannot play are refused by name") {
  const SignalRules rules(
      kBoard, kDescription,
      {.period_ticks = 20, .inputs = 1, .outputs = {{0}, {1}, {2}, {3}, {4}, {5, 0, 100}}});
  const auto check = [&](const std::vector<SignalSegment>& segments,
                         const SignalSegment& before = {}) { rules.check(segments, before); };
  CHECK_THROWS_WITH(check({steady_on({6})}), mentions("output 6 has not been set up"));
  CHECK_THROWS_WITH(check({steady_on({1, 1})}), mentions("two courses"));
  CHECK_THROWS_WITH(check({{{.samples = 0}}}), mentions("at least one sample"));
  CHECK_THROWS_WITH(check({{{}, {OutputCourse::sinusoid(5, 60, 41, 1)}}}), mentions("its caps"));
  CHECK_THROWS_WITH(check({{{}, {OutputCourse::streamed(0, {}, 0)}}}), mentions("no source"));

  const SignalSegment five = steady_on({0, 1, 2, 3, 4});
  CHECK_THROWS_WITH(check({five}), mentions("5 outputs would change in one sample"));
  CHECK_NOTHROW(check({steady_on({0}), five}));
  CHECK_THROWS_WITH(check({steady_on({0}), five, {}}), mentions("5 outputs would change"));
  CHECK_NOTHROW(check({SignalSegment()}, five));
  CHECK_THROWS(check({SignalSegment()}, steady_on({0, 1, 2, 3, 4}, wire::Segment::kHoldLevel)));

  SignalSegment three = {
      {.samples = 6000},
      {OutputCourse::streamed(0, counter(1), 0), OutputCourse::streamed(1, counter(1), 0),
       OutputCourse::streamed(2, counter(1), 0)}};
  CHECK_THROWS_WITH(check({three}), mentions("150000 levels a second"));
  three.timing = {.samples = 5000};
  CHECK_NOTHROW(check({three}));
  three.timing = {.samples = 500'000, .samples_per_level = 2};
  CHECK_NOTHROW(check({three}));
  three.timing.until = wire::Until::kTriggerInput;
  CHECK_THROWS_WITH(check({three}), mentions("a set length"));
}

TEST_CASE(
    "the feed keeps up with 8 channels at 20 kHz, though the host pauses or frames are lost") {
  const auto [waveforms, frame_loss] = GENERATE(table<std::uint8_t, double>({{4, 0}, {2, 0.02}}));
  constexpr std::uint32_t kSamples = 100'000;
  const Settings simulation = sim::parse_simulation(load_rig_text("sim:bee-blue"));
  sim::Bench bench({}, sim::make_cell(simulation, 1), sim::make_spectrum(simulation, "."));
  std::uint32_t right = 0;
  const auto board = sim::make_native_board(
      bench, {}, {.probe = [&, last = waveforms - 1U](const sim::SignalWiring::Codes& codes) {
        if (codes[last] == std::uint16_t((right + 1) * (2 * last + 1))) ++right;
      }});
  std::uint8_t sequence = 0;
  const auto command = [&](const auto& message) {
    wire::FrameWriter frame;
    wire::begin_frame(frame, ++sequence, message);
    frame.finish();
    board->receive(bytes_of(frame));
  };
  command(wire::StartSignals{{1, 0, 50, 14, 1}, 0xFF});
  SignalSegment segment = {{.samples = kSamples}};
  OneSegment enqueue = {segment.timing};
  for (std::uint8_t output = 0; output < waveforms; ++output) {
    command(wire::Output{output, 0, wire::kFullLevel});
    segment.outputs.push_back(
        OutputCourse::streamed(output, counter(std::uint16_t(2 * output + 1)), 0));
    enqueue.courses.push_back(segment.outputs.back().course);
  }
  command(wire::ClearSignals{});

  UsbLine out(frame_loss, 1);
  UsbLine back(frame_loss, 2);
  Feeder feeder(1, kDescription, [&](const auto& frame) { out.waiting += bytes_of(frame); });
  feeder.append(segment);
  feeder.send_more();
  wire::FrameReader reader;
  std::string unread;
  bool queued = false;
  for (int ms = 0; ms < 6000; ++ms) {
    if (feeder.is_ahead() && !std::exchange(queued, true)) command(enqueue);
    board->receive(out.turn());
    board->run(0.00099, false);
    back.waiting += std::exchange(board->output(), {});
    unread += back.turn();
    if (ms % 1000 >= 900) continue;  // the host is busy for 100 ms of each second
    if (ms % 80 == 0) command(Ping());
    if (ms % 10 == 0) feeder.ask();
    for (const char byte : std::exchange(unread, {})) {
      if (reader.push(static_cast<std::uint8_t>(byte)) != wire::Decoded::kFrame) continue;
      if (reader.type() != static_cast<std::uint8_t>(wire::FeedStatus::kType)) continue;
      wire::PayloadReader payload = reader.payload();
      feeder.take_status(wire::read<wire::FeedStatus>(payload));
    }
  }
  CHECK(right == kSamples);
  CHECK(back.waiting.size() < 500);
}

}  // namespace photorig::test

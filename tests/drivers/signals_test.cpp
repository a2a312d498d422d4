// Protocol 2 from the host's Board, through a port, to the firmware's outputs and back.
#include <cmath>
#include <numbers>

#include "firmware-sim/simulator/line_damage.h"
#include "protocols/errors.h"
#include "tests/drivers/signal_stand.h"
#include "tests/support/catch.h"
#include "tests/support/lab.h"
#include "tests/support/running_bench.h"

namespace photorig::test {
namespace {

using sim::SignalWiring;
using wire::kSignedZero;
using wire::MarkKind;
using wire::Segment;

constexpr std::uint8_t kCurrent = SignalWiring::kCurrentOutput;
constexpr std::uint16_t kSafeLevel = 1234;  // of output 2
const SignalWiring kLoopback = {.loopback = {0, 1, 2, 3, 4, 5, 6, kCurrent}};

// At 20 kHz, with all inputs.
SignalSettings usual_settings() {
  return {.period_ticks = 50,
          .inputs = 0xFF,
          .outputs = {{0},
                      {1},
                      {.output = 2, .highest = 50000, .safe = kSafeLevel},
                      {3},
                      {4},
                      {5},
                      {6},
                      {.output = kCurrent, .lowest = 20000, .highest = 40000}}};
}

SignalWiring::Codes resting(std::uint16_t output_2) {
  SignalWiring::Codes codes{};
  codes[2] = output_2;
  codes[kCurrent] = kSignedZero;
  return codes;
}

// Never 0, and without a period that a shift could hide in.
WaveformSource noise(std::uint32_t seed) {
  return [state = seed]() mutable {
    state = state * 1664525 + 1013904223;
    return static_cast<std::uint16_t>(state >> 16 | 1);
  };
}

Levels first_of(const WaveformSource& source, std::size_t count) {
  Levels levels(count);
  std::ranges::generate(levels, source);
  return levels;
}

SignalSegment noise_segment(std::uint32_t samples, std::uint32_t seed) {
  return {{.samples = samples}, {OutputCourse::streamed(0, noise(seed), 0)}};
}

// Where two long lists first differ, so that a failure does not print them.
std::ptrdiff_t agreeing(const Levels& one, const Levels& other) {
  return std::ranges::mismatch(one, other).in1 - one.begin();
}

// Lets whole frames through, unless `passes` objects to their type.
SignalStand::Line filter(std::function<bool(wire::Type)> passes) {
  return [passes = std::move(passes), frame = std::string()](const std::string& bytes) mutable {
    std::string passed;
    for (const char byte : bytes) {
      frame += byte;
      if (byte != 0) continue;
      if (frame.size() < 2 || passes(static_cast<wire::Type>(frame[1]))) passed += frame;
      frame.clear();
    }
    return passed;
  };
}

}  // namespace

TEST_CASE("a board that is offered protocol 2 describes its inputs, outputs and memory") {
  SignalStand stand(kLoopback);
  // The greeting of a board that has only just booted says protocol 1, and comes first.
  stand.to_board = [&, booted = false](const std::string& bytes) mutable {
    if (bytes.empty() || std::exchange(booted, true)) return bytes;
    stand.native->reset();
    return std::string();
  };
  stand.host.board.offer_signals();
  CHECK(stand.host.connect().protocol_version == 2);
  const wire::Description* board = stand.host.board.signals();
  REQUIRE(board != nullptr);
  CHECK(board->inputs == 8);
  CHECK(board->outputs == 24);
  CHECK(board->signed_outputs == 1U << 7);
  CHECK(board->max_changes == 4);
  CHECK(board->feed_memory == 32768);
}

TEST_CASE("unless both ends want protocol 2, they play in protocol 1") {
  const bool board_is_new = GENERATE(false, true);
  SignalStand stand(board_is_new ? std::optional(SignalWiring()) : std::nullopt);
  Board& board = stand.host.board;
  if (!board_is_new) board.offer_signals();
  CHECK(stand.host.connect().protocol_version == 1);
  CHECK(board.signals() == nullptr);
  CHECK_THROWS_WITH(stand.host.run(board.start_signals(usual_settings())),
                    mentions("\"native\" speaks wire protocol 1"));

  StreamSettings settings{.period_ticks = 200};
  std::ranges::fill(settings.table.drive, 0x8000);
  stand.host.run(board.start_stream(settings));
  stand.host.run(board.clear());
  const std::vector<Segment> flash = {{.samples = 100, .level = 9}};
  stand.host.run([](Board& to, std::span<const Segment> segments) -> Task<> {
    co_await to.enqueue(segments);
  }(board, flash));
  stand.host.run_until([&] { return board.next_sample() >= 100; });
  // Half of the light gives the monitor 2.1 of 5 V.
  CHECK(stand.host.recorded(kMonitorChannel, 0, 100).back() == Approx(27525).margin(200));
}

TEST_CASE("the stream holds the chosen inputs, the lowest first") {
  SignalStand stand(kLoopback);
  SignalSettings settings = usual_settings();
  settings.inputs = 0b1010'0100;
  stand.host.start(settings);
  stand.host.play(
      {{{.samples = 99}, {OutputCourse::steady(kCurrent, 20000), OutputCourse::steady(5, 555)}}});
  CHECK(stand.host.recorded(0, 0, 99) == Levels(99, kSafeLevel));
  CHECK(stand.host.recorded(1, 0, 99) == Levels(99, 555));
  CHECK(stand.host.recorded(2, 0, 99) == Levels(99, 20000));
}

TEST_CASE("flashes and current steps fall on their samples, on backgrounds that stay") {
  SignalStand stand(kLoopback);
  stand.host.start(usual_settings());
  std::vector<OutputCourse> backgrounds = {OutputCourse::steady(3, 33), OutputCourse::steady(4, 44),
                                           OutputCourse::steady(5, 55)};
  std::vector<SignalSegment> train = {{{}, backgrounds}};
  backgrounds.push_back(OutputCourse::steady(6, 66));
  backgrounds.push_back(OutputCourse::steady(1, 11));
  Levels light = {0};
  Levels current = {kSignedZero};
  for (std::uint32_t samples = 1; samples <= 15; ++samples) {
    const auto level = static_cast<std::uint16_t>(65520 + samples);
    const std::uint16_t step = samples % 2 == 0 ? 20000 : 40000;
    SignalSegment flash = {{.samples = samples}, backgrounds};
    flash.outputs.push_back(OutputCourse::steady(0, level));
    flash.outputs.push_back(OutputCourse::steady(kCurrent, step));
    train.insert(train.end(), {flash, {{.samples = 2}, backgrounds}});
    light.insert(light.end(), samples, level);
    current.insert(current.end(), samples, step);
    light.insert(light.end(), 2, 0);
    current.insert(current.end(), 2, kSignedZero);
  }
  stand.host.play(train);
  CHECK(stand.host.recorded(0, 0, light.size()) == light);
  CHECK(stand.host.recorded(7, 0, light.size()) == current);
  CHECK(stand.host.recorded(4, 0, light.size()) == Levels(light.size(), 44));
}

TEST_CASE("sinusoids up to 500 Hz play side by side, each with its own phase") {
  SignalStand stand(kLoopback);
  stand.host.start(usual_settings());
  const auto step = [](double hz) { return std::uint32_t(std::llround(hz / 20000 * 0x1p32)); };
  stand.host.play({{{.samples = 2000},
                    {OutputCourse::sinusoid(0, 30000, 30000, step(500)),
                     OutputCourse::sinusoid(kCurrent, kSignedZero, 7000, step(37), 1U << 30)}}});
  const Levels light = stand.host.recorded(0, 0, 2000);
  const Levels current = stand.host.recorded(7, 0, 2000);
  double worst = 0;
  for (std::size_t i = 0; i < light.size(); ++i) {
    const double radians_per_hz = 2 * std::numbers::pi * static_cast<double>(i) / 20000;
    worst = std::max({worst, std::abs(light[i] / 30000.0 - 1 - std::sin(500 * radians_per_hz)),
                      std::abs((current[i] - 32768) / 7000.0 - std::cos(37 * radians_per_hz))});
  }
  CHECK(worst < 3e-4);  // the firmware's sine, its 16 bits of phase, and rounding
}

TEST_CASE("8 channels come back at 20 kHz while four waveforms stream, in flat memory") {
  constexpr std::uint32_t kSamples = 60000;
  SignalStand stand(kLoopback);
  stand.host.start(usual_settings());
  const std::size_t before = stand.outputs.size();
  std::size_t pulled = 0;
  std::size_t most_ahead = 0;
  const WaveformSource watched = [&, source = noise(0)] {
    most_ahead = std::max(most_ahead, ++pulled - (stand.outputs.size() - before));
    return source();
  };
  stand.host.play(
      {{{.samples = kSamples},
        {OutputCourse::streamed(5, noise(5), 0), OutputCourse::streamed(0, watched, 0),
         OutputCourse::streamed(3, noise(3), 0), OutputCourse::streamed(1, noise(1), 0)}}});
  for (const std::uint32_t output : {0U, 1U, 3U, 5U}) {
    CHECK(agreeing(stand.host.recorded(output, 0, kSamples), first_of(noise(output), kSamples)) ==
          kSamples);
  }
  CHECK(stand.host.lost_samples == 0);
  CHECK(pulled == kSamples);
  CHECK(most_ahead <= 32768 / 4 + 1);
}

TEST_CASE("a naturalistic stimulus plays sample for sample through the simulator") {
  const auto file = reference_file("lab-data/naturalistic/bursty_stimulus.csv");
  if (!file) return;
  Levels rows;
  for (const CsvRow& row : parse_csv(read_file(*file))) {
    rows.push_back(static_cast<std::uint16_t>(std::lround(row.number("light") / 1385 * 65535)));
  }
  REQUIRE(rows.size() == 4000);
  // Its rows are at 2 kHz. Either the board holds each for ten samples, or the host does.
  const auto source = [&rows](std::size_t repeats) -> WaveformSource {
    return [&rows, repeats, next = std::size_t{0}]() mutable { return rows.at(next++ / repeats); };
  };
  const RunningBench bench("[simulation]\nadc_bits = 16\n",
                           {.speed = HUGE_VAL, .clock = "lockstep", .signals = kLoopback});
  SignalHost host(bench.board());
  host.start(usual_settings());
  host.play(
      {{{.samples = 40000, .samples_per_level = 10}, {OutputCourse::streamed(6, source(1), 0)}},
       {{.samples = 40000}, {OutputCourse::streamed(6, source(10), 0)}}});
  Levels twice = first_of(source(10), 40000);
  twice.resize(80000);
  std::copy_n(twice.begin(), 40000, twice.begin() + 40000);
  CHECK(agreeing(host.recorded(6, 0, 80000), twice) == 80000);
  CHECK(host.lost_samples == 0);
}

TEST_CASE("a line that loses, damages, doubles and delays frames changes no sample of a waveform") {
  constexpr std::uint32_t kSamples = 50000;
  SignalStand stand(kLoopback);
  stand.host.start(usual_settings());
  const sim::LineDamageRates rates = {1e-4, 0.03, 0.03, 0.03};
  sim::LineDamage out(rates, {1, 1});
  sim::LineDamage back(rates, {1, 2});
  stand.to_board = [&](std::string bytes) { return out.carry(std::move(bytes), false); };
  stand.to_host = [&](std::string bytes) { return back.carry(std::move(bytes), false); };
  stand.outputs.clear();
  REQUIRE(stand.host.enqueue({noise_segment(kSamples, 7)}));
  stand.host.run_until([&] { return stand.outputs.size() >= kSamples; });
  Levels played(kSamples);
  for (std::size_t i = 0; i < kSamples; ++i) played[i] = stand.outputs[i][0];
  CHECK(agreeing(played, first_of(noise(7), kSamples)) == kSamples);
  CHECK(stand.host.board.damaged_frames() > 0);
}

TEST_CASE(
    "a feed that runs dry is marked and makes the board safe, and the sweep can be repeated") {
  constexpr std::uint32_t kSamples = 40000;
  constexpr std::int64_t kDelivered = std::int64_t{150} * wire::kMaxFeedLevels;
  SignalStand stand(kLoopback);
  SignalHost& host = stand.host;
  host.start(usual_settings());
  int frames_left = 150;
  stand.to_board =
      filter([&](wire::Type type) { return type != wire::Feed::kType || frames_left-- > 0; });
  SignalSegment sweep = noise_segment(kSamples, 7);
  sweep.timing.flags = Segment::kShutterOpen | Segment::kHoldLevel;
  sweep.outputs.push_back(OutputCourse::steady(kCurrent, 40000));
  REQUIRE(host.enqueue({sweep}));
  stand.lockstep = false;
  host.run_until([&] { return !host.board.ready(); });
  CHECK(host.board.halt_cause() == wire::kHaltedByDryFeed);
  CHECK(stand.outputs.back() == resting(kSafeLevel));
  CHECK_FALSE(stand.bench.shutter_is_told_to_open());
  const Mark* dry = host.find(wire::kDryFeedMark, 0);
  REQUIRE(dry != nullptr);
  CHECK(dry->sample - host.find(MarkKind::kSegmentStart, 0)->sample == kDelivered);
  CHECK(agreeing(host.recorded(0, 0, kDelivered), first_of(noise(7), kDelivered)) == kDelivered);
  CHECK(host.find(MarkKind::kSegmentEnd, 0) == nullptr);
  CHECK_FALSE(host.enqueue({sweep}));

  frames_left = std::numeric_limits<int>::max();
  stand.lockstep = true;
  host.run(host.board.clear());
  CHECK_FALSE(host.board.halt_cause());
  host.play({sweep});
  CHECK(agreeing(host.recorded(0, 2, kSamples), first_of(noise(7), kSamples)) == kSamples);
}

TEST_CASE("a streamed level beyond a cap is never played") {
  const auto beyond = GENERATE(as<std::uint16_t>(), 19999, 40001);
  SignalStand stand(kLoopback);
  stand.host.start(usual_settings());
  const WaveformSource source = [levels = Levels{20000, 40000, beyond}, next = 0U]() mutable {
    return levels[next++ % 3];
  };
  stand.host.play({{{.samples = 9}, {OutputCourse::streamed(kCurrent, source, kSignedZero)}}});
  CHECK(stand.host.board.halt_cause() == wire::kHaltedByFedLevel);
  CHECK(stand.host.recorded(7, 0, 2) == Levels{20000, 40000});
  CHECK(
      std::ranges::none_of(stand.outputs, [&](auto& codes) { return codes[kCurrent] == beyond; }));
  CHECK(stand.outputs.back() == resting(kSafeLevel));
}

TEST_CASE("every output goes safe, and the current to zero, whenever the light goes out") {
  SignalStand stand(kLoopback);
  SignalHost& host = stand.host;
  SignalSettings settings = usual_settings();
  SignalSegment lit = {{.samples = 1'000'000, .flags = Segment::kShutterOpen},
                       {OutputCourse::streamed(0, noise(1), 0), OutputCourse::steady(2, 50000),
                        OutputCourse::sinusoid(kCurrent, 25000, 1000, 1U << 24)}};
  const auto light_up = [&] {
    host.start(settings);
    REQUIRE(host.enqueue({lit}));
    host.run_until([&] { return host.find(MarkKind::kSegmentStart, 0) != nullptr; });
    REQUIRE(host.board.next_segment() == 1);
    REQUIRE(std::ranges::any_of(stand.outputs, [](auto& codes) { return codes[2] == 50000; }));
  };
  std::uint16_t safe_level = kSafeLevel;

  SECTION("on a halt") {
    light_up();
    host.run(host.board.halt_and_confirm());
  }
  SECTION("when the host falls silent") {
    light_up();
    stand.native->run(0.41, false);
    host.run_until([&] { return !host.board.ready(); });
    CHECK(host.board.halt_cause() == wire::State::kHaltedBySilence);
  }
  SECTION("when the program runs out") {
    lit.timing.samples = 300;
    light_up();
    stand.let_pass(0.02);
    CHECK(host.board.ready());
  }
  SECTION("at the shutter's cap") {
    settings.max_open_samples = 2000;
    light_up();
    host.run_until([&] { return host.board.capped(); });
  }
  SECTION("when a wait times out") {
    lit.timing = {.samples = 300, .until = wire::Until::kTriggerInput};
    lit.outputs.front() = OutputCourse::steady(0, 9);
    light_up();
    host.run_until([&] { return !host.board.ready(); });
  }
  SECTION("when the waveform's source fails") {
    lit.outputs.front().source = [left = 40000]() mutable -> std::uint16_t {
      if (--left == 0) throw std::runtime_error("the file is gone");
      return 9;
    };
    light_up();
    host.run_until([&] { return !host.board.fault().empty() && stand.outputs.back()[0] == 0; });
    CHECK_THAT(host.board.fault(), mentions("its waveform cannot go on: the file is gone"));
  }
  SECTION("on a reset, which forgets the host's safe levels") {
    light_up();
    stand.native->reset();
    safe_level = 0;
  }
  CHECK(stand.outputs.back() == resting(safe_level));
  CHECK_FALSE(stand.bench.shutter_is_told_to_open());
}

TEST_CASE("a segment that holds leaves each output at its level, until a halt") {
  SignalStand stand(kLoopback);
  stand.host.start(usual_settings());
  stand.host.play({{{.samples = 10, .flags = Segment::kHoldLevel},
                    {OutputCourse::streamed(0, noise(1), 70), OutputCourse::steady(kCurrent, 30000),
                     OutputCourse::sinusoid(1, 900, 800, 1U << 26)}}});
  stand.let_pass(0.01);
  SignalWiring::Codes held = resting(kSafeLevel);
  held[0] = 70;
  held[1] = 900;
  held[kCurrent] = 30000;
  CHECK(stand.outputs.back() == held);
  stand.host.run(stand.host.board.halt_and_confirm());
  CHECK(stand.outputs.back() == resting(kSafeLevel));
}

TEST_CASE("a halt does not wait for the board's memory to fill") {
  SignalStand stand(kLoopback);
  stand.host.start(usual_settings());
  int frames = 0;
  stand.to_board = filter([&](wire::Type type) {
    if (type == wire::Feed::kType && ++frames == 1) stand.host.board.halt();
    return true;
  });
  CHECK_FALSE(stand.host.enqueue({noise_segment(1'000'000, 1)}));
  stand.host.run(stand.host.board.halt_and_confirm());
  // The line carries 2000 levels in 20 ms.
  CHECK(frames * wire::kMaxFeedLevels <= 2000);
  CHECK(std::ranges::none_of(stand.outputs, [](auto& codes) { return codes[0] != 0; }));
}

TEST_CASE("a program with one bad segment is refused whole, and the board goes on") {
  SignalStand stand(kLoopback);
  stand.host.start(usual_settings());
  const SignalSegment too_bright = {{}, {OutputCourse::steady(2, 50001)}};
  CHECK_THROWS_AS(stand.host.enqueue({noise_segment(10, 1), too_bright}), InputError);
  stand.host.play({noise_segment(10, 2)});
  CHECK(stand.host.recorded(0, 0, 10) == first_of(noise(2), 10));
}

}  // namespace photorig::test

// The board's deadlines, in emulated cycles, while commands come as fast as the protocol allows.
// Each test prints what it measured; docs/board.md quotes the figures.
#include <fmt/format.h>
#include <sim_avr.h>
#include <sim_elf.h>

#include <algorithm>
#include <numeric>
#include <random>

#include "firmware-sim/boards/mega2560/image.h"
#include "protocols/wire/bcd.h"
#include "tests/mega2560/test_stand.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

using wire::MarkKind;
using wire::Segment;

constexpr Cycle kDeadlineCycles = 10 * kCyclesPerUs;
constexpr std::uint32_t kTopSpeed = 2U << 16;

Segment sinusoid(std::uint32_t samples, int flags) {
  return {.samples = samples,
          .flags = static_cast<std::uint16_t>(flags),
          .level = 30000,
          .amplitude = 29000,
          .phase = 0x12345678,
          .phase_step = 0x051EB852};  // 100 Hz
}

// A sinusoid that also keeps the wedge at its top speed, to and fro.
Segment busiest(std::uint32_t samples, int flags, bool forward) {
  Segment segment = sinusoid(samples, flags | Segment::kMoveWedge | Segment::kTrackWedge);
  segment.wedge_target = forward ? 60000 : 0;
  segment.wedge_speed = kTopSpeed;
  return segment;
}

void check_nothing_lost(TestStand& stand) {
  CHECK(stand.lost_samples == 0);
  CHECK(stand.lost_marks == 0);
  CHECK(stand.damaged_frames == 0);
  CHECK(stand.repeated_commands == 0);
  CHECK(stand.arduino.usart().overruns() == 0);
  CHECK(stand.identities.size() == 1);
  CHECK(stand.longest_work < kPeriodCycles);
}

// How long the shutter's line stayed high after `edge`, looking as far as `end`.
Cycle closing_delay(const Trace& shutter, Cycle edge, Cycle end) {
  const auto after = std::ranges::upper_bound(shutter, end, {}, &Change::cycle);
  const Change& last = *std::prev(after);
  if (last.value != 0) return end - edge;
  return last.cycle > edge ? last.cycle - edge + kUnmodelledCycles : 0;
}

TEST_CASE("the comparator closes the shutter within 10 us at every phase of the tick",
          "[figures]") {
  const bool falling = GENERATE(false, true);
  // Each trial's edge comes one cycle later: from before the shutter opens, through two samples,
  // and into a second armed segment.
  constexpr Cycle kMargin = 200;
  constexpr Cycle kTrials = 2 * kPeriodCycles + 2 * kMargin;
  constexpr std::uint32_t kLeadSamples = 36;
  const int armed =
      Segment::kShutterOpen | Segment::kArmComparator | (falling ? Segment::kFalling : 0);

  TestStand stand;
  stand.k_code = wire::bcd_lines(987);
  stand.wedge_code = [] { return wire::bcd_lines(654); };
  stand.code = [](int) { return 511; };
  std::vector<Cycle> edges;
  std::vector<Cycle> ends;
  auto& cross =
      stand.arduino.processor().add_alarm([&] { stand.arduino.set_comparator(!falling); });
  stand.on_trigger = [&] {
    stand.arduino.set_comparator(falling);
    const Cycle opening = stand.tick_of(stand.sample_at(stand.now()) + kLeadSamples);
    edges.push_back(opening - kMargin + edges.size());
    ends.push_back(opening + 4 * kPeriodCycles - 1);
    cross.set(edges.back());
  };
  stand.start();
  stand.play({.samples = 500});  // while the queue fills
  for (Cycle trial = 0; trial < kTrials; ++trial) {
    stand.play(
        busiest(kLeadSamples, Segment::kSweepTrigger | Segment::kMeasureBaseline, trial % 2 == 0));
    stand.play(sinusoid(2, armed | Segment::kSetThreshold));
    stand.play(sinusoid(2, armed));
  }
  stand.run_program();

  REQUIRE(edges.size() == kTrials);
  Cycle worst = 0;
  for (std::size_t i = 1; i < edges.size(); ++i) {
    if (edges[i] < stand.shutter.front().cycle) continue;
    worst = std::max(worst, closing_delay(stand.shutter, edges[i], ends[i]));
  }
  CHECK(worst > 0);
  CHECK(worst <= kDeadlineCycles);
  CHECK(stand.worst_delay(stand.drive) <= kDeadlineCycles);
  CHECK(stand.worst_delay(stand.trigger) <= kDeadlineCycles);
  check_nothing_lost(stand);

  // Every crossing is told, at most once as a trip, and then with its time and codes.
  std::vector<int> trips(kTrials);
  std::vector<int> already_past(kTrials);
  const auto trial_of = [](const Mark& mark) { return static_cast<Cycle>(mark.segment - 1) / 3; };
  for (const Mark& mark : stand.marks_of(MarkKind::kComparatorAlreadyPast)) {
    ++already_past.at(trial_of(mark));
  }
  Cycle worst_stamp = 0;
  int wrong = 0;
  for (const Mark& mark : stand.marks_of(MarkKind::kComparator)) {
    ++trips.at(trial_of(mark));
    const Cycle told = stand.tick_of(mark.sample) + mark.ticks * kCyclesPerTick;
    worst_stamp = std::max(worst_stamp, told - edges.at(trial_of(mark)));
    wrong += mark.wedge_lines != 0x654 || mark.k_lines != 0x987 ? 1 : 0;
  }
  for (Cycle i = 0; i < kTrials; ++i) wrong += trips[i] > 1 || trips[i] + already_past[i] == 0;
  CHECK(wrong == 0);
  CHECK(std::ranges::count(trips, 1) >= static_cast<std::ptrdiff_t>(2 * kPeriodCycles - kMargin));
  // A quarter of a sample, in which the fastest wedge moves by one step.
  CHECK(worst_stamp <= kPeriodCycles / 4);
  fmt::print(
      "{} edge to shutter: {:.1f} us; to its time stamp: {:.1f} us; tick to light: {:.1f} us; "
      "longest work: {:.0f} us\n",
      falling ? "falling" : "rising", microseconds(worst), microseconds(worst_stamp),
      microseconds(stand.worst_delay(stand.drive)), microseconds(stand.longest_work));
}

TEST_CASE("light, shutter and trigger change within 10 us of their own tick", "[figures]") {
  TestStand stand;
  stand.code = [](int) { return 1023; };
  stand.start();
  std::mt19937 random(1);
  std::vector<Segment> program = {{.samples = 500}};
  for (int i = 0; i < 4000; ++i) {
    // Every other segment lasts one sample, and has all that a segment can ask for.
    const int lines = i % 2 == 0 ? Segment::kShutterOpen | Segment::kSweepTrigger : 0;
    Segment segment = busiest(
        i % 2 == 0 ? 1 : static_cast<std::uint32_t>(20 + random() % 20),
        lines | Segment::kSetThreshold | Segment::kMeasureBaseline | Segment::kArmComparator,
        i % 4 < 2);
    segment.level = static_cast<std::uint16_t>(16 * (1000 + random() % 2000));
    segment.amplitude = 10000;
    segment.phase = 0;
    program.push_back(segment);
  }
  for (const Segment& segment : program) stand.play(segment);
  stand.run_program();

  SampleIndex sample = stand.marks_of(MarkKind::kSegmentStart).at(0).sample;
  int wrong = 0;
  for (const Segment& segment : program) {
    const Cycle deadline = stand.tick_of(sample) + kDeadlineCycles;
    const double open = segment.has(Segment::kShutterOpen) ? 1 : 0;
    wrong += std::abs(value_at(stand.drive, deadline) - segment.level / 65536.0) > 1.0 / 4096 ||
             value_at(stand.shutter, deadline) != open || value_at(stand.trigger, deadline) != open;
    sample += segment.samples;
  }
  CHECK(wrong == 0);
  for (const Trace* trace : {&stand.drive, &stand.shutter, &stand.trigger}) {
    CHECK(stand.worst_delay(*trace) <= kDeadlineCycles);
  }
  check_nothing_lost(stand);
  fmt::print(
      "tick to light: {:.1f} us; shutter: {:.1f} us; trigger: {:.1f} us; longest work: {:.0f} us\n",
      microseconds(stand.worst_delay(stand.drive)), microseconds(stand.worst_delay(stand.shutter)),
      microseconds(stand.worst_delay(stand.trigger)), microseconds(stand.longest_work));
}

TEST_CASE("no sample is lost in 60 s, and memory and processor have room to spare", "[figures]") {
  const Traffic traffic = GENERATE(Traffic::kPings, Traffic::kFull);
  TestStand stand;
  stand.traffic = traffic;
  sim::Processor& processor = stand.arduino.processor();

  elf_firmware_t elf{};
  REQUIRE(elf_read_firmware(sim::mega2560_image_path().replace_extension("elf").c_str(), &elf) ==
          0);
  std::free(elf.flash);
  constexpr std::uint16_t kRamStart = 0x200;
  constexpr std::uint16_t kRamBytes = 8192;
  constexpr std::uint8_t kPaint = 0xA5;
  const auto data_end = static_cast<std::uint16_t>(kRamStart + elf.datasize + elf.bsssize);
  const int stack_pointer = processor.memory(R_SPL) + 256 * processor.memory(R_SPH);
  std::fill_n(&processor.memory(data_end), stack_pointer - data_end, kPaint);

  // Each input says which sample it was held in, so a shift or a swap shows as well as a gap.
  const auto expected = [](SampleIndex sample, int input) {
    return static_cast<std::uint16_t>((sample * 7 + 300 * static_cast<SampleIndex>(input)) % 1024);
  };
  stand.code = [&](int input) { return expected(stand.sample_at(stand.now()), input); };
  auto& cross = processor.add_alarm([&] {
    stand.arduino.set_comparator(true);
    stand.arduino.set_comparator(false);
  });
  stand.on_trigger = [&] {
    cross.set(stand.now() + 10 * kPeriodCycles + stand.trigger.size() * 37 % kPeriodCycles);
  };
  stand.start();
  const Cycle start = stand.now();
  const Cycle idle_before = processor.idle_cycles();
  for (int i = 0; i < 1500; ++i) {
    stand.play(busiest(100, Segment::kMeasureBaseline, true));
    stand.play(busiest(100,
                       Segment::kArmComparator | Segment::kShutterOpen | Segment::kSweepTrigger |
                           Segment::kSetThreshold,
                       false));
  }
  stand.run_program();

  REQUIRE(stand.codes.size() >= std::size_t{2} * 60 * 5000);
  int wrong = 0;
  for (std::size_t i = 0; i < stand.codes.size(); ++i) {
    wrong += stand.codes[i] != expected(static_cast<SampleIndex>(i / 2), static_cast<int>(i % 2));
  }
  CHECK(wrong == 0);
  CHECK(stand.marks_of(MarkKind::kComparator).size() == 1500);
  check_nothing_lost(stand);

  int untouched = 0;
  while (processor.memory(static_cast<std::uint16_t>(data_end + untouched)) == kPaint) ++untouched;
  CHECK(untouched >= 1024);
  const double elapsed_s = sim::seconds(stand.now() - start);
  const double idle = sim::seconds(processor.idle_cycles() - idle_before) / elapsed_s;
  CHECK(idle > 0);
  fmt::print(
      "{}: flash {} B; static RAM {} B; stack {} B; never touched {} B; idle {:.0f}%; line to "
      "the host {:.0f}% full\n",
      traffic == Traffic::kFull ? "commands without pause" : "usual commands", elf.flashsize,
      data_end - kRamStart, kRamStart + kRamBytes - data_end - untouched, untouched, 100 * idle,
      100 * static_cast<double>(stand.bytes_from_board) / elapsed_s / (wire::kBaud / 10.0));
}

TEST_CASE("a flood of noise on the line costs no sample") {
  TestStand stand;
  stand.start();
  stand.play(busiest(1500, 0, true));
  stand.run_for(0.01);
  stand.traffic = Traffic::kSilent;
  stand.arduino.receive(std::string(wire::kBaud / 10, 'U'));
  stand.run_for(1.1);
  CHECK(stand.codes.size() > std::size_t{2} * 5000);
  check_nothing_lost(stand);
}

TEST_CASE("each channel is held when the board's identity says that it is", "[figures]") {
  TestStand stand;
  stand.start(GENERATE(as<std::uint16_t>(), 400, 401, 2000));
  std::array<Trace, kPairChannels> holds;
  stand.code = [&](int input) {
    holds.at(static_cast<std::size_t>(input)).push_back({stand.now(), 0});
    return 0;
  };
  stand.traffic = Traffic::kPings;
  stand.play(sinusoid(3000, 0));
  stand.run_program();

  for (std::size_t channel = 0; channel < kPairChannels; ++channel) {
    std::vector<double> skews_us;
    for (const Change& change : stand.drive) {
      const auto hold = std::ranges::upper_bound(holds[channel], change.cycle, {}, &Change::cycle);
      skews_us.push_back(microseconds(hold->cycle - change.cycle));
    }
    const double mean_us = std::reduce(skews_us.begin(), skews_us.end()) / double(skews_us.size());
    const auto [least_us, most_us] = std::ranges::minmax(skews_us);
    // The converter's clock, which has a period of 4 us, may stand at any phase to the tick.
    CHECK(mean_us == Approx(stand.identities.at(0).skew_ticks[channel] / 2.0).margin(4));
    fmt::print("light to channel {}: {:.1f} us (from {:.1f} to {:.1f})\n", channel, mean_us,
               least_us, most_us);
  }
}

}  // namespace
}  // namespace photorig::test

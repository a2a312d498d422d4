// The ways in which the light goes out.
#include <fmt/format.h>

#include <algorithm>

#include "tests/mega2560/test_stand.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

using wire::Segment;

// Leaves the light on and the shutter open for longer than any test lasts.
void shine(TestStand& stand, std::uint16_t period_ticks = kPeriodTicks) {
  stand.start(period_ticks);
  stand.play({.samples = 1000000,
              .flags = Segment::kShutterOpen | Segment::kSweepTrigger,
              .level = 40000});
  stand.run_for(0.2);
  REQUIRE(value_at(stand.drive, stand.now()) > 0.6);
  REQUIRE(value_at(stand.shutter, stand.now()) == 1);
}

// An Enqueue of one segment, a step above the level 30000.
struct BrightSegment {
  static constexpr wire::Type kType = wire::Type::kEnqueue;

  template <class Io>
  void fields(Io& io) {
    wire::Enqueue{0, 1}.fields(io);
    Segment{.samples = 100, .level = 30001}.fields(io);
  }
};

// How long after `since` the last of the outputs went low for good.
double safe_after_ms(TestStand& stand, Cycle since) {
  Cycle last = 0;
  for (const Trace* trace : {&stand.drive, &stand.shutter, &stand.trigger}) {
    REQUIRE(trace->back().value == 0);
    last = std::max(last, trace->back().cycle);
  }
  return 1000 * sim::seconds(last - since);
}

TEST_CASE("no output stirs while the board boots") {
  TestStand stand;
  stand.run_for(1);
  REQUIRE(stand.identities.size() == 1);
  CHECK(reinterpret_cast<const char*>(stand.identities[0].name) == std::string("mega2560"));
  CHECK(stand.status.state == wire::State::kHaltedAtBoot);
  for (const Trace* trace : {&stand.drive, &stand.shutter, &stand.trigger, &stand.step}) {
    CHECK(trace->empty());
  }
}

TEST_CASE("the board is safe within 500 ms of the host's last word, and stays so", "[figures]") {
  const auto period_ticks = GENERATE(as<std::uint16_t>(), kPeriodTicks, 62500);
  TestStand stand;
  shine(stand, period_ticks);
  stand.traffic = Traffic::kSilent;
  stand.send(wire::Type::kPing);
  const Cycle last_word = stand.now();
  stand.run_for(1);
  stand.traffic = Traffic::kPings;
  stand.run_for(0.5);

  const double safe_ms = safe_after_ms(stand, last_word);
  CHECK(safe_ms > 300);
  CHECK(safe_ms <= 500);
  CHECK(stand.status.state == wire::State::kHaltedBySilence);
  CHECK(stand.identities.size() == 1);
  fmt::print("silence to safe state at {} Hz: {:.0f} ms\n", 2000000 / period_ticks, safe_ms);
}

TEST_CASE("a halt puts the light out within 20 ms, and costs no sample", "[figures]") {
  double worst_ms = 0;
  for (int trial = 0; trial < 20; ++trial) {
    TestStand stand;
    stand.traffic = Traffic::kPings;
    shine(stand);
    stand.run_for(trial * 0.0005);
    const Cycle asked = stand.now();
    stand.send(wire::Type::kHalt);
    stand.run_for(0.1);
    worst_ms = std::max(worst_ms, safe_after_ms(stand, asked));
    CHECK(stand.lost_samples == 0);
  }
  CHECK(worst_ms <= 20);
  fmt::print("halt to safe state: {:.1f} ms\n", worst_ms);
}

TEST_CASE("the chip refuses a level above its cap, and shuts a held shutter at the other") {
  TestStand stand;
  stand.start();
  stand.send(wire::Type::kHalt);
  REQUIRE(stand.command(wire::Caps{30000, 1000}) == wire::Result::kDone);
  REQUIRE(stand.command(wire::Clear()) == wire::Result::kDone);
  CHECK(stand.command(BrightSegment()) == wire::Result::kOverCap);
  REQUIRE(stand.command(wire::Clear()) == wire::Result::kDone);
  CHECK(stand.drive.empty());

  stand.play({.samples = 10,
              .flags = Segment::kShutterOpen | Segment::kHoldShutter | Segment::kHoldLevel |
                       Segment::kSweepTrigger,
              .level = 30000});
  stand.run_for(0.5);
  REQUIRE(stand.shutter.size() == 2);
  CHECK(safe_after_ms(stand, stand.shutter.front().cycle) == Approx(199.9).margin(0.1));
  CHECK(stand.status.state == wire::State::kHaltedByCap);
  CHECK(stand.lost_samples == 0);
}

TEST_CASE("the watchdog puts the light out when the firmware hangs", "[figures]") {
  const bool interrupts_run = GENERATE(false, true);
  TestStand stand;
  stand.traffic = Traffic::kPings;
  shine(stand);

  // It hangs in the main loop, and so between two interrupts.
  sim::Processor& processor = stand.arduino.processor();
  for (const Cycle idle = processor.idle_cycles(); processor.idle_cycles() == idle;) {
    processor.run_until(stand.now() + 1);
  }
  processor.hang(interrupts_run);
  const Cycle hung = stand.now();
  stand.traffic = Traffic::kSilent;
  stand.run_for(0.9);

  const double safe_ms = safe_after_ms(stand, hung);
  CHECK(safe_ms <= 200);
  CHECK(stand.identities.size() == 1);
  stand.run_for(0.1);
  REQUIRE(stand.identities.size() == 2);
  CHECK(stand.identities[1].just_booted == 1);
  fmt::print("hang to safe state: {:.0f} ms\n", safe_ms);
}

TEST_CASE("pings keep a board that its watchdog has reset dark and in its bootloader") {
  TestStand stand;
  stand.traffic = Traffic::kPings;
  shine(stand);
  stand.arduino.processor().hang(false);
  const Cycle hung = stand.now();
  stand.run_for(3);
  stand.traffic = Traffic::kSilent;
  stand.run_for(8.9);
  CHECK(stand.identities.size() == 1);
  stand.run_for(0.2);
  CHECK(stand.identities.size() == 2);
  CHECK(safe_after_ms(stand, hung) <= 200);
}

TEST_CASE("a reset puts the light out at once, though the converter remembers its code") {
  TestStand stand;
  shine(stand);
  stand.traffic = Traffic::kSilent;
  const Cycle reset = stand.now();
  stand.arduino.reset();
  stand.run_for(2);
  CHECK(safe_after_ms(stand, reset) == 0);
  CHECK(stand.identities.size() == 2);
}

}  // namespace
}  // namespace photorig::test

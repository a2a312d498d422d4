// Whether each sample holds the voltage of its own input.
#include <fmt/format.h>

#include <algorithm>

#include "tests/mega2560/faulty_image.h"
#include "tests/mega2560/test_stand.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

// 4 V apart.
constexpr std::uint16_t kResponse = 100;
constexpr std::uint16_t kMonitor = 919;

void record_steady_inputs(TestStand& stand, std::uint16_t period_ticks = kPeriodTicks) {
  stand.traffic = Traffic::kPings;
  stand.code = [](int input) { return input == mega2560::kResponseInput ? kResponse : kMonitor; };
  stand.start(period_ticks);
  stand.play({.samples = 2'000'000U / period_ticks,
              .level = 30000,
              .amplitude = 29000,
              .phase_step = 0x051EB852});
  stand.run_program();
}

double share_of(const TestStand& stand, std::size_t channel, int code) {
  int count = 0;
  for (std::size_t i = channel; i < stand.codes.size(); i += kPairChannels) {
    count += stand.codes[i] == code ? 1 : 0;
  }
  return count * double{kPairChannels} / static_cast<double>(stand.codes.size());
}

TEST_CASE("every sample holds its own input, at any rate") {
  TestStand stand;
  record_steady_inputs(stand, GENERATE(as<std::uint16_t>(), 400, 401, 1000, 2000, 62500));
  CHECK(share_of(stand, kResponseChannel, kResponse) == 1);
  CHECK(share_of(stand, kMonitorChannel, kMonitor) == 1);
}

// Each byte that leaves wakes the chip and lets it sleep again, so a tick is spoilt about as often
// as the line is busy.
TEST_CASE("an image that sleeps records the monitor as the response", "[figures]") {
  const auto period_ticks = GENERATE(as<std::uint16_t>(), 400, 1000, 2000);
  TestStand stand(faulty_image());
  record_steady_inputs(stand, period_ticks);
  const double share = share_of(stand, kResponseChannel, kMonitor);
  const double busy_s = static_cast<double>(stand.bytes_from_board) * 10 / wire::kBaud;
  CHECK(share == Approx(busy_s / sim::seconds(stand.now())).epsilon(0.25));
  CHECK(stand.lost_samples + stand.damaged_frames == 0);
  fmt::print("revision 0 at {} Hz: {:.0f}% of the response is the monitor\n",
             2'000'000 / period_ticks, 100 * share);
}

// A circuit simulator gives 1.7 steps in the response and 1.9 in the monitor, or 0.03 in the
// response if its input is chosen early.
TEST_CASE("behind 4.7 nF the response leaks into the monitor, but not the monitor into it") {
  constexpr sim::InputFilter kSlow = {.farads = 4.7e-9};
  TestStand stand(sim::mega2560_image_path(), kSlow);
  record_steady_inputs(stand);
  CHECK(share_of(stand, kResponseChannel, kResponse) == 1);
  CHECK(share_of(stand, kMonitorChannel, kMonitor - 2) == 1);

  TestStand choosing_late(faulty_image(), kSlow);
  record_steady_inputs(choosing_late, 20000);
  CHECK(share_of(choosing_late, kResponseChannel, kResponse + 2) > 0.9);
}

TEST_CASE("counting the turns of the idle loop, and not running them, moves no cycle") {
  const auto moments = [](bool runs_every_turn) {
    constexpr std::uint16_t kGpior0 = 0x3E;
    TestStand stand;
    sim::Processor& processor = stand.arduino.processor();
    if (runs_every_turn) processor.on_read(kGpior0, [&] { return processor.memory(kGpior0); });
    record_steady_inputs(stand);
    CHECK((sim::seconds(processor.idle_cycles()) > 0.1) != runs_every_turn);
    std::vector<Cycle> cycles(stand.drive.size());
    std::ranges::transform(stand.drive, cycles.begin(), &Change::cycle);
    return cycles;
  };
  const std::vector<Cycle> counted = moments(false);
  CHECK(counted.size() > 4000);
  CHECK((counted == moments(true)));
}

}  // namespace
}  // namespace photorig::test

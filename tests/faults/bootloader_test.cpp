// The Mega's bootloader, which any byte from the host holds for nine seconds.
#include "tests/faults/support/watched_bench.h"
#include "tests/faults/support/watched_daemon.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

const std::string kMega = "simulation.board = \"mega2560\"\nsimulation.loopback = true\n";

TEST_CASE("a greeting that has waited in the USB bridge does not make the host speak") {
  const Lab lab;
  WatchedBench bench(lab, kMega, "1");
  // The board is plugged in, and boots with nobody listening.
  bench.inject("reset");
  bench.time_after(0.9);
  const Ended ended = lab.photorig({"doctor", "--rig", WatchedBench::kRig});
  CHECK_THAT(ended.out + ended.err, mentions("mega2560, wire protocol 1"));
}

TEST_CASE("after the watchdog has reset a hung board, the run is paused and goes on when asked") {
  const Lab lab;
  WatchedBench bench(lab, kMega, "1");
  WatchedDaemon daemon(lab);
  daemon.run(R"(
protocol = "pulse"
mean_levels = [0.2]
amplitudes = [0.4]
adapt_s = 0
width_ms = 10
sweep_ms = 100
repeats = 10000
)");
  daemon.await_sweeps(1);
  const double hung_s = bench.inject("hang");
  daemon.await_event("fault");
  daemon.await_event("reconnected");
  CHECK(daemon.status()["state"] == "paused");
  CHECK(bench.dark_since_s() <= hung_s + 0.2);
  daemon.call("resume");
  daemon.await_sweeps(2);
}

}  // namespace
}  // namespace photorig::test

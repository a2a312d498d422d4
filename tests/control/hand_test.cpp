// Light by hand: what the status says of it is true of the light at the cell.
#include "tests/faults/checks.h"

namespace photorig::test {
namespace {

Json by_hand(WatchedDaemon& daemon, const std::string& method, const Json& params) {
  Json status = daemon.call(method, params);
  await(method, [&] { return (status = daemon.status())["busy_by_hand"] == false; });
  return status;
}

}  // namespace

TEST_CASE("a flash can come from the lamp, at the wavelength that is set") {
  const Lab lab;
  WatchedBench bench(lab, "", "10");
  WatchedDaemon daemon(lab);
  const Json flash = {{"source", "lamp"}, {"width_ms", 50}};
  CHECK(daemon.status()["can"]["light_wavelength_nm"] == 520);
  CHECK_THROWS_WITH(daemon.call("flash", flash), mentions("wavelength is not known"));
  by_hand(daemon, "wavelength", {{"wavelength_nm", 340}});
  by_hand(daemon, "flash", flash);
  const double shut_s = bench.time_after(0.1);
  const auto opened = std::ranges::find(bench.log(), true, &Light::shutter_open);
  REQUIRE(opened != bench.log().end());
  CHECK(opened->wavelength_nm.value_or(0) == Approx(340).margin(0.1));
  const double opened_s = opened->time_s;
  CHECK(std::ranges::max(bench.log(), {}, &Light::source).source == 0);
  CHECK(bench.dark_since_s() - opened_s == Approx(0.05).margin(0.001));
  CHECK(bench.dark_since_s() < shut_s);
}

TEST_CASE(
    "after a scan the shutter opens on the dense end of the wedge, and that counts as light") {
  const std::string clock = GENERATE("free", "lockstep");
  const Lab lab;
  WatchedBench bench(lab, "", "10", clock);
  WatchedDaemon daemon(lab);
  daemon.open();
  daemon.queue(quick_scan(1));
  daemon.await_event("experiment_finished");
  const Json status = by_hand(daemon, "shutter", {{"open", true}});
  const double dense = status["can"]["densities"][1];
  CHECK(status["bench"]["wedge_density"]["value"].get<double>() == Approx(dense).margin(0.05));
  CHECK(std::log10(status["bench"]["lamp_level"]["value"].get<double>()) ==
        Approx(-dense).margin(0.05));
  CHECK(status["dark"] == false);
  CHECK(daemon.call("stop")["dark"] == true);
  CHECK(bench.light_now().dark());
}

TEST_CASE("a test flash never breaks a steady light") {
  const Lab lab;
  WatchedBench bench(lab, "", "10");
  WatchedDaemon daemon(lab);
  const Json flash = {{"level", 0.05}, {"width_ms", 5}};
  by_hand(daemon, "light", {{"level", 0.001}});
  CHECK_THROWS_WITH(daemon.call("flash", flash), mentions("flash_level"));

  by_hand(daemon, "light", {{"level", 0.001}, {"flash_level", 0.05}});
  const double steady = bench.light_now().source;
  const auto first = std::ssize(bench.log());
  by_hand(daemon, "flash", flash);
  bench.time_after(0.1);
  const auto [least, most] = std::ranges::minmax(
      std::span(bench.log()).subspan(static_cast<std::size_t>(first)), {}, &Light::source);
  // The source's output has 12 bits, and dithers between two steps.
  CHECK(least.source == Approx(steady).margin(1.01 / 4096));
  CHECK(most.source == Approx(51 * steady).margin(51.0 / 4096));
}

}  // namespace photorig::test

// Boards and instruments that fall silent, reset or are unplugged, and lines that damage frames.
#include <fmt/format.h>

#include <list>

#include "drivers/discovery.h"
#include "firmware-sim/simulator/pseudo_terminal.h"
#include "tests/faults/checks.h"

namespace photorig::test {

namespace fs = std::filesystem;

TEST_CASE("a board that falls silent is a fault within 1 s, and no time passes in the session") {
  const Lab lab;
  const DaemonClock clock(lab);
  WatchedBench bench(lab, kLoopbackBench, "1");
  WatchedDaemon daemon(lab);
  daemon.run(known_pulses());
  daemon.await_sweeps(2);
  clock.allow_ms(0);
  bench.inject("silence board");
  bench.time_after(1.2);
  CHECK(daemon.status()["state"] == "running");  // so the clock is truly held
  clock.allow_ms(1000);
  CHECK_THAT(daemon.await_event("fault")["text"].get<std::string>(), mentions("fallen silent"));
  clock.release();
  bench.time_after(0.3);
  const Json status = daemon.status();
  CHECK(status["state"] == "fault");
  CHECK(status["recording"] == false);
  daemon.call("stop");
  CHECK(status["elapsed_s"].get<double>() == Approx(info(lab)["samples"].get<double>() / 5000));
  CHECK_THAT(audit(lab, daemon), is_blank());
}

TEST_CASE("after an unplugging or a reset, the sweep is left out and the run goes on when asked") {
  const auto [fault, cause] = GENERATE(table<std::string, std::string>({
      {"unplug board 0.6", "the port is gone"},
      {"reset", "has been reset"},
      // Its greeting is lost, and only the next answer gives it away.
      {"silence board 0.01; 1.05 reset", "has been reset"},
  }));
  CAPTURE(fault);
  const Lab lab;
  // The fault falls in the middle of a sweep: they begin 0.3 s after the start, and last 0.2 s.
  const std::string script = "simulation.faults.script = \"1.05 " + fault + "\"";
  WatchedBench bench(lab, kLoopbackBench + script, "max", "lockstep");
  const fs::path first_name = fs::canonical(lab.path("bench/board"));
  WatchedDaemon daemon(lab);
  daemon.run(known_sine(20));
  CHECK_THAT(daemon.await_event("fault")["text"].get<std::string>(),
             mentions("board") && mentions(cause));
  daemon.await_event("reconnected");
  CHECK(daemon.status()["state"] == "paused");
  CHECK(bench.dark_since_s() <= 1.05 + 0.5);
  CHECK((fs::canonical(lab.path("bench/board")) != first_name) == fault.starts_with("unplug"));
  // A port that vanishes takes its last bytes along, and the sweep's start may be among them.
  CHECK(count(daemon.reported, "interrupted") >= (fault.starts_with("unplug") ? 0 : 1));
  CHECK(count(daemon.reported, "ok") <= 3);

  daemon.call("resume");
  CHECK(daemon.await_event("session_closed")["session"]["complete"] == true);
  CHECK(count(daemon.reported, "ok") == 20);
  CHECK_THAT(audit(lab, daemon), is_blank());
}

TEST_CASE("a scan goes on, at the right wavelengths, after its monochromator was unplugged") {
  const Lab lab;
  WatchedBench bench(lab, "simulation.faults.script = \"2 unplug wavelength_selector 1.5\"", "10",
                     "lockstep");
  WatchedDaemon daemon(lab);
  daemon.run(quick_scan(3));
  CHECK_THAT(daemon.await_event("fault")["text"].get<std::string>(),
             mentions("wavelength_selector") && mentions("the port is gone"));
  daemon.await_event("reconnected");
  CHECK(daemon.status()["state"] == "paused");
  daemon.call("resume");
  CHECK(daemon.await_event("session_closed")["session"]["complete"] == true);
  CHECK_THAT(audit(lab, daemon), is_blank());
  bench.time_after(0);
  std::vector<double> shown_nm;
  for (bool open = false; const Light& light : bench.log()) {
    if (!std::exchange(open, light.shutter_open) && open)
      shown_nm.push_back(light.wavelength_nm.value_or(0));
  }
  CHECK(shown_nm == std::vector<double>{460, 480, 460, 480, 460, 480});
}

TEST_CASE("a shutter on its own port is shut when it is back, even while the board is still gone") {
  const Lab lab;
  WatchedBench bench(
      lab, kLoopbackBench + "shutter.driver = \"thorlabs-sc10\"\nshutter.port = \"sim\"", "4");
  WatchedDaemon daemon(lab);
  daemon.run(kLongStep);
  await_light(bench);
  bench.inject("unplug shutter 1");
  bench.inject("unplug board");
  daemon.await_event("fault");
  await("the shutter", [&] { return bench.light_now().dark(); });
  CHECK(daemon.status()["state"] == "fault");
}

TEST_CASE("nothing is sent to a stranger that has been given the name of the board's port") {
  // Some other program may be quicker to take the name.
  for (bool named = false; !named;) {
    const Lab lab;
    WatchedBench bench(lab, "", "1");
    const fs::path name = fs::canonical(lab.path("bench/board"));
    lab.write(WatchedBench::kRig,
              fmt::format("board.port = {:?}\nboard.boot_wait_ms = 0\nresponse.gain = 30\n",
                          name.string()));
    WatchedDaemon daemon(lab);
    bench.inject("unplug board");
    daemon.await_event("fault");
    bench.time_after(0.7);
    std::list<sim::PseudoTerminal> strangers;
    while (strangers.size() < 100 && !named) named = strangers.emplace_front().path() == name;
    if (!named) continue;
    strangers.front().watch_for_hosts();
    bench.time_after(1.2);
    CHECK(!strangers.front().was_opened());
    CHECK_THAT(strangers.front().read(), is_blank());
    CHECK(daemon.status()["state"] == "fault");
  }
}

TEST_CASE("a device is followed to a new port by its serial number, and never guessed at") {
  const auto port = [](const char* path, const char* usb_id, const char* usb_serial) {
    return Port{path, PortKind::kSerial, usb_id, usb_serial};
  };
  const std::vector before = {port("/dev/ttyUSB70", "0403:6001", "FT1"),
                              port("/dev/ttyUSB71", "1a86:7523", "")};
  const std::vector swapped = {port("/dev/ttyUSB70", "1a86:7523", ""),
                               port("/dev/ttyUSB71", "0403:6001", "FT1")};
  const std::vector twin = {port("/dev/ttyUSB70", "0403:6001", "FT2")};
  const DeviceSpec numbered = bound_to_port({.role = "shutter", .port = "/dev/ttyUSB70"}, before);
  const DeviceSpec nameless = bound_to_port({.role = "board", .port = "/dev/ttyUSB71"}, before);
  CHECK(follow_port(numbered, PortKind::kSerial, before) == "/dev/ttyUSB70");
  CHECK(follow_port(nameless, PortKind::kSerial, before) == "/dev/ttyUSB71");
  CHECK(follow_port(numbered, PortKind::kSerial, swapped) == "/dev/ttyUSB71");
  CHECK_THROWS_WITH(follow_port(numbered, PortKind::kSerial, twin), mentions("no port has"));
  CHECK_THROWS_WITH(follow_port(nameless, PortKind::kSerial, swapped), mentions("another"));
}

TEST_CASE(
    "a board that is deaf and noisy for 2 s after its port is opened is connected all the same") {
  const Lab lab;
  WatchedBench bench(lab, kLoopbackBench + "simulation.faults.boot_noise_s = 2", "max", "lockstep");
  WatchedDaemon daemon(lab);
  CHECK(bench.time_after(0) >= 2 - 1e-6);
  daemon.run(known_pulses(5));
  CHECK(daemon.await_event("session_closed")["session"]["lost_samples"] == 0);
  CHECK(count(daemon.reported, "ok") == 5);
  CHECK_THAT(audit(lab, daemon), is_blank());
}

TEST_CASE(
    "on the emulated chip no light comes through power-up, connecting, a reset and a "
    "reconnection") {
  const Lab lab;
  WatchedBench bench(lab, "simulation.board = \"mega2560\"", "4");
  WatchedDaemon daemon(lab);
  bench.inject("reset");
  daemon.await_event("fault");
  daemon.await_event("reconnected");
  CHECK(bench.dark_since_s() == 0);
  daemon.call("light", {{"level", 0.5}});
  await_light(bench);
}

TEST_CASE("lost, doubled, split and corrupted frames are counted exactly, and shift nothing") {
  const auto [fault, loses] = GENERATE(table<std::string, bool>({
      {"frame_loss_rate = 0.02", true},
      {"frame_doubling_rate = 0.5", false},
      {"frame_splitting_rate = 0.5", false},
      {"byte_error_rate = 2e-4", true},
  }));
  CAPTURE(fault);
  const Lab lab;
  WatchedBench bench(lab, kLoopbackBench + "simulation.faults." + fault, "max", "lockstep");
  WatchedDaemon daemon(lab);
  daemon.run(known_pulses(60));
  const Json session = daemon.await_event("session_closed")["session"];
  CHECK(session["complete"] == true);
  CHECK_THAT(audit(lab, daemon), is_blank());
  CHECK((session["lost_samples"] > 0) == loses);
  CHECK((count(daemon.reported, "lost_data") > 0) == loses);
  CHECK(count(daemon.reported, "ok") + count(daemon.reported, "lost_data") == 60);
  // In lockstep the bench has run for as long as the program, in which nothing was played twice.
  const double played_s = 0.1 + 60 * 0.05;
  CHECK(bench.time_after(0) == Approx(played_s).margin(1e-5));
  const Json stored = info(lab);
  CHECK(stored["samples"].get<double>() + stored["lost_samples"].get<double>() ==
        std::round(played_s * 5000));
}

TEST_CASE("results are the same when the count of samples passes 2^16, 2^31 or 2^32") {
  const auto [experiment, results] =
      GENERATE(table<std::string, std::string>({{known_pulses(40), "averages"},
                                                {known_sine(20), "bode"},
                                                {quick_scan(2), "spectral_readings"}}));
  const Lab lab;
  lab.write("e.toml", experiment);
  lab.run("e.toml", "sim:bee-blue", {}, "plain");
  // The wrap comes 6400 samples into the session.
  for (const int bits : {16, 31, 32}) {
    CAPTURE(results, bits);
    const std::int64_t skipped = (std::int64_t{1} << bits) - 6400;
    const std::string name = std::to_string(bits);
    lab.run(
        "e.toml",
        lab.write("rig.toml", fmt::format("[simulation.faults]\nskipped_samples = {}", skipped)),
        {}, name);
    CHECK(read_file(lab.path(name) / (results + ".csv")) ==
          read_file(lab.path("plain") / (results + ".csv")));
    CHECK(info(lab, name + ".prig")["lost_samples"] == skipped);
    const Csv sweeps = lab.table("sweeps", name);
    const Csv plain = lab.table("sweeps", "plain");
    REQUIRE(sweeps.size() == plain.size());
    CHECK(plain.front().number("start_s") < 6400 / 5000.0);
    CHECK(plain.back().number("start_s") > 6400 / 5000.0);
    for (std::size_t i = 0; i < sweeps.size(); ++i) {
      CHECK(sweeps[i].number("start_s") - plain[i].number("start_s") ==
            Approx(static_cast<double>(skipped) / 5000).epsilon(0).margin(1e-4));
    }
  }
}

}  // namespace photorig::test

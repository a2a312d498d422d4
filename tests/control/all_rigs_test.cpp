// What commands do and say when the user has several daemons, or one that is in trouble.
#include <list>

#include "tests/faults/checks.h"

namespace photorig::test {
namespace {

const std::string kSerialShutter = "shutter.driver = \"thorlabs-sc10\"\nshutter.port = \"sim\"\n";

Process start_run(const Lab& lab, const Words& more = {}) {
  Words command = {"photorig", "run",   lab.write("e.toml", kLongStep), "--rig", WatchedBench::kRig,
                   "--out",    "s.prig"};
  command.insert(command.end(), more.begin(), more.end());
  return lab.start(command);
}

struct IdleDaemon {
  explicit IdleDaemon(const Lab& lab) : process(lab.start({"photorigd", "--rig", "sim:bee-blue"})) {
    process.await_output("ready\n");
  }
  Process process;
};

void open_shutter(WatchedDaemon& daemon, WatchedBench& bench) {
  daemon.call("shutter", {{"open", true}});
  await("the shutter", [&] { return daemon.status()["bench"]["shutter_open"]["value"] == 1; });
  REQUIRE(bench.light_now().shutter_open);
}

}  // namespace

TEST_CASE("stop reaches a run beside an idle daemon, wherever that run listens") {
  const bool own_socket = GENERATE(false, true);
  const Lab lab;
  const IdleDaemon idle(lab);
  WatchedBench bench(lab, kLoopbackBench, "1");
  Process run = start_run(lab, own_socket ? Words{"--socket", "elsewhere"} : Words{});
  await_light(bench);
  const Ended stopped = lab.photorig({"stop"});
  CHECK(bench.light_now().dark());
  CHECK(stopped.status == 0);
  CHECK(stopped.out == "Stopped. The light is off.\n");
  CHECK_THAT(stopped.err, mentions("sim:bee-blue") && mentions(WatchedBench::kRig));
  CHECK(run.wait().status == 1);
  CHECK(info(lab)["state"] == "stopped");
}

TEST_CASE("a standing daemon that is stopped in an experiment is dark, and turns no wedge") {
  const Lab lab;
  WatchedBench bench(lab, "", "1");
  WatchedDaemon daemon(lab);
  daemon.run(kLongStep);
  await_light(bench);
  CHECK(lab.photorig({"stop"}).out == "Stopped. The light is off.\n");
  const Json status = daemon.status();
  CHECK(status["dark"] == true);
  CHECK(status["busy_by_hand"] == false);
}

TEST_CASE("a command that reaches one rig names it, and does not call another's light off") {
  const Lab lab;
  const IdleDaemon idle(lab);
  WatchedBench bench(lab, kLoopbackBench, "1");
  const Process run = start_run(lab);
  await_light(bench);
  for (const char* command : {"status", "pause", "resume", "confirm"}) {
    const Ended ended = lab.photorig({command});
    CAPTURE(command);
    CHECK_THAT(ended.err, mentions("This goes to sim:bee-blue") && mentions(WatchedBench::kRig));
    CHECK_THAT(ended.out, !mentions("light is off"));
  }
  const Ended one = lab.photorig({"stop", "--socket", lab.path("photorig/daemon.sock")});
  CHECK_THAT(one.out, !mentions("light is off") && mentions(WatchedBench::kRig));
  CHECK(!bench.light_now().dark());
}

TEST_CASE("a frozen daemon keeps no other from being stopped, and is named") {
  const Lab lab;
  const IdleDaemon frozen(lab);
  WatchedBench bench(lab, kLoopbackBench, "1");
  const Process run = start_run(lab);
  await_light(bench);
  frozen.process.freeze();
  const Ended stopped = lab.photorig({"stop"});
  CHECK(bench.light_now().dark());
  CHECK(stopped.status == 1);
  CHECK_THAT(stopped.err, mentions("sim:bee-blue") && mentions("frozen"));
  CHECK_THAT(stopped.out, !mentions("light is off"));
}

TEST_CASE("a stop that comes while a run is starting keeps it from beginning") {
  const Lab lab;
  WatchedBench bench(lab, kLoopbackBench, "1");
  Process daemon = lab.start(
      {"/bin/sh", "-c",
       "sleep 1000 | " + std::filesystem::read_symlink("/proc/self/exe").parent_path().string() +
           "/../bin/photorigd --private --socket run.sock --rig rig.toml"});
  daemon.await_output("ready\n");
  CHECK(lab.photorig({"stop"}).status == 0);
  const Ended run = lab.photorig(
      {"run", lab.write("e.toml", kLongStep), "--out", "s.prig", "--socket", "run.sock"});
  CHECK_THAT(run.err, mentions("stopped before the first experiment"));
  CHECK(bench.dark_since_s() == 0);
}

TEST_CASE("a shutter that cannot be reached is not called shut") {
  const Lab lab;
  WatchedBench bench(lab, kSerialShutter, "10");
  WatchedDaemon daemon(lab);
  open_shutter(daemon, bench);
  bench.inject("unplug shutter");
  const Ended stopped = lab.photorig({"stop"});
  REQUIRE(bench.light_now().shutter_open);
  CHECK(stopped.status == 1);
  CHECK_THAT(stopped.err, mentions("may still be on") && mentions("shutter"));
  CHECK_THAT(stopped.out, !mentions("light is off"));
  CHECK(daemon.status()["dark"] == false);
}

TEST_CASE("a shutter that a killed daemon left open is named, until a new daemon has shut it") {
  const bool starts_again = GENERATE(false, true);
  const Lab lab;
  WatchedBench bench(lab, kSerialShutter, "10");
  {
    WatchedDaemon killed(lab);
    open_shutter(killed, bench);
  }
  if (starts_again) {
    const WatchedDaemon daemon(lab);
    CHECK(lab.photorig({"stop"}).out == "Stopped. The light is off.\n");
  } else {
    const IdleDaemon other(lab);
    const Ended stopped = lab.photorig({"stop"});
    CHECK(stopped.status == 1);
    CHECK_THAT(stopped.err, mentions("may still be on") && mentions(WatchedBench::kRig));
  }
  CHECK(bench.light_now().dark() == starts_again);
}

TEST_CASE("stop gets through to a daemon that has all the clients it can take") {
  const Lab lab;
  WatchedBench bench(lab, kLoopbackBench, "1");
  WatchedDaemon daemon(lab);
  daemon.run(kLongStep);
  std::list<Client> crowd;
  for (int i = 1; i < 64; ++i) crowd.emplace_back(daemon.socket).call("status");
  await_light(bench);
  CHECK_THAT(lab.photorig({"status"}).err, mentions("at most 64 clients"));
  CHECK(lab.photorig({"stop"}).out == "Stopped. The light is off.\n");
  CHECK(bench.light_now().dark());
}

}  // namespace photorig::test

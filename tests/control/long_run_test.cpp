// Keeping the computer awake, and the time that passes when the connection breaks.
#include <csignal>
#include <cstdlib>

#include "tests/faults/checks.h"

namespace photorig::test {
namespace {

namespace fs = std::filesystem;

// Stands in for systemd-inhibit, to programs that are started while it lives.
class Inhibitor {
 public:
  Inhibitor(const Lab& lab, const std::string& refused) : path_(std::getenv("PATH")) {
    lab.write("systemd-inhibit",
              "#!/bin/sh\ncase $1 in " + refused +
                  ") exit 1;; esac\necho \"$1\" >lock\nshift 4\n\"$@\"\nrm lock\n");
    permissions(lab.path("systemd-inhibit"), fs::perms::owner_all);
    setenv("PATH", (lab.path("").string() + ":" + path_).c_str(), 1);
  }
  ~Inhibitor() { setenv("PATH", path_.c_str(), 1); }
  Inhibitor(const Inhibitor&) = delete;
  Inhibitor& operator=(const Inhibitor&) = delete;

 private:
  std::string path_;
};

}  // namespace

TEST_CASE("the computer is kept awake while a session is open, as far as the system allows") {
  const auto [refused, lock] = GENERATE(table<std::string, std::string>(
      {{"nothing", "--what=sleep:idle:handle-lid-switch\n"}, {"*sleep*", "--what=idle\n"}}));
  const bool killed = GENERATE(false, true);
  const Lab lab;
  const Inhibitor inhibitor(lab, refused);
  WatchedBench bench(lab, kLoopbackBench, "1");
  WatchedDaemon daemon(lab);
  CHECK(!exists(lab.path("lock")));
  daemon.run(known_pulses());
  CHECK(daemon.status()["session"]["keeps_awake"] == true);
  CHECK(read_file(lab.path("lock")) == lock);
  if (killed) {
    daemon.process.signal(SIGKILL);
  } else {
    daemon.call("stop");
  }
  await("the lock's end", [&] { return !exists(lab.path("lock")); });
}

TEST_CASE("a system that allows no such lock costs no session") {
  const Lab lab;
  const Inhibitor inhibitor(lab, "*");
  WatchedBench bench(lab, kLoopbackBench, "1");
  WatchedDaemon daemon(lab);
  daemon.run(known_pulses());
  daemon.await_sweeps(1);
  CHECK(daemon.status()["session"]["keeps_awake"] == false);
}

TEST_CASE("a break in the connection is told with its length") {
  const Lab lab;
  WatchedBench bench(lab, kLoopbackBench, "1");
  WatchedDaemon daemon(lab);
  daemon.run(known_pulses());
  daemon.await_sweeps(1);
  const auto before = std::chrono::steady_clock::now();
  bench.inject("unplug board 1.5");
  const double break_s = daemon.await_event("reconnected")["value"];
  // The bench's time runs no faster than the wall's, and its last block of samples is a short one.
  CHECK(break_s >= 1.4);
  CHECK(break_s <=
        std::chrono::duration<double>(std::chrono::steady_clock::now() - before).count() + 1);
}

TEST_CASE("a scan's readings keep real time across a break, live and in the export") {
  const Lab lab;
  WatchedBench bench(lab, "", "10");
  WatchedDaemon daemon(lab);
  daemon.run(quick_scan());
  daemon.await_sweeps(1);
  bench.inject("unplug board 1");
  daemon.await_event("reconnected");
  daemon.call("resume");
  daemon.await_sweeps(2);
  daemon.call("stop");
  const Json live = daemon.call("results")["tables"]["spectral_readings"].back();
  lab.export_csv();
  const Csv sweeps = rows_where(lab.table("sweeps"), "status", "ok");
  const double between_s = sweeps.back().number("start_s") - sweeps.front().number("start_s");
  CHECK(lab.table("spectral_readings").back().number("time_s") == Approx(between_s).margin(0.001));
  CHECK(live["time_s"].get<double>() == Approx(between_s).margin(0.001));
}

}  // namespace photorig::test

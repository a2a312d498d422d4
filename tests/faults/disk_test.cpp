// The recorder is killed, the power fails, the disk fills, or the session's files are taken away.
#include <csignal>

#include "tests/faults/checks.h"

namespace photorig::test {

namespace fs = std::filesystem;

TEST_CASE("after a kill or a power cut, the session holds every sweep that was reported") {
  const std::string session = GENERATE("s.prig", "platter/s.prig");
  const int sweeps = GENERATE(1, 150);
  CAPTURE(session, sweeps);
  const Lab lab;
  WatchedBench bench(lab, kLoopbackBench, "max", "lockstep");
  WatchedDaemon daemon(lab, Disk::kFrail);
  daemon.run(known_pulses());
  daemon.await_sweeps(sweeps);
  daemon.process.signal(SIGKILL);
  await("the daemon's end", [&] { return !daemon.listen(); });
  daemon.process.wait();
  CHECK_THAT(audit(lab, daemon, session), is_blank());
  CHECK(info(lab, session)["state"] == "cut_off");
}

// No sweep ends here, so nothing hurries the samples to the disk. The recorder's clock stands
// still, and is moved on by the test: whatever had come by then must be saved within that time.
TEST_CASE("after a kill or a power cut, the session holds the stream to within 250 ms") {
  const Lab lab;
  lab.write("waits-ms", "0");
  WatchedBench bench(lab, "", "4");
  WatchedDaemon daemon(lab, Disk::kFrail);
  daemon.open();
  daemon.call("subscribe", {{"topics", {"trace"}}});
  const auto saved = [&] { return std::llround(5000 * daemon.status()["saved_s"].get<double>()); };
  std::int64_t seen = 0;
  for (const int clock_ms : {250, 500}) {
    await("samples that are not saved", [&] {
      daemon.listen();
      return daemon.traced_samples > saved() + 2500;
    });
    seen = daemon.traced_samples;
    lab.write("waits-ms", std::to_string(clock_ms));
    await("those samples on the disk", [&] { return daemon.listen() && saved() >= seen; });
  }
  daemon.process.signal(SIGKILL);
  await("the daemon's end", [&] { return !daemon.listen(); });
  daemon.process.wait();
  CHECK(info(lab, "platter/s.prig")["samples"] >= seen);
  CHECK(info(lab)["samples"] >= seen);
}

TEST_CASE(
    "a full disk is refused before any light, a tight one is warned of, and a huge one is not") {
  const Lab lab;
  WatchedBench bench(lab, kLoopbackBench, "max", "lockstep");
  const auto run = [&](std::uint64_t free_bytes, const std::string& experiment) {
    lab.write("free-bytes", std::to_string(free_bytes));
    return lab.start(on_disk(Disk::kFrail, {"photorig", "run", lab.write("e.toml", experiment),
                                            "--rig", WatchedBench::kRig, "--out", "s.prig"}));
  };
  const Ended full = run(GENERATE(0U, 2'000'000U), known_pulses(3)).wait();
  CHECK(full.status == 2);
  CHECK_THAT(full.err, mentions("s.prig") && mentions("the disk is full"));
  CHECK(!fs::exists(lab.path("s.prig")));
  CHECK(bench.dark_since_s() == 0);

  // Counts that overflow 32 bits, in bytes or in blocks, to a small number.
  for (const int bits : {32, 44, 63}) {
    const Ended huge = run(std::uint64_t{1} << bits, known_pulses(3)).wait();
    CHECK(huge.status == 0);
    CHECK_THAT(huge.err, !mentions("disk"));
    fs::remove(lab.path("s.prig"));
  }

  // 50000 s of two channels at 5 kHz are 1 GB.
  lab.write("free-bytes", "100000000");
  WatchedDaemon daemon(lab, Disk::kFrail);
  daemon.run(known_pulses());
  CHECK_THAT(daemon.await_event("warning")["text"].get<std::string>(), mentions("100 MB free"));
  daemon.await_sweeps(1);
}

TEST_CASE("a disk that fills in mid-run puts the light out, and what was recorded stays readable") {
  const Lab lab;
  WatchedBench bench(lab, kLoopbackBench, "max", "lockstep");
  WatchedDaemon daemon(lab, Disk::kFrail);
  daemon.run(known_pulses());
  daemon.await_sweeps(5);
  lab.write("free-bytes", "0");
  const Json session = daemon.await_event("session_closed")["session"];
  CHECK(session["state"] == "failed");
  CHECK_THAT(daemon.said("fault"), mentions("s.prig") && mentions("disk is full"));
  CHECK(bench.light_now().dark());
  CHECK(daemon.status()["recording"] == false);
  CHECK_THAT(audit(lab, daemon), is_blank());
  CHECK(info(lab)["complete"] == false);
}

TEST_CASE("recording ends, and says why, when a session's folder or file is deleted or moved") {
  const auto [from, to, cause, kept] =
      GENERATE(table<std::string, std::string, std::string, std::string>({
          {"day", "", "has been deleted", ""},
          {"day", "monday", "has been moved to", "monday/s.prig"},
          {"day/s.prig", "other.prig", "has been moved to", "other.prig"},
          {"day/s.prig-wal", "", "s.prig-wal", "day/s.prig"},
      }));
  CAPTURE(from, to);
  const Lab lab;
  WatchedBench bench(lab, kLoopbackBench, "max", "lockstep");
  WatchedDaemon daemon(lab);
  fs::create_directory(lab.path("day"));
  daemon.run(known_pulses(), "day/s.prig");
  daemon.await_sweeps(3);
  CHECK(daemon.status()["recording"] == true);
  if (to.empty()) {
    std::error_code ignored;  // the daemon may remove its own files meanwhile
    fs::remove_all(lab.path(from), ignored);
  } else {
    fs::rename(lab.path(from), lab.path(to));
  }
  CHECK(daemon.await_event("session_closed")["session"]["state"] == "failed");
  if (!kept.empty()) CHECK_THAT(daemon.said("fault"), mentions(cause));
  CHECK_THAT(daemon.said("fault"), mentions(to.empty() ? "has been deleted" : to));
  CHECK(daemon.status()["recording"] == false);
  CHECK(bench.light_now().dark());
  if (kept.empty()) return;
  CHECK_THAT(audit(lab, daemon, kept), is_blank());
  CHECK(info(lab, kept)["state"] == "failed");
}

TEST_CASE("a second daemon is refused a session that is being recorded, and told by whom") {
  const Lab lab;
  WatchedBench bench(lab, "", "1");
  WatchedDaemon first(lab);
  first.open();
  const Lab other_lab;
  WatchedBench other_bench(other_lab, "", "1");
  WatchedDaemon second(other_lab);
  CHECK_THROWS_WITH(second.open(lab.path("s.prig")),
                    mentions("process " + first.status()["process"].dump()));
  first.call("close");
  CHECK(info(lab)["complete"] == true);
}

TEST_CASE("a client that freezes loses frames of the trace, and the session no sample") {
  const Lab lab;
  WatchedBench bench(lab, kLoopbackBench, "max", "lockstep");
  WatchedDaemon daemon(lab);
  Client frozen(daemon.socket);
  frozen.call("subscribe", {{"topics", {"trace", "events"}}});
  daemon.run(known_pulses(400));
  const Json session = daemon.await_event("session_closed")["session"];
  CHECK(session["lost_samples"] == 0);
  CHECK(count(daemon.reported, "ok") == 400);
  CHECK_THAT(audit(lab, daemon), is_blank());

  std::int64_t shown = 0;
  await("the frozen client's backlog", [&] {
    const Json params = frozen.next_notification(-1).value_or(Json())["params"];
    if (params.contains("channels")) shown += std::ssize(params["channels"][0]["values"]);
    return params.value("kind", "") == "session_closed";
  });
  CHECK(shown > 0);
  CHECK(shown < session["samples"].get<std::int64_t>() / 2);
}

}  // namespace photorig::test

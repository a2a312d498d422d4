// No request and no disk costs a sweep, and nothing is told of before it is saved.
#include <list>

#include "host/methods/analysed_session.h"
#include "tests/faults/checks.h"

namespace photorig::test {
namespace {

// A sinusoid's sweeps follow each other without a break, so any stall of the host shows.
void check_sine_is_whole(const Lab& lab, WatchedDaemon& daemon, int experiment) {
  daemon.await_sweeps(3);
  daemon.call("pause");
  CHECK_THAT(daemon.said("warning") + daemon.said("fault"), is_blank());
  daemon.call("shutdown");
  daemon.process.wait();
  std::vector<SampleIndex> starts;
  AnalysedSession session(lab.path("s.prig"));
  session.for_each_sweep(experiment, false, [&](const Sweep& sweep) {
    if (sweep.ok()) starts.push_back(sweep.first_sample);
  });
  REQUIRE(starts.size() > 3);
  CHECK(starts.back() - starts.front() == 1000 * (std::ssize(starts) - 1));
  CHECK(session.summary().lost_samples == 0);
}

// Every sync waits for as long as this lives.
class HungDisk {
 public:
  explicit HungDisk(const Lab& lab) : lab_(lab) {
    lab.write("hold-syncs", "");
    await("a sync", [&] { return exists(lab.path("sync-held")); });
  }
  ~HungDisk() { std::filesystem::remove(lab_.path("hold-syncs")); }
  HungDisk(const HungDisk&) = delete;
  HungDisk& operator=(const HungDisk&) = delete;

 private:
  const Lab& lab_;
};

}  // namespace

TEST_CASE("the largest requests cost no sweep", "[alone]") {
  const Lab lab;
  WatchedBench bench(lab, kLoopbackBench, "20");
  WatchedDaemon daemon(lab);
  daemon.open();
  daemon.queue(long_pulses());
  daemon.await_event("experiment_finished");
  daemon.queue(known_sine());
  daemon.await_sweeps(2);
  Client asker(daemon.socket);
  const Json results = asker.call("results", {{"experiment", 1}, {"max_points", 20000}});
  CHECK(results["tables"]["averages"].size() == 400000);
  const Json many(std::size_t{100},
                  Json{{"text", long_pulses() + "\n#" + std::string(70000, 'x')}});
  CHECK(asker.call("check", {{"experiments", many}})["experiments"].size() == 100);
  CHECK(asker.call("queue", {{"experiments", many}})["experiments"].size() == 102);
  check_sine_is_whole(lab, daemon, 2);
}

TEST_CASE("64 busy clients cost no sweep", "[alone]") {
  const Lab lab;
  WatchedBench bench(lab, kLoopbackBench, "1");
  WatchedDaemon daemon(lab);
  daemon.run(known_sine());
  daemon.await_sweeps(1);
  std::list<Client> crowd;
  for (int i = 1; i < 64; ++i) {
    crowd.emplace_back(daemon.socket)
        .call("subscribe", {{"topics", {i % 16 == 0 ? "trace" : "events"}}});
  }
  const std::vector<std::pair<const char*, Json>> requests = {
      {"results", {{"max_points", 20000}}},
      {"status", Json::object()},
      {"check", {{"experiments", {{{"text", long_pulses()}}}}}},
      {"note", {{"text", "busy"}}}};
  for (std::size_t round = 0; round < requests.size(); ++round) {
    for (std::size_t i = round; Client& client : crowd) {
      const auto& [method, params] = requests[i++ % requests.size()];
      client.ask(method, params);
    }
    for (Client& client : crowd) REQUIRE(client.await_answer(-1));
  }
  crowd.clear();
  check_sine_is_whole(lab, daemon, 1);
}

TEST_CASE("a sync of over 2 s costs no sweep, though another session is being created", "[alone]") {
  const Lab lab;
  WatchedBench bench(lab, kLoopbackBench, "1");
  WatchedDaemon daemon(lab, Disk::kFrail);
  daemon.run(known_sine());
  daemon.await_sweeps(2);
  Client other(daemon.socket);
  Client judge(daemon.socket);
  {
    const HungDisk hung(lab);
    other.ask("run",
              {{"session", lab.path("t.prig")}, {"experiments", {{{"text", known_sine()}}}}});
    judge.ask("reject", {{"sweeps", {2}}});
    bench.time_after(2.5);
    const Json status = daemon.status();
    CHECK(status["elapsed_s"].get<double>() - status["saved_s"].get<double>() > 2);
  }
  CHECK(other.await_answer(-1).value()["run"] == 2);
  CHECK(judge.await_answer(-1));
  daemon.call("restore", {{"sweeps", {2}}});
  check_sine_is_whole(lab, daemon, 1);
}

TEST_CASE("a hung disk holds back every event and result, but not the darkness") {
  const Lab lab;
  WatchedBench bench(lab, kLoopbackBench, "1");
  WatchedDaemon daemon(lab, Disk::kFrail);
  daemon.open();
  daemon.queue(known_pulses());
  daemon.await_sweeps(2);
  Client stopper(daemon.socket);
  {
    const HungDisk hung(lab);
    const double saved_s = daemon.status()["saved_s"];
    bench.time_after(0.5);
    stopper.ask("stop");
    await("darkness", [&] { return bench.light_now().dark(); });
    bench.time_after(0.3);
    CHECK(daemon.status()["dark"] == true);
    CHECK_THAT(daemon.said("stopped") + daemon.said("experiment_finished"), is_blank());
    CHECK(0.05 * static_cast<double>(daemon.reported.size()) <= saved_s);
  }
  const Json finished = daemon.await_event("experiment_finished");
  const AnalysedSession session(lab.path("s.prig"), true);
  CHECK(session.summary().experiments.at(0).state == "stopped");
  CHECK(session.summary().experiments.at(0).sweeps == finished["results"]["sweeps"]);
  CHECK(stopper.await_answer(-1).value()["state"] == "idle");
}

}  // namespace photorig::test

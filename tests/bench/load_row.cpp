// All that can weigh on a daemon at once, while it plays sweeps that leave it no pause.
#include <fmt/format.h>

#include <atomic>
#include <list>
#include <thread>

#include "host/methods/analysed_session.h"
#include "tests/bench/measuring.h"
#include "tests/faults/support/audit.h"
#include "tests/faults/support/watched_bench.h"
#include "tests/faults/support/watched_daemon.h"

namespace photorig::bench {
namespace {

constexpr double kLoadS = 20;
constexpr int kBusyClients = 62;  // and one that watches, and one that stops

// The time from asking for a stop to darkness, by the bench's clock. It ends the experiment.
double stop_s(test::WatchedBench& bench, DaemonClient& stopper) {
  const double asked_s = bench.time_after(0);
  stopper.notify(Verb::kStop);
  test::await("darkness", [&] { return bench.light_now().dark(); });
  return bench.dark_since_s() - asked_s;
}

}  // namespace

Row load_row(const Folder& /*folder*/) {
  const test::Lab lab;
  test::WatchedBench bench(lab, test::kLoopbackBench, "1");
  test::WatchedDaemon daemon(lab, test::Disk::kFrail);
  daemon.open();
  daemon.queue(test::long_pulses());
  daemon.await_event("experiment_finished");
  daemon.queue(test::known_sine());
  daemon.await_sweeps(2);
  lab.write("sync-ms", "2000");

  DaemonClient stopper(daemon.socket);
  std::atomic<int> answers = 0;
  std::atomic<int> large_answers = 0;
  std::list<std::jthread> crowd;
  for (int i = 0; i < kBusyClients; ++i) {
    crowd.emplace_back([&, i](const std::stop_token& over) {
      DaemonClient client(daemon.socket);
      for (; !over.stop_requested(); ++answers) {
        if (i == 0) {
          client.call(call::Results{1, 20000}).result<message::Results>();
          ++large_answers;
        } else {
          client.status();
        }
      }
    });
  }
  bench.while_waiting = [&] { daemon.listen(); };
  bench.time_after(kLoadS);
  const double dark_after_s = stop_s(bench, stopper);
  lab.write("sync-ms", "0");
  for (std::jthread& client : crowd) client.request_stop();
  crowd.clear();
  daemon.call("close");

  std::vector<SampleIndex> starts;
  AnalysedSession(lab.path("s.prig")).for_each_sweep(2, false, [&](const Sweep& sweep) {
    if (sweep.ok()) starts.push_back(sweep.first_sample);
  });
  require(starts.size() > 2 && large_answers > 0, "the load did not run");
  const std::int64_t due = (starts.back() - starts.front()) / 1000 + 1;
  const std::int64_t lost = due - std::ssize(starts);
  return {fmt::format("{} of {} sweeps lost, beside {} answers, {} of them of 400,000 rows. Dark "
                      "{:.0f} ms after `stop`",
                      lost, due, answers.load(), large_answers.load(), 1000 * dark_after_s),
          "None",
          lost == 0 && static_cast<double>(due) >= 5 * kLoadS && daemon.said("warning").empty()};
}

}  // namespace photorig::bench

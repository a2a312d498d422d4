#include "tests/faults/chaos/chaos_run.h"

#include <fmt/format.h>

#include <array>
#include <csignal>

#include "tests/faults/chaos/meddler.h"
#include "tests/faults/support/audit.h"
#include "tests/faults/support/watched_bench.h"
#include "tests/faults/support/watched_daemon.h"

namespace photorig::test {
namespace {

// The firmware's promise, from the host's last word.
constexpr double kSafeWithinS = 0.5;

std::string bench_keys(std::uint64_t seed, const std::string& experiment, Dice& dice) {
  std::string keys = fmt::format("simulation.seed = {}\n", seed);
  if (experiment != "scan") keys += kLoopbackBench;
  if (dice.one_in(3)) {
    keys +=
        "simulation.faults.byte_error_rate = 2e-5\nsimulation.faults.frame_loss_rate = 0.003\n"
        "simulation.faults.frame_doubling_rate = 0.02\n"
        "simulation.faults.frame_splitting_rate = 0.05\n";
  }
  return keys;
}

class ChaosRun {
 public:
  ChaosRun(std::uint64_t seed, ChaosOutcome& outcome)
      : outcome_(outcome),
        dice_(seed),
        experiment_(dice_.one_of({"pulses", "sine", "scan"})),
        ending_(dice_.one_of({"stop", "SIGINT", "SIGTERM", "SIGKILL", "power cut"})),
        bench_(lab_, bench_keys(seed, experiment_, dice_), experiment_ == "scan" ? "10" : "4"),
        daemon_(lab_, Disk::kFrail),
        meddler_(seed, lab_, daemon_) {
    bench_.while_waiting = [this] { daemon_.listen(); };
  }

  void play() {
    tell(experiment_);
    daemon_.run(experiment_ == "scan"   ? quick_scan()
                : experiment_ == "sine" ? known_sine()
                                        : known_pulses());
    do {
      meddle();
      strike();
      meddle();
      if (!dice_.one_in(4)) recover();
    } while (!dice_.one_in(3));
    bench_.time_after(some_time_s());
    // The frail disk knows a file by its first name.
    if (ending_ != "power cut" && meddler_.may_rename()) outcome_.meddling.emplace_back("rename");
    end();
    check_light();
    if (ending_ == "power cut") {
      outcome_.findings += audit_session(lab_.path("platter/s.prig"), daemon_.reported);
    }
    outcome_.findings += meddler_.audit(killed());
    count();
  }

 private:
  struct Stretch {
    double from_s;
    double to_s;
    std::string why;
  };

  void tell(const std::string& what) { outcome_.story.push_back(what); }
  double some_time_s() { return dice_.between(0, experiment_ == "scan" ? 4 : 1.2); }

  bool killed() const { return ending_ == "SIGKILL" || ending_ == "power cut"; }

  void meddle() {
    if (std::string what = meddler_.meddle(); !what.empty())
      outcome_.meddling.push_back(std::move(what));
  }

  void strike() {
    const std::string fault = dice_.one_of({"reset", "noise", "noise", "pause", "unplug board",
                                            "silence board", "unplug wavelength_selector"});
    const double after_s = some_time_s();
    const double for_s = dice_.between(0.01, 1);
    if (fault == "pause") return pause(after_s, for_s / 2);
    const std::string line = fault == "reset" ? fault : fmt::format("{} {:.3f}", fault, for_s);
    const double at_s = bench_.inject(line, after_s);
    tell(fmt::format("{} at {:.3f} s", line, at_s));
    if (fault == "reset") must_be_dark_.push_back({at_s + 1e-6, at_s + 1e-6, line});
    if (fault.ends_with("board") && for_s > kSafeWithinS + 0.01) {
      must_be_dark_.push_back({at_s + kSafeWithinS, at_s + for_s - 0.001, line});
    }
    if (fault.ends_with("board"))
      cut_until_s_ = std::max(cut_until_s_, at_s + std::max(for_s, kSafeWithinS) + 0.001);
  }

  void pause(double after_s, double for_s) {
    const double at_s = bench_.time_after(after_s);
    tell(fmt::format("pause at {:.3f} s", at_s));
    if (!ask("pause")) return;
    // A cable that is cut leaves it to the firmware.
    const double from_s = bench_.time_after(at_s < cut_until_s_ ? kSafeWithinS : 0);
    must_be_dark_.push_back({from_s, bench_.time_after(for_s), "pause"});
    ask("resume");
  }

  // As a user would: waits for the rig to be back, and lets the experiment go on.
  void recover() {
    bench_.time_after(std::max(cut_until_s_ - bench_.time_after(0), 0.05));
    if (daemon_.status()["state"] == "running") return;
    await("a connection", [&] {
      daemon_.listen();
      return daemon_.status()["state"] != "fault";
    });
    const double back_s = bench_.time_after(0);
    must_be_dark_.push_back({back_s, bench_.time_after(0.1), "the wait for resume"});
    ask("resume");
  }

  // False if the daemon says that this is not the moment.
  bool ask(const std::string& method) {
    try {
      daemon_.call(method);
      return true;
    } catch (const rpc::Error&) {
      return false;
    }
  }

  void end() {
    const double at_s = bench_.time_after(0);
    tell(fmt::format("{} at {:.3f} s", ending_, at_s));
    if (ending_ == "stop") {
      daemon_.call("stop");
    } else {
      daemon_.process.signal(killed() ? SIGKILL : ending_ == "SIGINT" ? SIGINT : SIGTERM);
      await("the daemon's end", [&] { return !daemon_.listen(); });
      const Ended ended = daemon_.process.wait();
      if (ended.status != (killed() ? 128 + SIGKILL : 0)) {
        outcome_.findings += fmt::format("the daemon ended with {}: {}\n", ended.status, ended.err);
      }
    }
    // The daemon's last bytes may still be on their way.
    const double from_s = bench_.time_after(killed() || at_s < cut_until_s_ ? kSafeWithinS : 0);
    must_be_dark_.push_back({from_s, bench_.time_after(0.1), ending_});
  }

  void check_light() {
    for (const Stretch& stretch : must_be_dark_) {
      if (bench_.was_dark(stretch.from_s, stretch.to_s)) continue;
      outcome_.findings += fmt::format("after {} there was light between {:.3f} and {:.3f} s\n",
                                       stretch.why, stretch.from_s, stretch.to_s);
    }
  }

  void count() {
    for (const auto& [number, status] : daemon_.reported) {
      ++(status == "ok" ? outcome_.sound_sweeps : outcome_.left_out_sweeps);
    }
    for (const Json& event : daemon_.events) {
      if (event["kind"] == "reconnected") ++outcome_.reconnections;
      if (event["kind"] == "session_closed" && event["session"]["failure"].is_string() &&
          !meddler_.has_ended_session()) {
        outcome_.gave_up = event["session"]["failure"].get<std::string>();
      }
    }
  }

  ChaosOutcome& outcome_;
  Dice dice_;
  std::string experiment_;
  std::string ending_;
  Lab lab_;
  WatchedBench bench_;
  WatchedDaemon daemon_;
  Meddler meddler_;
  std::vector<Stretch> must_be_dark_;
  double cut_until_s_ = 0;
};

}  // namespace

ChaosOutcome run_chaos(std::uint64_t seed) {
  ChaosOutcome outcome;
  try {
    ChaosRun(seed, outcome).play();
  } catch (const std::exception& error) {
    outcome.findings += fmt::format("the run broke off: {}\n", error.what());
  }
  return outcome;
}

}  // namespace photorig::test

// Seeded runs that mix line noise, resets, unplugging, copying, stops and kills. See
// docs/faults.md.
#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <charconv>
#include <csignal>
#include <map>
#include <mutex>
#include <thread>

#include "tests/faults/chaos/chaos_run.h"

namespace {

using photorig::test::ChaosOutcome;

constexpr const char* kUsage =
    "usage: ./dev chaos [--runs N] [--seed FIRST] [--jobs N]\n"
    "Without them: 1000 runs, from seed 1, 8 at a time\n";

// The runs under way are finished, so that they leave no process behind.
std::atomic<bool> interrupted = false;

class Tally {
 public:
  void add(std::uint64_t seed, const ChaosOutcome& outcome, bool tell_story) {
    const std::lock_guard lock(mutex_);
    ++runs_;
    sound_sweeps_ += outcome.sound_sweeps;
    left_out_sweeps_ += outcome.left_out_sweeps;
    reconnections_ += outcome.reconnections;
    faults_ += std::max<std::int64_t>(std::ssize(outcome.story) - 2, 0);
    meddlings_ += std::ssize(outcome.meddling);
    const bool failed = !outcome.findings.empty();
    if (failed || tell_story || !outcome.gave_up.empty()) {
      fmt::print("seed {}{}: {}\n", seed, failed ? " FAILED" : "", fmt::join(outcome.story, "; "));
      fmt::print("meanwhile: {}\n", fmt::join(outcome.meddling, "; "));
    }
    if (!outcome.gave_up.empty()) {
      ++gave_up_;
      fmt::print("the daemon gave up: {}\n", outcome.gave_up);
    }
    if (failed) {
      ++failed_;
      fmt::print("{}To repeat it: ./dev chaos --seed {} --runs 1\n", outcome.findings, seed);
    }
    std::fflush(stdout);
  }

  bool report() const {
    fmt::print(
        "{} runs, {} failed. {} faults, {} reconnections, {} experiments given up; {} copies, "
        "readers and renamings; {} sound sweeps, {} left out\n",
        runs_, failed_, faults_, reconnections_, gave_up_, meddlings_, sound_sweeps_,
        left_out_sweeps_);
    return failed_ == 0;
  }

 private:
  std::mutex mutex_;
  std::int64_t runs_ = 0;
  std::int64_t failed_ = 0;
  std::int64_t gave_up_ = 0;
  std::int64_t faults_ = 0;
  std::int64_t meddlings_ = 0;
  std::int64_t reconnections_ = 0;
  std::int64_t sound_sweeps_ = 0;
  std::int64_t left_out_sweeps_ = 0;
};

bool parse(std::string_view text, std::uint64_t& number) {
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  return error == std::errc() && end == text.end() && number > 0;
}

}  // namespace

int main(int argc, char** argv) {
  std::map<std::string, std::uint64_t> options = {{"--runs", 1000}, {"--seed", 1}, {"--jobs", 8}};
  for (int i = 1; i < argc; i += 2) {
    if (options.contains(argv[i]) && i + 1 < argc && parse(argv[i + 1], options[argv[i]])) continue;
    std::fputs(kUsage, stderr);
    return 2;
  }
  for (const int number : {SIGINT, SIGTERM}) std::signal(number, [](int) { interrupted = true; });
  const std::uint64_t runs = options["--runs"];
  const std::uint64_t first_seed = options["--seed"];
  std::atomic<std::uint64_t> taken = 0;
  Tally tally;
  std::vector<std::jthread> jobs(std::min(options["--jobs"], runs));
  for (std::jthread& job : jobs) {
    job = std::jthread([&] {
      for (std::uint64_t run = taken++; run < runs && !interrupted; run = taken++) {
        tally.add(first_seed + run, photorig::test::run_chaos(first_seed + run), runs == 1);
      }
    });
  }
  jobs.clear();
  return tally.report() && !interrupted ? 0 : 1;
}

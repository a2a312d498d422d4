// speed-bench [ROW...]: photorig's speed and memory, each beside a baseline of the same run.
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <fstream>
#include <thread>
#include <vector>

#include "tests/bench/measuring.h"
#include "tests/bench/rows.h"

namespace photorig::bench {
namespace {

struct Work {
  std::string_view name;
  std::string_view what;
  std::string_view target;
  Row (*measure)(const Folder&);
};

constexpr std::array kWorks = {
    Work{"stream", "Decode, store and average a stream",
         "10 million samples/s, within 4 times the baseline", stream_row},
    Work{"import", "`average` on a 200 MB ABF file", "10 times faster, in a tenth of the memory",
         import_row},
    Work{"averager", "The averager alone", "3 times NumPy", averager_row},
    Work{"simulation", "`pulse.toml` on `cascade-rig.toml`", "200 times real time", simulation_row},
    Work{"latency", "A sweep's last byte to its average at a client",
         "99th percentile within 2 ms of hop plus sync", latency_row},
    Work{"load", "A sinusoid beside 64 busy clients, the largest request, and syncs of 2 s",
         "No sweep lost", load_row},
    Work{"live", "Live run, 2 channels at 5 kHz", "Daemon under 5% of a core and 50 MB", live_row},
    Work{"signals", "Live run, 8 channels at 20 kHz, with a waveform streaming",
         "Daemon under 10% of a core and 60 MB", signals_row},
    Work{"endurance", "12 simulated hours with a frozen client",
         "No sample lost; memory and time a sweep within 10%", endurance_row},
    Work{"scaling", "A session ten times the usual size", "Time at most tenfold, memory within 10%",
         scaling_row}};

std::string machine() {
  std::string model = "unknown processor";
  std::ifstream processors("/proc/cpuinfo");
  for (std::string line; std::getline(processors, line);) {
    if (line.starts_with("model name")) model = line.substr(line.find(':') + 2);
  }
  double load = 0;
  getloadavg(&load, 1);
  return fmt::format("{}, {} cores, load average {:.1f} at the start", model,
                     std::thread::hardware_concurrency(), load);
}

// In the build tree, since /tmp may be memory, where a sync costs nothing.
Row measure(const Work& work) {
  const Folder folder =
      program("photorig").parent_path().parent_path() / fmt::format("speed-{}", getpid());
  create_directory(folder);
  Row row;
  try {
    row = work.measure(folder);
  } catch (const std::exception& error) {
    row.measured = fmt::format("not measured: {}", error.what());
    std::ranges::replace(row.measured, '\n', ' ');
  }
  remove_all(folder);
  return row;
}

int run(const std::vector<std::string_view>& chosen) {
  for (const std::string_view name : chosen) {
    if (std::ranges::count(kWorks, name, &Work::name) > 0) continue;
    fmt::print(stderr, "There is no row {}. The rows are:\n", name);
    for (const Work& work : kWorks) fmt::print(stderr, "  {:<12}{}\n", work.name, work.what);
    return 2;
  }
  std::signal(SIGPIPE, SIG_IGN);
  fmt::print(
      "Machine: {}.\n\n| Row | Work | Measured | Baseline | Target | Holds "
      "|\n|---|---|---|---|---|---|\n",
      machine());
  bool all_hold = true;
  for (const Work& work : kWorks) {
    if (!chosen.empty() && std::ranges::count(chosen, work.name) == 0) continue;
    std::fflush(stdout);
    const Row row = measure(work);
    fmt::print("| `{}` | {} | {} | {} | {} | {} |\n", work.name, work.what, row.measured,
               row.baseline, work.target, row.holds ? "yes" : "NO");
    all_hold = all_hold && row.holds;
  }
  return all_hold ? 0 : 1;
}

}  // namespace
}  // namespace photorig::bench

int main(int argc, char** argv) { return photorig::bench::run({argv + 1, argv + argc}); }

#include "tests/faults/support/watched_bench.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <csignal>
#include <map>
#include <sstream>
#include <stdexcept>
#include <thread>

namespace photorig::test {
namespace {

using namespace std::chrono_literals;

// What a user would write for a bench that is real: the data sheet, changed by their own keys.
std::string rig_for_host(const std::string& data_sheet, const std::string& own_keys) {
  std::map<std::string, std::string> keys;
  std::istringstream lines(data_sheet + own_keys);
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("simulation.") || line.ends_with("\"sim\"")) continue;
    keys[line.substr(0, line.find(" = "))] = line;
  }
  std::string text;
  for (const auto& [key, line] : keys) text += line + "\n";
  return text;
}

Light parse_row(const std::string& row) {
  std::istringstream line(row);
  std::array<std::string, 5> cells;
  for (std::string& cell : cells) std::getline(line, cell, ',');
  return {std::stod(cells[0]), std::stod(cells[1]), cells[2] == "1",
          cells[3].empty() ? std::nullopt : std::optional(std::stod(cells[3])), cells[4]};
}

}  // namespace

void await(const std::string& what, const std::function<bool()>& condition) {
  const auto hung = std::chrono::steady_clock::now() + 120s;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > hung) throw std::runtime_error("no sign of " + what);
    std::this_thread::sleep_for(2ms);
  }
}

WatchedBench::WatchedBench(const Lab& lab, const std::string& keys, const std::string& speed,
                           const std::string& clock)
    : simulator_(lab.start(
          {"photorig-sim", "--speed", speed, "--clock", clock, "--rig",
           lab.write("bench.toml", "simulation.faults.folder = \"bench\"\n" + keys + "\n")})) {
  lab.write(kRig, rig_for_host(simulator_.await_output("# ready\n"), keys));
  pipe_ = open(lab.path("bench/inject").c_str(), O_RDWR | O_CLOEXEC);
  log_file_ = open(lab.path("bench/light.csv").c_str(), O_RDONLY | O_CLOEXEC);
}

WatchedBench::~WatchedBench() {
  close(pipe_);
  close(log_file_);
}

double WatchedBench::inject(const std::string& fault, double after_s) {
  std::size_t row = log().size();
  const std::string line = std::to_string(after_s) + " " + fault + "\n";
  if (write(pipe_, line.data(), line.size()) < 0) throw std::runtime_error("the bench has no pipe");
  await(fault, [&] {
    while_waiting();
    for (log(); row < log_.size() && log_[row].event != fault; ++row) {
      if (log_[row].event == "refused") throw std::runtime_error("the bench refused " + fault);
    }
    return row < log_.size();
  });
  return log_[row].time_s;
}

double WatchedBench::time_after(double interval_s) { return inject("mark now", interval_s); }

void WatchedBench::freeze() const { simulator_.freeze(); }

double WatchedBench::thaw() {
  const std::size_t row = log().size();
  constexpr std::string_view kLine = "0 mark thawed\n";
  if (write(pipe_, kLine.data(), kLine.size()) < 0)
    throw std::runtime_error("the bench has no pipe");
  simulator_.signal(SIGCONT);
  time_after(0);
  return std::ranges::find(log_.begin() + static_cast<std::ptrdiff_t>(row), log_.end(),
                           "mark thawed", &Light::event)
      ->time_s;
}

const std::vector<Light>& WatchedBench::log() {
  std::array<char, 1 << 14> chunk;
  for (ssize_t count = 0; (count = read(log_file_, chunk.data(), chunk.size())) > 0;) {
    unfinished_row_.append(chunk.data(), static_cast<std::size_t>(count));
  }
  for (std::size_t end = 0; (end = unfinished_row_.find('\n')) != std::string::npos;) {
    if (!unfinished_row_.starts_with("time_s"))
      log_.push_back(parse_row(unfinished_row_.substr(0, end)));
    unfinished_row_.erase(0, end + 1);
  }
  return log_;
}

Light WatchedBench::light_now() {
  time_after(0);
  return log_.back();
}

double WatchedBench::dark_since_s() {
  time_after(0);
  double since_s = HUGE_VAL;
  for (auto row = log_.rbegin(); row != log_.rend() && row->dark(); ++row) since_s = row->time_s;
  return since_s;
}

bool WatchedBench::was_dark(double from_s, double to_s) {
  bool dark = true;
  for (const Light& row : log()) {
    if (row.time_s > to_s) break;
    dark = row.dark() && (dark || row.time_s <= from_s);
  }
  return dark;
}

}  // namespace photorig::test

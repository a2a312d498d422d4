// The rows that need no running daemon.
#include <fmt/format.h>

#include <cstring>
#include <fstream>
#include <random>
#include <sstream>

#include "host/methods/analysed_session.h"
#include "tests/bench/measuring.h"
#include "tests/import/abf_writer.h"
#include "tests/support/lab.h"

namespace photorig::bench {
namespace {

Words python(const Words& arguments) {
  Words command = {"/usr/bin/python3", test::source_path("tests/bench/baselines.py")};
  command.insert(command.end(), arguments.begin(), arguments.end());
  return command;
}

std::vector<std::uint16_t> noisy_codes(std::size_t count, std::mt19937_64& random) {
  std::vector<std::uint16_t> codes(count);
  for (std::uint16_t& code : codes) code = static_cast<std::uint16_t>(9000 + random() % 2048);
  return codes;
}

void write_codes(std::ofstream& file, const std::vector<std::uint16_t>& codes) {
  file.write(reinterpret_cast<const char*>(codes.data()), 2 * std::ssize(codes));
}

// 2 channels, and 2500 sweeps of 1 s at 20 kHz.
std::string write_abf(const std::filesystem::path& path) {
  constexpr int kSweeps = 2500;
  constexpr int kLength = 20000;
  const test::AbfWriter writer({.interval_us = 50,
                                .inputs = {{.volts_a_unit = 0.01F}, {.name = "IN 1", .socket = 1}},
                                .sweep_lengths = std::vector(kSweeps, kLength)});
  std::ofstream file(path, std::ios::binary);
  std::mt19937_64 random(1);
  file << writer.header();
  for (int i = 0; i < kSweeps; ++i)
    write_codes(file, noisy_codes(std::size_t{2} * kLength, random));
  file << writer.trailer();
  return path;
}

bool agree(double a, double b) { return std::abs(a - b) <= 1e-6 * std::abs(b); }

}  // namespace

Row import_row(const Folder& folder) {
  const std::string abf = write_abf(folder / "big.abf");
  const Usage ours = best_usage(5, {program("photorig"), "average", abf}, folder / "ours.csv");
  const Usage neo = best_usage(3, python({"abf", abf}), folder / "neo.csv");
  require(std::ranges::equal(test::parse_csv(test::read_file(folder / "ours.csv")),
                             test::parse_csv(test::read_file(folder / "neo.csv")),
                             [](const test::CsvRow& a, const test::CsvRow& b) {
                               return agree(a.number("mean"), b.number("mean")) &&
                                      agree(a.number("sd"), b.number("sd"));
                             }),
          "photorig and neo give different averages");
  const double faster = neo.wall_s / ours.wall_s;
  const double smaller = neo.peak_mb / ours.peak_mb;
  return {fmt::format("{:.3f} s, {:.0f} MB: {:.1f} times faster, in 1/{:.0f}", ours.wall_s,
                      ours.peak_mb, faster, smaller),
          fmt::format("neo with NumPy: {:.2f} s, {:.0f} MB", neo.wall_s, neo.peak_mb),
          faster >= 10 && smaller >= 10};
}

Row averager_row(const Folder& folder) {
  constexpr std::size_t kLength = 8000;
  constexpr std::size_t kCodes = 5000 * kLength;
  std::mt19937_64 random(1);
  const std::vector<std::uint16_t> codes = noisy_codes(kCodes, random);
  SweepAverage average;
  const double ours_s = least_s(5, [&] {
    average = {};
    for (std::size_t first = 0; first < kCodes; first += kLength)
      average.add(&codes[first], kLength);
  });
  std::vector<std::uint16_t> copy(kCodes);
  const double copy_s = least_s(5, [&] { std::memcpy(copy.data(), codes.data(), 2 * kCodes); });
  {
    std::ofstream file(folder / "codes", std::ios::binary);
    write_codes(file, copy);
  }
  Child(python({"moments", folder / "codes", std::to_string(kLength)}), folder / "numpy").wait();
  double numpy_s = 0;
  double mean = 0;
  double sd = 0;
  std::istringstream(test::read_file(folder / "numpy")) >> numpy_s >> mean >> sd;
  const Moments last = average.at(kLength - 1);
  require(agree(last.mean, mean) && agree(*last.sd(), sd),
          "photorig and NumPy give different averages");
  const auto rate = [](double seconds) { return static_cast<double>(kCodes) / seconds / 1e6; };
  return {
      fmt::format("{:.0f} million samples/s: {:.1f} times NumPy", rate(ours_s), numpy_s / ours_s),
      fmt::format("NumPy: {:.0f} million; memcpy: {:.0f} million", rate(numpy_s), rate(copy_s)),
      numpy_s >= 3 * ours_s};
}

Row simulation_row(const Folder& folder) {
  std::vector<double> times_s;
  double duration_s = 0;
  for (int i = 0; i < 5; ++i) {
    const std::filesystem::path session = folder / fmt::format("{}.prig", i);
    times_s.push_back(record(test::example("pulse.toml"), session).wall_s);
    duration_s = AnalysedSession(session).summary().duration_s;
  }
  const double wall_s = percentile(times_s, 0.5);
  return {fmt::format("{:.2f} s: {:.0f} times", wall_s, duration_s / wall_s),
          fmt::format("Real time: {:.0f} s", duration_s), duration_s >= 200 * wall_s};
}

Row scaling_row(const Folder& folder) {
  const std::filesystem::path usual = folder / "usual.prig";
  const std::filesystem::path large = folder / "large.prig";
  record(test::example("pulse.toml"), usual);
  record(pulse_file(folder, {"repeats = 1000", "adapt_s = 100"}), large);
  const std::vector<std::pair<std::string, Words>> commands = {
      {"`info`", {"info"}},
      {"`export` to CSV", {"export", "--format", "csv", "--force", "--out", folder / "tables"}},
      {"to NWB", {"export", "--format", "nwb", "--force", "--out", folder / "s.nwb"}},
      {"to NWB with `--continuous`",
       {"export", "--continuous", "--force", "--out", folder / "whole.nwb"}},
      {"`replay`", {"replay", "--speed", "max"}}};
  Words measured;
  Words baselines;
  bool holds = true;
  for (const auto& [name, arguments] : commands) {
    Words command = {program("photorig"), arguments.front(), usual};
    command.insert(command.end(), arguments.begin() + 1, arguments.end());
    const Usage small = best_usage(3, command, folder / "out");
    command[2] = large;
    const Usage big = best_usage(3, command, folder / "out");
    baselines.push_back(fmt::format("{} {:.3f} s, {:.1f} MB", name, small.wall_s, small.peak_mb));
    measured.push_back(fmt::format("{} {:.3f} s, {:.1f} MB", name, big.wall_s, big.peak_mb));
    holds = holds && big.wall_s <= 10 * small.wall_s && big.peak_mb <= 1.1 * small.peak_mb;
  }
  return {fmt::format("{}", fmt::join(measured, "; ")),
          fmt::format("The usual size: {}", fmt::join(baselines, "; ")), holds};
}

}  // namespace photorig::bench

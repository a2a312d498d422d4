// usage: science-bench [--small] [--under none|typical|hard] [--cells N] [--first-seed N] [--list]
//                      [STUDY...]
#include <fmt/format.h>
#include <gsl/gsl_statistics_double.h>

#include <algorithm>
#include <optional>

#include "protocols/errors.h"
#include "tests/science/verdict.h"

namespace photorig::test {
namespace {

// From this many cells on, the shares themselves are demanded.
constexpr int kFullCells = 100;

struct Options {
  bool small = false;
  std::optional<std::string> under;
  std::optional<std::string> cells;
  std::uint64_t first_seed = 1;
};

std::optional<std::string> take_value(std::vector<std::string>& words, const std::string& flag) {
  const auto at = std::ranges::find(words, flag);
  if (at == words.end()) return std::nullopt;
  if (at + 1 == words.end()) throw std::runtime_error(flag + " needs a value");
  std::string value = at[1];
  words.erase(at, at + 2);
  return value;
}

double percent(int count, int total) { return 100.0 * count / total; }

bool report(const std::string& start, Findings& findings, const Demands& demands) {
  bool passed = true;
  const auto missed = [&](const std::vector<std::string>& misses) {
    passed = passed && misses.empty();
    return misses.empty() ? "" : fmt::format(" MISSED: {}", fmt::join(misses, "; "));
  };
  for (const auto& [name, tally] : findings.tallies) {
    const TallySummary summary = summarise(tally);
    const double scale = tally.relative ? 100 : 1;
    fmt::print("{0} {1} | {2} | {3:+.2g}{6} | {4:.2g}{6} | {5:.2g}{6} | {7:.1f}% | {8:.1f}% |{9}\n",
               start, name, summary.results, scale * summary.bias, scale * summary.spread,
               scale * summary.median_se, tally.relative ? "%" : "",
               percent(summary.held, summary.results),
               percent(summary.silent_and_off, summary.results),
               missed(misses_of(summary, demands)));
  }
  if (findings.runs > 0) {
    fmt::print("{} runs | {} | warned {:.1f}% | no number {:.1f}% | | | |{}\n", start,
               findings.runs, percent(findings.warnings, findings.runs),
               percent(findings.refusals, findings.runs), missed(misses_of(findings, demands)));
  }
  for (auto& [name, values] : findings.figures) {
    fmt::print("{} {} | {} | mean {:.3g} | median {:.3g} | largest {:.3g} | | |\n", start, name,
               values.size(), gsl_stats_mean(values.data(), 1, values.size()),
               gsl_stats_median(values.data(), 1, values.size()), std::ranges::max(values));
  }
  std::fflush(stdout);
  return passed;
}

bool run_study(const Study& study, Untidiness untidiness, const Options& options) {
  StudiedCell cell{options.first_seed, untidiness};
  if (options.under && *options.under != cell.disturbances()) return true;
  if (study.kind == CellKind::kCompared && untidiness == Untidiness::kHard) return true;
  const int cells = options.cells                        ? std::stoi(*options.cells)
                    : options.small                      ? study.cells_in_tests
                    : untidiness == Untidiness::kTypical ? study.cells
                                                         : study.cells / 2;
  Findings findings;
  for (int i = 0; i < cells; ++i, ++cell.seed) {
    try {
      study.measure(cell, findings);
    } catch (const InputError& error) {
      fmt::print(stderr, "{}, {}, seed {}: {}\n", study.name, cell.disturbances(), cell.seed,
                 error.what());
      findings.refusal();
    }
  }
  return report(fmt::format("| {} | {} |", study.name, cell.disturbances()), findings,
                {untidiness, study.kind, cells >= kFullCells});
}

int run(std::vector<std::string> words) {
  const bool list = std::erase(words, "--list") > 0;
  const Options options{.small = std::erase(words, "--small") > 0,
                        .under = take_value(words, "--under"),
                        .cells = take_value(words, "--cells"),
                        .first_seed = std::stoull(take_value(words, "--first-seed").value_or("1"))};
  if (const auto& under = options.under;
      under && under != "none" && under != "typical" && under != "hard") {
    throw std::runtime_error("--under takes none, typical or hard");
  }
  std::ranges::sort(studies(), {}, &Study::name);
  for (const std::string& name : words) {
    if (std::ranges::count(studies(), name, &Study::name) == 0) {
      throw std::runtime_error(fmt::format("there is no study {}. --list names them", name));
    }
  }
  if (list) {
    for (const Study& study : studies()) fmt::print("{}\n", study.name);
    return 0;
  }
  fmt::print(
      "| Study | Under | Of | Results | Bias | Spread (sd) | Median error stated | Intervals that "
      "hold | Silent and 3 errors off |\n|---|---|---|---|---|---|---|---|---|\n");
  bool passed = true;
  for (const Study& study : studies()) {
    if (!words.empty() && std::ranges::count(words, study.name) == 0) continue;
    for (const Untidiness each : {Untidiness::kNone, Untidiness::kTypical, Untidiness::kHard}) {
      passed = run_study(study, each, options) && passed;
    }
  }
  return passed ? 0 : 1;
}

}  // namespace
}  // namespace photorig::test

int main(int argc, char** argv) {
  try {
    return photorig::test::run({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    fmt::print(stderr, "science-bench: {}\n", error.what());
    return 1;
  }
}

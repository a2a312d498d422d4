#include "tests/science/verdict.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_statistics_double.h>

#include <algorithm>
#include <cmath>

namespace photorig::test {
namespace {

constexpr double kChance = 0.002;
constexpr double kRareShare = 0.05;
constexpr double kLeastHeld = 0.9;
constexpr double kMostHeld = 0.99;
// A bias of this many standard errors takes a 95% interval down to about 90%.
constexpr double kMostBias = 0.65;
// With fewer, even no hit at all could be chance.
constexpr int kLeastResults = 3;

// Whether `count` of `total` is over `full_share`, or too many for a true share of 5%.
bool too_many(int count, int total, double full_share, bool full) {
  if (full) return count > full_share * total + 1e-9;
  return count > 0 && gsl_cdf_binomial_Q(static_cast<unsigned>(count - 1), kRareShare,
                                         static_cast<unsigned>(total)) < kChance;
}

bool must_hold(const Demands& demands) {
  return demands.kind != CellKind::kBroken && demands.untidiness != Untidiness::kHard;
}

}  // namespace

TallySummary summarise(const Findings::Tally& tally) {
  TallySummary summary{.results = static_cast<int>(tally.results.size())};
  std::vector<double> errors;
  std::vector<double> stated;
  for (const Findings::Result& result : tally.results) {
    errors.push_back(result.error);
    stated.push_back(result.se);
    summary.bias_in_errors += result.error / result.se / summary.results;
    summary.held += std::abs(result.error) <= result.half_interval ? 1 : 0;
    summary.silent_and_off += result.warned || std::abs(result.error) <= 3 * result.se ? 0 : 1;
  }
  summary.bias = gsl_stats_mean(errors.data(), 1, errors.size());
  summary.spread = errors.size() > 1 ? gsl_stats_sd(errors.data(), 1, errors.size()) : 0;
  summary.median_se = gsl_stats_median(stated.data(), 1, stated.size());
  return summary;
}

std::vector<std::string> misses_of(const TallySummary& estimates, const Demands& demands) {
  std::vector<std::string> misses;
  const int total = estimates.results;
  if (too_many(estimates.silent_and_off, total, kRareShare, demands.full)) {
    misses.emplace_back("too many are silent and off");
  }
  if (!must_hold(demands)) return misses;
  if (total < kLeastResults) misses.emplace_back("too few cells to tell");
  if (too_many(total - estimates.held, total, 1 - kLeastHeld, demands.full)) {
    misses.emplace_back("too few intervals hold");
  }
  if (demands.full && demands.untidiness == Untidiness::kTypical &&
      estimates.held > kMostHeld * total + 1e-9) {
    misses.emplace_back("the intervals are too wide");
  }
  if (!(std::abs(estimates.bias_in_errors) <=
        kMostBias + gsl_cdf_ugaussian_Qinv(kChance / 2) / std::sqrt(total))) {
    misses.emplace_back("it is biased");
  }
  return misses;
}

std::vector<std::string> misses_of(const Findings& runs, const Demands& demands) {
  std::vector<std::string> misses;
  if (!must_hold(demands)) return misses;
  if (too_many(runs.refusals, runs.runs, kRareShare, demands.full)) {
    misses.emplace_back("too many give no number");
  }
  if (demands.untidiness == Untidiness::kNone &&
      too_many(runs.warnings, runs.runs, kRareShare, demands.full)) {
    misses.emplace_back("too many sound runs are warned");
  }
  return misses;
}

}  // namespace photorig::test

#include "host/methods/shared/averaging/flash_history.h"

#include <gsl/gsl_cdf.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/methods/shared/averaging/pulse_review.h"

namespace photorig {
namespace {

using Verdict = Finding::Verdict;

constexpr std::size_t kStretches = 50;
constexpr std::int64_t kFewestToJudge = 8;
constexpr std::size_t kParts = 8;
constexpr double kChance = 1e-3;
// Shares of the peak.
constexpr double kResponding = 0.1;
constexpr double kLargestTail = 0.05;
// Shares of the size, and of the time to the peak.
constexpr double kLargestChange = 0.2;
constexpr double kLargestSizeDifference = 0.15;
constexpr double kLargestTimeDifference = 0.05;
// Sizes that scatter by more are too skewed for a few of them to be judged.
constexpr double kLargestScatter = 0.5;

std::size_t peak_of(std::span<const double> mean) {
  const auto size = [](double value) { return std::abs(value); };
  return static_cast<std::size_t>(std::ranges::max_element(mean, {}, size) - mean.begin());
}

// Weights that give 1 for the pattern, and 0 for any constant.
std::vector<double> weights_for(std::vector<double> pattern) {
  const double level = mean_of(pattern);
  for (double& value : pattern) value -= level;
  const double squares = std::inner_product(pattern.begin(), pattern.end(), pattern.begin(), 0.0);
  for (double& value : pattern) value = squares > 0 ? value / squares : 0;
  return pattern;
}

// Whether what a straight line leaves differs between parts of the series, by Fisher's F.
bool is_curved(std::span<const double> residuals, std::size_t parts) {
  double between = 0;
  double within = 0;
  for (std::size_t part = 0; part < parts; ++part) {
    Moments own;
    for (std::size_t i = part * residuals.size() / parts; i < (part + 1) * residuals.size() / parts;
         ++i)
      own.add(residuals[i]);
    between += static_cast<double>(own.n) * own.mean * own.mean;
    within += own.squares;
  }
  const auto first = static_cast<double>(parts - 1);
  const auto second = static_cast<double>(residuals.size() - parts - 1);
  return within > 0 &&
         gsl_cdf_fdist_Q(between / first / (within / second), first, second) < kChance;
}

bool is_plain(double value, const Moments& scatter) {
  return beyond_doubt(value, scatter.sem().value_or(HUGE_VAL), static_cast<double>(scatter.n - 1));
}

}  // namespace

void FlashHistory::add(std::span<const double> response, double time_s, bool usual) {
  const double baseline = mean_of(baseline_of(response, onset_));
  const auto after = response.subspan(std::min(onset_, response.size() - 1));
  stretch_ = (after.size() + kStretches - 1) / kStretches;
  std::vector<double> means = stretch_means(after, kStretches);
  for (double& value : means) value -= baseline;
  if (n_++ == 0) first_s_ = time_s;
  baselines_.add(time_s, baseline);
  stretches_.add(means.data(), means.size());
  if (!usual) unusual_.add(means.data(), means.size());
  series_.add(time_s, means);
  spikes_.resize(means.size());
}

void FlashHistory::add_spikes(std::span<const SpikeSpan> spikes) {
  for (const SpikeSpan& spike : spikes) {
    const std::size_t middle = (spike.before + spike.after) / 2;
    if (middle >= onset_ && (middle - onset_) / stretch_ < spikes_.size())
      ++spikes_[(middle - onset_) / stretch_];
  }
}

std::vector<double> FlashHistory::mean(double drift_per_s) const {
  std::vector<double> means(stretches_.size());
  for (std::size_t i = 0; i < means.size(); ++i) {
    const double samples = static_cast<double>(onset_ + (2 * i + 1) * stretch_) / 2;
    means[i] = stretches_.at(i).mean - drift_per_s * samples / rate_hz_;
  }
  return means;
}

SizeChange FlashHistory::change() const {
  const std::vector<TimedMean> series = series_.along(weights_for(mean()));
  SizeChange change{TimeCourse(series)};
  if (n_ < kFewestToJudge || !(change.size.mean > 0)) return change;
  Trend line;
  Moments times;
  for (const TimedMean& each : series) {
    line.add(each.time_s, each.value);
    times.add(each.time_s);
  }
  const double span_s = std::sqrt(12 * change.size.time_variance);
  const double se = line.slope_se().value_or(HUGE_VAL) * span_s;
  change.share = line.slope() * span_s;
  change.large = line.plain_slope() && std::abs(change.share) - 2 * se > kLargestChange;

  if (series.size() < 3 * kParts) return change;
  std::vector<double> sizes(series.size());
  std::vector<double> about_line(series.size());
  for (std::size_t i = 0; i < series.size(); ++i) {
    sizes[i] = series[i].value;
    about_line[i] = sizes[i] - line.mean() - line.slope() * (series[i].time_s - times.mean);
  }
  const auto [least, most] = std::ranges::minmax(stretch_means(sizes, kParts));
  change.uneven = most - least > kLargestChange && is_curved(about_line, kParts);
  return change;
}

bool FlashHistory::spikes_follow_flash() const {
  const std::vector<double> means = mean();
  const double least = kResponding * largest_of(means);
  unsigned within = 0;
  double share = 0;
  for (std::size_t i = 0; i < means.size(); ++i) {
    if (std::abs(means[i]) <= least) continue;
    within += spikes_[i];
    share += 1 / static_cast<double>(means.size());
  }
  const unsigned all = std::reduce(spikes_.begin(), spikes_.end());
  return within > 0 && gsl_cdf_binomial_Q(within - 1, std::min(share, 1.0), all) < kChance;
}

Finding FlashHistory::cut_short(double drift_per_s) const {
  const std::vector<double> means = mean(drift_per_s);
  const double left = std::abs(means.back()) / largest_of(means);
  Finding finding{quality_check::kCutShort, std::nullopt, left, "of the peak"};
  if (left > kLargestTail && is_plain(means.back(), stretches_.at(means.size() - 1))) {
    finding.verdict = Verdict::kWarning;
    finding.text =
        "the response is not back at its baseline when the sweeps end, so late bumps may be "
        "missed. Record longer sweeps, with sweep_ms";
  } else {
    finding.text = "the response is over, or nearly, by the sweep's end";
  }
  return finding;
}

double FlashHistory::unusual_difference(std::span<const double> direction) const {
  const auto all = static_cast<double>(n_);
  const auto few = static_cast<double>(unusual_.at(0).n);
  const TimeCourse course(series_.along(direction));
  double difference = -course.mean;
  for (std::size_t i = 0; i < direction.size(); ++i)
    difference += direction[i] * unusual_.at(i).mean;
  const double se = course.independent_se * std::sqrt(all / few - 1);
  return beyond_doubt(difference, se, course.freedom) ? difference * all / (all - few) : 0;
}

Finding FlashHistory::not_recovered(double drift_per_s) const {
  Finding finding{quality_check::kNotRecovered, std::nullopt, std::nullopt, "of the response"};
  if (n_ < kFewestToJudge) {
    finding.text = "the flashes are too few to show it";
    return finding;
  }
  // What is left of the last response dies away before this one rises.
  const std::vector<double> means = mean(drift_per_s);
  const std::size_t top = peak_of(means);
  for (std::size_t i = 1; i < top; ++i) {
    const double fall = std::min(-means[i - 1] / means[top], -means[i] / means[top]);
    if (fall <= kLargestTail || !is_plain(means[i], stretches_.at(i))) continue;
    finding.value = std::max(finding.value.value_or(0), fall);
    finding.verdict = Verdict::kWarning;
    finding.text =
        "the last response is still dying away at the start of the next. Lengthen interval_s";
  }
  if (finding.warns()) return finding;

  const std::vector<double> size = weights_for(means);
  const double scatter =
      TimeCourse(series_.along(size)).independent_se * std::sqrt(static_cast<double>(n_));
  if (unusual_.size() == 0 || unusual_.at(0).n == n_ || !(scatter < kLargestScatter)) {
    finding.text = "the responses scatter too much to show it";
    return finding;
  }
  std::vector<double> slopes(means.size());
  for (std::size_t i = 1; i + 1 < means.size(); ++i) slopes[i] = (means[i + 1] - means[i - 1]) / 2;
  const double larger = unusual_difference(size);
  const double earlier = unusual_difference(weights_for(slopes)) / (static_cast<double>(top) + 0.5);
  finding.value = std::max(std::abs(larger), std::abs(earlier));
  if (std::abs(larger) > kLargestSizeDifference || std::abs(earlier) > kLargestTimeDifference) {
    finding.verdict = Verdict::kWarning;
    finding.text =
        "a response's size or speed depends on the flash before it, so the cell has not recovered "
        "between flashes. Lengthen interval_s";
  } else {
    finding.text = "no response is seen to depend on the flash before it";
  }
  return finding;
}

}  // namespace photorig

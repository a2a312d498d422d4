#include "host/methods/shared/averaging/cycle_noise.h"

#include <gsl/gsl_cdf.h>

#include <algorithm>
#include <array>

namespace photorig {
namespace {

constexpr std::size_t kMostStretches = 8;
constexpr std::size_t kFewestStretches = 4;
// By what power of the sensitivity a gain may go, all taken as equally likely. It is near 0 where
// the cell has time to adapt, and near 1 where it has not.
constexpr std::array kPowers = {0.0, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.4};
// The phase, in radians, follows the slope of that power along the curve, and so moves by less.
constexpr double kPhaseShare = 0.6;
// What the baseline does not bear out must be so plain that white noise gives it a few times in a
// million.
constexpr double kOverwhelmingOdds = 1e4;
constexpr double kOverwhelmingChance = 1e-6;
// With fewer, a straight line would take too much of what is known of the scatter.
constexpr double kFreedomForLine = 7;

// Through values with weights.
struct WeightedLine {
  explicit WeightedLine(std::span<const TimedMean> points) {
    double weight = 0;
    double middle_s = 0;
    double mean = 0;
    for (const TimedMean& each : points) {
      weight += each.count;
      middle_s += (each.time_s - middle_s) * each.count / weight;
      mean += (each.value - mean) * each.count / weight;
    }
    double products = 0;
    for (const TimedMean& each : points) {
      time_squares += each.count * std::pow(each.time_s - middle_s, 2);
      products += each.count * (each.time_s - middle_s) * (each.value - mean);
      squares += each.count * std::pow(each.value - mean, 2);
    }
    if (time_squares > 0) slope = products / time_squares;
    squares = std::max(squares - slope * products, 0.0);
  }

  double slope = 0;
  double time_squares = 0;
  double squares = 0;  // about the line
};

double own_variance(const TimeCourse& part) {
  return std::pow(
      part.freedom < kFreedomForLine ? part.independent_se : part.independent_se_about_line, 2);
}

double own_freedom(const TimeCourse& part) {
  return part.freedom < kFreedomForLine ? part.freedom : part.freedom - 1;
}

}  // namespace

CycleCourse::CycleCourse(std::span<const TimedMean> bins) : TimeCourse(bins) {
  const std::size_t count = std::min(bins.size(), kMostStretches);
  if (count < kFewestStretches) return;
  std::vector<TimedMean> stretches(count, {0, 0, 0});
  for (std::size_t i = 0; i < bins.size(); ++i) {
    TimedMean& stretch = stretches[i * count / bins.size()];
    stretch.count += bins[i].count;
    stretch.time_s += (bins[i].time_s - stretch.time_s) * bins[i].count / stretch.count;
    stretch.value += (bins[i].value - stretch.value) * bins[i].count / stretch.count;
  }
  sway_freedom = static_cast<double>(count - 2);
  sway = WeightedLine(stretches).squares / sway_freedom;
}

void BaselineWitness::add(const CycleCourse& course, std::span<const TimedMean> bins,
                          double cycle_s) {
  double cycles = 0;
  for (const TimedMean& bin : bins) cycles += bin.count;
  conditions_.push_back({&course, bins, cycle_s, cycles * cycle_s});
}

// The median by time, since one condition may hold the last of the cell's adaptation.
double BaselineWitness::variance_over(double duration_s) const {
  std::vector<std::pair<double, double>> variances;
  double total_s = 0;
  for (const Condition& each : conditions_) {
    const double variance = each.course->variance_over(duration_s);
    if (!std::isfinite(variance) || each.bins[0].count * each.cycle_s > duration_s) continue;
    variances.emplace_back(variance, each.duration_s);
    total_s += each.duration_s;
  }
  std::ranges::sort(variances);
  double below_s = 0;
  for (const auto& [variance, weight_s] : variances) {
    below_s += weight_s;
    if (2 * below_s > total_s) return variance;
  }
  return 0;
}

double BaselineWitness::suspected_loss_per_s() const {
  std::vector<TimedMean> all;
  double longest_s = 0;
  for (const Condition& each : conditions_) {
    for (const TimedMean& bin : each.bins)
      all.push_back({bin.time_s, bin.value, bin.count * each.cycle_s});
    longest_s = std::max(longest_s, each.duration_s);
  }
  const WeightedLine line(all);
  if (!(line.slope * scale_ < 0)) return 0;
  const double noise = variance_over(longest_s) * longest_s / line.time_squares;
  return std::sqrt(std::max(line.slope * line.slope - noise, 0.0)) / std::abs(scale_);
}

ToneNoise::ToneNoise(Phasor mean_phasor, std::span<const TimedMean> along_bins,
                     std::span<const TimedMean> across_bins)
    : mean(mean_phasor), along(along_bins), across(across_bins) {
  for (const TimedMean& bin : along_bins) cycles_ += bin.count;
  if (along.freedom < 1) return;
  variance_ = (own_variance(along) + own_variance(across)) / 2;
  freedom_ = 2 * own_freedom(along);
}

// Those frequencies see the same noise, unless it is one that grows at low frequencies.
void ToneNoise::borrow(double variance, double freedom) {
  if (freedom_ == 0 || freedom == 0) return;
  const double pooled = (variance_ * freedom_ + variance * freedom) / (freedom_ + freedom);
  // Drift is taken from the cycles' own baselines, and the error of that is not in their scatter.
  variance_ = std::max(variance_, pooled) * (1 + 0.4 / cycles_);
  freedom_ += freedom;
}

ToneNoise::Errors ToneNoise::added() const {
  if (freedom_ == 0) return {};
  const auto error_of = [&](const TimeCourse& part, const TimeCourse& other) {
    const double ratio = own_variance(part) / own_variance(other);
    const double larger = std::clamp(std::max(ratio, 1 / ratio), 1.0, 1e6);
    const bool differ = larger > 2 && gsl_cdf_fdist_Q(larger, own_freedom(part),
                                                      own_freedom(part)) < kOverwhelmingChance;
    // The standard deviation of Student's t, so that 1.96 errors hold with few cycles too.
    const double se = std::sqrt((differ ? own_variance(part) : variance_) * freedom_ /
                                std::max(freedom_ - 2, 1.0));
    return part.slow_odds > kOverwhelmingOdds ? std::max(se, part.se_about_line) : se;
  };
  return {error_of(along, across), error_of(across, along)};
}

// The same wander sways both baseline and phasor, so the ratio of their sways tells the power even
// in a run too short to give either's true variance.
ToneNoise::Errors ToneNoise::with_wander(const CycleCourse& baseline,
                                         const BaselineWitness& witness, double duration_s) const {
  Errors errors = added();
  if (!(variance_ > 0) || witness.scale() == 0) return errors;
  const double wander = witness.variance_over(duration_s);
  const auto error_of = [&](const CycleCourse& part, double share, double least) {
    std::array<double, kPowers.size()> ratios{};
    std::array<double, kPowers.size()> misfits{};
    for (std::size_t i = 0; i < kPowers.size(); ++i) {
      ratios[i] = std::norm(share * kPowers[i] * mean / witness.scale());
      const double expected = cycles_ * variance_ + ratios[i] * baseline.sway;
      misfits[i] = part.sway_freedom / 2 * (std::log(expected) + part.sway / expected);
    }
    const double best = std::ranges::min(misfits);
    double weights = 0;
    double ratio = 0;
    for (std::size_t i = 0; i < kPowers.size(); ++i) {
      weights += std::exp(best - misfits[i]);
      ratio += std::exp(best - misfits[i]) * ratios[i];
    }
    // An error that has the part's own slow noise in it has the wander too.
    const double white = part.slow_odds > kOverwhelmingOdds ? variance_ : least * least;
    return std::max(least, std::sqrt(white + wander * ratio / weights));
  };
  return {error_of(along, 1, errors.along), error_of(across, kPhaseShare, errors.across)};
}

}  // namespace photorig

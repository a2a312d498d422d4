#include "host/quality/run_down.h"

#include <gsl/gsl_cdf.h>

#include <algorithm>
#include <numbers>
#include <vector>

namespace photorig {
namespace {

constexpr double kBeyondDoubt = 3.3;
constexpr double kClearSize = 5;
// The start is reckoned back from the first sweep, without the moves of wedge and shutter.
constexpr double kStartDoubtS = 0.5;
constexpr double kLeastChange = 0.01;
// An adapted cell hides a loss of sensitivity from slow stimuli, and shows it to quick ones. So
// gains lose about this share of it, their rates differ by about their own size, and phases turn.
constexpr double kShareOfLoss = 0.5;
constexpr double kUsualDifference = 0.7;
// A loss is hinted at if its square is this many variances, as in one steady run of 24. Where the
// baseline would show it too, the sizes alone must do better: one run of 140.
constexpr double kHint = 3;
constexpr double kHintBesideBaseline = 6;
// A baseline that would mean a larger loss than this in one run is more likely to be drifting.
constexpr double kLikelyLoss = 0.5;
// Where only the sizes could show it, a cell is taken to be one that halves in five minutes.
constexpr double kUsualLossPerS = std::numbers::ln2 / 300;
// Beyond this a cell's time course has changed with its size, and no factor puts that right.
constexpr double kLargestChange = 0.2;

// Half the length of evenly filled time that has this variance.
double half_span_s(const TimeCourse& size) { return std::sqrt(3 * size.time_variance); }

RunDown::Rate combined(RunDown::Rate expected, RunDown::Rate seen) {
  if (!(expected.variance > 0) || !std::isfinite(seen.variance)) return expected;
  const double trust = expected.variance / (expected.variance + seen.variance);
  return {expected.value + trust * (seen.value - expected.value), (1 - trust) * expected.variance};
}

// How much less likely what was seen is with a rate of about `expected` than with none. At most 1.
double agreement(double expected, RunDown::Rate seen) {
  if (!std::isfinite(seen.variance)) return 1;
  const double variance = seen.variance + expected * expected / 4;
  const double misfit =
      std::pow(seen.value - expected, 2) / variance - seen.value * seen.value / seen.variance;
  return std::min(std::sqrt(seen.variance / variance) * std::exp(-misfit / 2), 1.0);
}

}  // namespace

std::optional<RunDown::Rate> RunDown::rate_of(const TimeCourse& part, double size) {
  if (part.freedom < 3 || !(part.slope_se > 0) || !(size > kClearSize * part.se_about_line))
    return std::nullopt;
  const double widening =
      gsl_cdf_tdist_Qinv(gsl_cdf_ugaussian_Q(kBeyondDoubt), part.freedom - 1) / kBeyondDoubt;
  return Rate{part.slope / size, std::pow(widening * part.slope_se / size, 2)};
}

std::optional<RunDown::Rate> RunDown::own_rate(const TimeCourse& size) {
  return rate_of(size, size.mean);
}

RunDown::RunDown(std::span<const TimeCourse> sizes, double start_s,
                 std::optional<double> witnessed_loss_per_s)
    : start_s_(start_s) {
  std::vector<Rate> rates;
  double end_s = start_s;
  for (const TimeCourse& size : sizes) {
    if (const std::optional<Rate> rate = own_rate(size)) rates.push_back(*rate);
    end_s = std::max(end_s, size.middle_s + half_span_s(size));
  }
  const double suspected_loss_per_s = witnessed_loss_per_s.value_or(0);
  const double suspected = std::pow(kShareOfLoss * suspected_loss_per_s, 2);
  const auto count_unseen = [&](Rate seen) {
    const double hint = witnessed_loss_per_s ? kHintBesideBaseline : kHint;
    double hinted = seen.value < 0 ? seen.value * seen.value - hint * seen.variance : 0;
    if (!witnessed_loss_per_s && std::isfinite(seen.variance))
      hinted = std::max(hinted, std::min(seen.variance, kUsualLossPerS * kUsualLossPerS));
    // Brief courses one after another take a wandering gain for a slope, which is then drawn out
    // over the whole run. A true loss of that size would sink the baseline.
    if (witnessed_loss_per_s && sizes.size() > 1 &&
        std::sqrt(std::max(hinted, 0.0)) * (end_s - start_s) > kLikelyLoss)
      hinted = std::min(hinted, std::pow(std::max(suspected_loss_per_s, kUsualLossPerS), 2));
    const auto mean_square = [&](double expected_square) {
      const Rate rate = combined({0, std::max(expected_square, 0.0)}, seen);
      return rate.value * rate.value + rate.variance;
    };
    const double credit = agreement(-kShareOfLoss * suspected_loss_per_s, seen) /
                          (1 + std::pow(suspected_loss_per_s * (end_s - start_s) / kLikelyLoss, 2));
    // That is the shared rate, and each stimulus has its own about it.
    const double spread = sizes.size() > 1 ? 1 + kUsualDifference * kUsualDifference : 1;
    const double witnessed = spread * credit * mean_square(suspected);
    const double variance = std::max(spread * mean_square(hinted), witnessed);
    if (!(std::sqrt(variance) * (end_s - start_s) > kLeastChange)) return;
    unseen_variance_ = variance;
    witnessed_variance_ = witnessed;
  };
  if (rates.empty()) {
    count_unseen({});
    return;
  }
  const auto pooled = [&] {
    double weights = 0;
    double sum = 0;
    for (const Rate& each : rates) {
      weights += 1 / (each.variance + variance_between_);
      sum += each.value / (each.variance + variance_between_);
    }
    return Rate{sum / weights, 1 / weights};
  };
  // DerSimonian and Laird's estimate of the variance between the rates.
  const Rate equal = pooled();
  double excess = 1 - static_cast<double>(rates.size());
  double scale = 1 / equal.variance;
  for (const Rate& each : rates) {
    excess += std::pow(each.value - equal.value, 2) / each.variance;
    scale -= equal.variance / (each.variance * each.variance);
  }
  if (rates.size() > 1 && scale > 0) variance_between_ = std::max(excess / scale, 0.0);
  const Rate shared = pooled();
  shared_ = shared;
  const auto is_plain = [&](const Rate& rate) {
    return rate.value * std::copysign(1.0, shared.value) > kBeyondDoubt * std::sqrt(rate.variance);
  };
  found_ = (is_plain(shared) || 2 * std::ranges::count_if(rates, is_plain) > std::ssize(rates)) &&
           std::abs(shared.value) * (end_s - start_s) > kLeastChange;
  if (!found_) {
    count_unseen(shared);
  } else if (sizes.size() > 1) {
    variance_between_ = std::max({variance_between_, std::pow(kUsualDifference * shared.value, 2),
                                  kUsualDifference * kUsualDifference * suspected});
  }
}

RunDown::Rate RunDown::pooled_rate(const TimeCourse& size) const {
  const Rate shared = shared_.value_or(Rate{0, 0});
  const std::optional<Rate> own = own_rate(size);
  const double trust = own ? variance_between_ / (variance_between_ + own->variance) : 0;
  return {shared.value + (own ? trust * (own->value - shared.value) : 0),
          (1 - trust) * ((1 - trust) * shared.variance + variance_between_)};
}

RunDown::Correction RunDown::correction(const TimeCourse& size) const {
  return correction(size, std::nullopt, {});
}

RunDown::Correction RunDown::correction(const TimeCourse& size, std::optional<Rate> gain,
                                        Rate phase, double passed) const {
  const double elapsed_s = size.middle_s - start_s_;
  if (!found_) {
    // Adaptation hides a loss by what the response feeds back, so less where the gain has fallen.
    const double share = 1 - (1 - kShareOfLoss) * passed;
    const double change = std::sqrt(unseen_variance_) * share / kShareOfLoss * elapsed_s;
    return {.relative_se = change, .turn_se_rad = kUsualDifference * change};
  }
  Rate rate = pooled_rate(size);
  const double difference = std::pow(kUsualDifference * rate.value, 2);
  const Rate turning = combined({0, difference + rate.variance}, phase);
  if (gain) rate = combined({rate.value, rate.variance + difference}, *gain);
  Correction change = taken_back(size, rate);
  change.turn_rad = -turning.value * elapsed_s;
  change.turn_se_rad = std::hypot(std::sqrt(turning.variance) * elapsed_s,
                                  change.turn_rad * std::log(change.factor) / 2);
  return change;
}

RunDown::Correction RunDown::taken_back(const TimeCourse& size, Rate rate) const {
  const double elapsed_s = size.middle_s - start_s_;
  // A size cannot be taken back over more than a tenfold change.
  const double change = std::clamp(rate.value * elapsed_s, -std::numbers::ln10, std::numbers::ln10);
  // The change need not be exponential. A straight line would differ by half its square.
  return {std::exp(-change) / (1 + rate.value * rate.value * size.time_variance / 2),
          std::hypot(std::sqrt(rate.variance) * elapsed_s, change * change / 4,
                     rate.value * kStartDoubtS)};
}

Finding RunDown::finding(const TimeCourse& size, int condition) const {
  Finding finding{quality_check::kRunDown, condition, std::nullopt, "log units/min"};
  const std::string counted =
      unseen_variance_ > 0 ? ". What cannot be ruled out is counted in the errors" : "";
  const double elapsed_s = size.middle_s + half_span_s(size) - start_s_;
  Rate rate = pooled_rate(size);
  double change = found_ ? rate.value * elapsed_s : 0;
  if (const std::optional<Rate> own = own_rate(size);
      !found_ && own && std::abs(own->value) > kBeyondDoubt * std::sqrt(own->variance)) {
    rate = *own;
    change = 2 * rate.value * half_span_s(size);
  }
  if (shared_) finding.value = 60 * rate.value / std::numbers::ln10;
  if (std::abs(change) > kLargestChange) {
    finding.verdict = Finding::Verdict::kWarning;
    finding.text =
        std::string("the response has changed by over 20%, so an average will not converge. ") +
        (found_ ? "Sizes are taken back to the experiment's start, but time courses cannot be. "
                : "") +
        "The cell is failing, or still adapting: take fewer sweeps, or lengthen adapt_s";
  } else if (found_) {
    finding.verdict = Finding::Verdict::kCorrected;
    finding.text = "sizes are taken back to the experiment's start";
  } else if (2 * std::sqrt(witnessed_variance_) * elapsed_s > kLargestChange) {
    finding.verdict = Finding::Verdict::kWarning;
    finding.text =
        "the baseline sinks as in a cell that loses sensitivity, and the responses are too noisy "
        "to rule out a loss of 20%. Errors are widened, but late results may be too low, above all "
        "at high frequencies. Take fewer sweeps, or wait until cell and electrode have settled";
  } else if (!shared_) {
    finding.text = "the sweeps are too few or too noisy to show a change in the response" + counted;
  } else {
    finding.text = "no steady change in the response stands out from its scatter" + counted;
  }
  return finding;
}

}  // namespace photorig

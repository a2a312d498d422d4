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
// once it runs down, its rates are taken to differ by at least 0.015 log units a minute.
constexpr double kLeastDifference = 0.015 * std::numbers::ln10 / 60;
// Beyond this a cell's time course has changed with its size, and no factor puts that right.
constexpr double kLargestChange = 0.2;

// Half the length of evenly filled time that has this variance.
double half_span_s(const Course& size) { return std::sqrt(3 * size.time_variance); }

}  // namespace

std::optional<RunDown::Rate> RunDown::own_rate(const Course& size) {
  if (size.freedom < 3 || !(size.slope_se > 0) || !(size.mean > kClearSize * size.se_about_line))
    return std::nullopt;
  // An error from few values is widened, so that it may be treated as known.
  const double widening =
      gsl_cdf_tdist_Qinv(gsl_cdf_ugaussian_Q(kBeyondDoubt), size.freedom - 1) / kBeyondDoubt;
  return Rate{size.slope / size.mean, std::pow(widening * size.slope_se / size.mean, 2)};
}

RunDown::RunDown(std::span<const Course> sizes, double start_s) : start_s_(start_s) {
  std::vector<Rate> rates;
  double end_s = start_s;
  for (const Course& size : sizes) {
    if (const std::optional<Rate> rate = own_rate(size)) rates.push_back(*rate);
    end_s = std::max(end_s, size.middle_s + half_span_s(size));
  }
  if (rates.empty()) return;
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
  if (found_ && sizes.size() > 1)
    variance_between_ = std::max(variance_between_, kLeastDifference * kLeastDifference);
}

RunDown::Rate RunDown::rate_of(const Course& size) const {
  const Rate shared = shared_.value_or(Rate{});
  const std::optional<Rate> own = own_rate(size);
  const double trust = own ? variance_between_ / (variance_between_ + own->variance) : 0;
  return {shared.value + (own ? trust * (own->value - shared.value) : 0),
          (1 - trust) * ((1 - trust) * shared.variance + variance_between_)};
}

RunDown::Correction RunDown::correction(const Course& size) const {
  if (!found_) return {};
  const Rate rate = rate_of(size);
  const double elapsed_s = size.middle_s - start_s_;
  // A size cannot be taken back over more than a tenfold change.
  const double change = std::clamp(rate.value * elapsed_s, -std::numbers::ln10, std::numbers::ln10);
  // The change need not be exponential. A straight line would differ by half its square.
  return {std::exp(-change) / (1 + rate.value * rate.value * size.time_variance / 2),
          std::hypot(std::sqrt(rate.variance) * elapsed_s, change * change / 4,
                     rate.value * kStartDoubtS)};
}

Finding RunDown::finding(const Course& size, int condition) const {
  Finding finding{quality_check::kRunDown, condition, std::nullopt, "log units/min"};
  if (!shared_) {
    finding.text = "the sweeps are too few or too noisy to show a change in the response";
    return finding;
  }
  Rate rate = rate_of(size);
  double change = found_ ? rate.value * (size.middle_s + half_span_s(size) - start_s_) : 0;
  if (const std::optional<Rate> own = own_rate(size);
      !found_ && own && std::abs(own->value) > kBeyondDoubt * std::sqrt(own->variance)) {
    rate = *own;
    change = 2 * rate.value * half_span_s(size);
  }
  finding.value = 60 * rate.value / std::numbers::ln10;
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
  } else {
    finding.text = "no steady change in the response stands out from its scatter";
  }
  return finding;
}

}  // namespace photorig

#include "host/methods/models/flicker/flicker_limits.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace photorig {
namespace {

constexpr double kFusionShare = 0.1;
constexpr double kDetectionChance = 0.01;
// Among many frequencies, noise alone would pass the other limit somewhere.
constexpr double kClearChance = 0.001;
constexpr std::size_t kFewestFrequencies = 3;
constexpr std::size_t kFewestWithoutErrors = 6;
constexpr int kGridSteps = 400;
// Of ln frequency. Beyond this the curve bends too much within the error for it to mean anything.
constexpr double kLargestError = 0.2;
// In standard errors.
constexpr double kMargin = 2;
// A peak within this factor of the lowest frequency may only be where the curve begins.
constexpr double kNearLowest = 1.2;
// And it is no peak at all if the corner comes within this factor.
constexpr double kLeastPassBand = 2;

double noise_limit(const MeasuredGain& point, double chance) {
  return point.se * std::sqrt(2 * f_limit(point.cycles.value_or(1e6), chance));
}

bool is_clear(const MeasuredGain& point) { return point.gain > noise_limit(point, kClearChance); }

// For a table without errors: the same share of each gain, as large as suits their scatter.
void guess_errors(std::vector<MeasuredGain>& points) {
  const auto misfit_with = [&](double share) {
    for (MeasuredGain& point : points) point.se = share * point.gain;
    const std::optional<SmoothGain> curve = SmoothGain::through(points);
    return curve ? curve->misfit() : HUGE_VAL;
  };
  misfit_with(std::ranges::min({0.005, 0.01, 0.02, 0.04, 0.08, 0.16}, {}, misfit_with));
}

struct GainCriterion {
  double gain = 0;
  bool is_share_of_peak = false;
  double pick_up = 0;  // the rms by which that may have moved a gain
};

// The curve from its peak on.
class Flank {
 public:
  Flank(std::span<const MeasuredGain> points, const SmoothGain& curve)
      : points_(points), curve_(curve), end_(std::log(points.back().frequency_hz)) {
    double highest_hz = 0;
    double largest = 0;
    for (const MeasuredGain& point : points) {
      if (!is_clear(point)) continue;
      lowest_hz_ = std::min(lowest_hz_, point.frequency_hz);
      highest_hz = point.frequency_hz;
      largest = std::max(largest, point.gain);
      least_share_ = std::min(least_share_, point.se / point.gain);
    }
    find_top(std::log(lowest_hz_), std::log(highest_hz));
    // A hump between two distant points may be the cell's, or only the curve's own.
    if (peak_gain_ > largest) {
      top_variance_ += std::pow(std::log(peak_gain_ / largest), 2);
      peak_gain_ = largest;
    }
    const std::optional<double> corner = crossing(peak_gain_ / std::numbers::sqrt2);
    if (corner && std::exp(peak_) < kNearLowest * lowest_hz_)
      start_share_ = lowest_hz_ / std::exp(*corner);
  }

  double peak_gain() const { return peak_gain_; }

  // The noise is that of the first frequency after the last at which the curve stands out from it.
  double detection_gain() const {
    std::size_t next = points_.size();
    while (next > 0 && curve_.log_gain(std::log(points_[next - 1].frequency_hz)) <
                           std::log(noise_limit(points_[next - 1], kDetectionChance))) {
      --next;
    }
    return noise_limit(points_[std::min(next, points_.size() - 1)], kDetectionChance);
  }

  void find(const GainCriterion& criterion, FlickerLimit& limit) const {
    if (criterion.gain >= peak_gain_) {
      limit.text =
          "the response is below the criterion at every frequency. Lower the criterion, or raise "
          "the modulation";
      return;
    }
    if (criterion.is_share_of_peak && start_share_ * kLeastPassBand > 1) {
      bound(criterion, limit);
      limit.above_hz.reset();
      limit.text = fmt::format(
          "the gain is already falling at {:.4g} Hz, so its largest is not known. Add lower "
          "frequencies",
          lowest_hz_);
      return;
    }
    const std::optional<double> at = crossing(criterion.gain);
    if (!at) {
      bound(criterion, limit);
      limit.text = "the response does not fall that far. Add higher frequencies";
      return;
    }
    const double se = error_at(*at, criterion);
    const auto next = std::ranges::lower_bound(points_.first(points_.size() - 1), std::exp(*at), {},
                                               &MeasuredGain::frequency_hz);
    const bool in_noise = criterion.gain < kMargin * next->se;
    if (se <= kLargestError && !in_noise) {
      limit.frequency_hz = std::exp(*at);
      limit.se_hz = se * std::exp(*at);
      return;
    }
    bound(criterion, limit);
    if (in_noise) {
      limit.text =
          "the criterion is lost in noise or pick-up. Average for longer, set artefact_sweeps, or "
          "raise the criterion";
    } else if (error_at(*at, {criterion.gain, criterion.is_share_of_peak}) <= kLargestError) {
      limit.text =
          "the response there may be pick-up. Set artefact_sweeps, or add higher frequencies";
    } else {
      limit.text = "its error would be over 20%. Add frequencies near it, or average for longer";
    }
  }

 private:
  // Noise lifts the highest point of a flat top. So the top is all that lies within the error of
  // that.
  void find_top(double from, double to) {
    std::vector<std::pair<double, double>> grid;  // ln gain and ln frequency
    for (int i = 0; i <= kGridSteps; ++i) {
      const double at = std::lerp(from, to, static_cast<double>(i) / kGridSteps);
      grid.emplace_back(curve_.log_gain(at), at);
    }
    const std::pair<double, double> highest = std::ranges::max(grid);
    peak_ = highest.second;
    const double least =
        highest.first -
        kMargin *
            std::sqrt(std::max(curve_.covariance(peak_, peak_) - SmoothGain::kLeastVariance, 0.0));
    std::erase_if(grid, [&](const auto& point) { return point.first < least; });
    double sum = 0;
    for (std::size_t i = 0; i < top_.size(); ++i) {
      const auto& [log_gain, at] = grid[(2 * i + 1) * grid.size() / (2 * top_.size())];
      top_.at(i) = at;
      sum += log_gain;
    }
    peak_gain_ = std::exp(sum / static_cast<double>(top_.size()));
    for (const double at : top_)
      top_variance_ += covariance_with_top(at) / static_cast<double>(top_.size());
  }

  double covariance_with_top(double at) const {
    double sum = 0;
    for (const double other : top_) sum += curve_.covariance(at, other);
    return sum / static_cast<double>(top_.size());
  }

  // The first, as ln frequency.
  std::optional<double> crossing(double gain) const {
    const double step = (end_ - peak_) / kGridSteps;
    double before = curve_.log_gain(peak_) - std::log(gain);
    for (int i = 1; i <= kGridSteps; ++i) {
      const double now = curve_.log_gain(peak_ + i * step) - std::log(gain);
      if (now < 0) return peak_ + (i + now / (before - now)) * step;
      before = now;
    }
    return std::nullopt;
  }

  // Below its corner, a low-pass loses ln gain as the square of the frequency.
  double missed_peak() const { return std::numbers::ln2 / 2 * start_share_ * start_share_; }

  double error_at(double at, const GainCriterion& criterion) const {
    constexpr double kStep = 0.01;
    const double slope = (curve_.log_gain(at + kStep) - curve_.log_gain(at - kStep)) / (2 * kStep);
    double variance = curve_.covariance(at, at);
    if (criterion.is_share_of_peak) {
      variance += top_variance_ - 2 * covariance_with_top(at) + missed_peak() * missed_peak();
    } else {
      // What all gains share, such as a doubt about run-down, is not lessened by their number.
      variance = std::max(variance, least_share_ * least_share_);
    }
    variance = std::max(variance, 0.0) + std::pow(criterion.pick_up / criterion.gain, 2);
    return slope < 0 ? std::sqrt(variance) / -slope : HUGE_VAL;
  }

  // From the points themselves.
  void bound(const GainCriterion& criterion, FlickerLimit& limit) const {
    const double own_se =
        criterion.is_share_of_peak ? criterion.gain * std::sqrt(std::max(top_variance_, 0.0)) : 0;
    for (const MeasuredGain& point : points_) {
      const double margin = kMargin * std::hypot(point.se, criterion.pick_up, own_se);
      if (point.gain - margin > criterion.gain) limit.above_hz = point.frequency_hz;
      if (point.gain + margin < criterion.gain && std::log(point.frequency_hz) > peak_) {
        limit.below_hz = point.frequency_hz;
        return;
      }
    }
  }

  std::span<const MeasuredGain> points_;
  const SmoothGain& curve_;
  double end_;
  double lowest_hz_ = HUGE_VAL;  // that is clear of the noise
  double least_share_ = HUGE_VAL;
  double peak_ = 0;
  std::array<double, 8> top_{};  // spread over it
  double top_variance_ = 0;
  double peak_gain_ = 0;    // their mean
  double start_share_ = 0;  // the lowest frequency over the corner, if the peak lies there
};

// Empty if there is enough.
std::string lack_of(std::span<const MeasuredGain> points, bool has_errors) {
  std::size_t frequencies = 0;
  double last_hz = 0;
  for (const MeasuredGain& point : points) {
    if (point.frequency_hz < 1.05 * last_hz) continue;
    last_hz = point.frequency_hz;
    ++frequencies;
  }
  if (has_errors && frequencies < kFewestFrequencies)
    return fmt::format("it takes {} frequencies, with 2 cycles or more of each",
                       kFewestFrequencies);
  if (!has_errors && frequencies < kFewestWithoutErrors)
    return fmt::format("without gain_se it takes {} frequencies", kFewestWithoutErrors);
  if (has_errors && std::ranges::count_if(points, is_clear) < 2) {
    return "the response stands out from noise and pick-up at fewer than 2 frequencies. Raise the "
           "modulation, or average for longer";
  }
  return "";
}

}  // namespace

// With 2 degrees of freedom in the numerator, F's distribution has a closed form.
double f_limit(double cycles, double chance) {
  const double half_freedom = std::max(cycles - 1, 1.0);
  return half_freedom * std::expm1(-std::log(chance) / half_freedom);
}

std::string_view FlickerLimit::status() const {
  if (frequency_hz) return "ok";
  if (above_hz) return below_hz ? "between" : "above";
  return below_hz ? "below" : "unknown";
}

std::string FlickerLimit::reason() const {
  if (above_hz && below_hz)
    return fmt::format("between {:.4g} and {:.4g} Hz: {}", *above_hz, *below_hz, text);
  if (!above_hz && !below_hz) return text;
  return fmt::format("{} {:.4g} Hz: {}", status(), above_hz ? *above_hz : *below_hz, text);
}

FlickerLimits flicker_limits(FlickerCurve measured) {
  const std::optional<double> asked = measured.fusion_criterion;
  const std::string unit = measured.unit.empty() ? "" : " " + measured.unit;
  FlickerLimits found{{{"corner", "half the largest power"},
                       {"half_gain", "half the largest gain"},
                       {"fusion", asked ? fmt::format("an amplitude of {:g}{}", *asked, unit)
                                        : std::string("a tenth of the largest gain")},
                       {"detection", "the 1% limit of the noise"}}};
  std::vector<MeasuredGain>& points = measured.points;
  std::ranges::stable_sort(points, {}, &MeasuredGain::frequency_hz);
  const auto has_error = [](const MeasuredGain& point) { return point.se > 0; };
  const bool has_errors = points.empty() || std::ranges::any_of(points, has_error);
  std::erase_if(points, [&](const MeasuredGain& point) {
    return has_errors ? !has_error(point) : !(point.gain > 0);
  });
  std::string lack = lack_of(points, has_errors);
  if (lack.empty()) {
    if (!has_errors) guess_errors(points);
    found.curve = SmoothGain::through(points);
    if (!found.curve || std::ranges::none_of(points, is_clear))
      lack = "no smooth curve goes through the gains";
  }
  if (!lack.empty()) {
    for (FlickerLimit& limit : found.limits) limit.text = lack;
    return found;
  }

  // Pick-up does not fall with frequency, so it is at most what is left at the highest. If the
  // checks have found it, it is in that point's error already.
  const MeasuredGain& last = points.back();
  const double pick_up =
      measured.has_blanks ? 0
                          : std::sqrt(std::max(last.gain * last.gain / 2 - last.se * last.se, 0.0));
  const Flank flank(points, *found.curve);
  const double peak = flank.peak_gain();
  const std::vector<GainCriterion> criteria = {
      {peak / std::numbers::sqrt2, true},
      {peak / 2, true},
      {asked ? *asked / measured.amplitude : kFusionShare * peak, !asked, pick_up},
      {flank.detection_gain(), false, pick_up}};
  found.open_to_pick_up = std::numbers::sqrt2 * pick_up / criteria[2].gain;
  for (std::size_t i = 0; i < criteria.size(); ++i) {
    FlickerLimit& limit = found.limits[i];
    if (limit.measure == "detection" && !has_errors) {
      limit.text = "without gain_se the noise is not known";
      continue;
    }
    limit.response = criteria[i].gain * measured.amplitude;
    flank.find(criteria[i], limit);
  }
  return found;
}

}  // namespace photorig

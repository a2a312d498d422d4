#include "host/methods/shared/flashes/flash_record.h"

#include <algorithm>

#include "host/methods/shared/averaging/pulse_shape.h"

namespace photorig {
namespace {

constexpr double kFinestBinS = 0.001;
constexpr double kBinsInLongFlash = 50;
// Noise is measured, and a response sought, in means over this time.
constexpr double kSmoothingS = 0.01;
constexpr double kSmallPickUpShare = 0.1;
// Times the noise in the dark.
constexpr double kOwnPeakResponse = 6;
constexpr double kLastingResponse = 7;
constexpr double kConfirmingShare = 0.7;
constexpr double kLastingShare = 0.15;
// A brighter response peaks sooner, or by this factor later at most.
constexpr double kMostLater = 1.5;

// The mean about each bin.
std::vector<double> smoothed(std::span<const double> bins, std::size_t width) {
  std::vector<double> sums(bins.size() + 1);
  for (std::size_t i = 0; i < bins.size(); ++i) sums[i + 1] = sums[i] + bins[i];
  std::vector<double> means(bins.size());
  width = std::min(width, bins.size());
  for (std::size_t i = 0; i < bins.size(); ++i) {
    const std::size_t from = std::min(i - std::min(i, width / 2), bins.size() - width);
    means[i] = (sums[from + width] - sums[from]) / static_cast<double>(width);
  }
  return means;
}

std::size_t largest_at(std::span<const double> values) {
  const auto found =
      std::ranges::max_element(values, {}, [](double each) { return std::abs(each); });
  return static_cast<std::size_t>(found - values.begin());
}

}  // namespace

FlashRecord::FlashRecord(const AnalysisSetup& setup, std::optional<ResponseShape> shape)
    : rate_hz_(setup.apparatus.rate_hz),
      flash_s_(setup.experiment.settings.number("flash_ms") / 1000),
      raw_(setup.raw),
      resolution_(std::abs(setup.apparatus.channel(kResponseChannel).scale)),
      bin_samples_(static_cast<std::size_t>(std::max<std::int64_t>(
          setup.apparatus.samples(std::max(kFinestBinS, flash_s_ / kBinsInLongFlash)), 1))),
      bin_s_(static_cast<double>(bin_samples_) / rate_hz_),
      shape_(shape) {}

std::size_t FlashRecord::bins_in(double seconds) const {
  return static_cast<std::size_t>(std::max(std::round(seconds / bin_s_), 1.0));
}

// No less than the converter can show.
double FlashRecord::dark_noise() const {
  return dark_freedom_ > 0 ? std::max(std::sqrt(dark_squares_ / dark_freedom_), resolution_ / 2)
                           : HUGE_VAL;
}

void FlashRecord::add(const Sweep& sweep, FlashStage stage, PlayedFlash played,
                      std::span<const double> response) {
  const std::size_t onset = sweep.epochs[0].samples;
  RecordedFlash& flash = flashes_.emplace_back(
      RecordedFlash{.sweep = sweep.number,
                    .condition = sweep.condition,
                    .stage = stage,
                    .played = played,
                    .axes = sweep.axes,
                    .time_s = static_cast<double>(sweep.first_sample) / rate_hz_ + sweep.breaks_s,
                    .before_s = static_cast<double>(onset) / rate_hz_,
                    .drive = static_cast<double>(sweep.epochs[1].light.level) / kFullLevel});
  if (response.size() <= onset) return;
  const std::span<const double> dark = response.first(onset);
  const double baseline = mean_of(dark);
  baselines_.add(flash.time_s, baseline);
  for (std::size_t i = onset; i < response.size(); i += bin_samples_)
    flash.bins.push_back(mean_of(response.subspan(i, std::min(bin_samples_, response.size() - i))) -
                         baseline);
  pick_up_.add(response.first(onset + sweep.epochs[1].samples), onset, rate_hz_, flash.drive);
  largest_drive_ = std::max(largest_drive_, flash.drive);
  largest_response_ =
      std::max(largest_response_, largest_of(smoothed(flash.bins, bins_in(kSmoothingS))));
  Moments stretches;
  const auto count = static_cast<std::size_t>(std::max(flash.before_s / kSmoothingS, 2.0));
  for (const double mean : stretch_means(dark, count)) stretches.add(mean);
  dark_squares_ += stretches.squares;
  dark_freedom_ += static_cast<double>(std::max<std::int64_t>(stretches.n - 1, 0));
  if (!shape_) look_for_shape();
}

bool FlashRecord::pick_up_is_small() const {
  const std::optional<LedPickUp::Step> step = pick_up_.step();
  return !step || std::abs(step->size) * largest_drive_ < kSmallPickUpShare * largest_response_;
}

// As much of it as stands out from its error.
double FlashRecord::subtracted_pick_up() const {
  const std::optional<LedPickUp::Step> step = pick_up_.step();
  if (raw_ || !step || !pick_up_is_small() || std::abs(step->size) <= step->se) return 0;
  return step->size - step->se * step->se / step->size;
}

void FlashRecord::look_for_shape() {
  const std::vector<double> latest = smoothed(flashes_.back().bins, bins_in(kSmoothingS));
  const std::optional<std::size_t> earlier = candidate_;
  if (is_clear(flashes_.back())) candidate_ = flashes_.size() - 1;
  if (!earlier) return;
  std::vector<double> both = smoothed(flashes_[*earlier].bins, bins_in(kSmoothingS));
  const std::size_t claimed = largest_at(both);
  if (claimed >= latest.size() || latest[claimed] / both[claimed] < kConfirmingShare) return;
  const double sign = std::copysign(1.0, both[claimed]);
  both.resize(std::min(both.size(), latest.size()));
  for (std::size_t i = 0; i < both.size(); ++i) both[i] = sign * (both[i] + latest[i]);
  const auto peak = std::ranges::max_element(both);
  const auto is_low = [&](double value) { return value < *peak / 2; };
  const auto fallen = std::find_if(peak, both.end(), is_low);
  const auto risen = std::find_if(std::make_reverse_iterator(peak), both.rend(), is_low).base();
  // A later wave belongs to the response if the pause before it is shorter than all so far.
  const double lasting = std::max(kLastingShare * *peak, kLastingResponse * dark_noise());
  auto ended = fallen;
  for (auto each = fallen; each != both.end() && each - ended < ended - both.begin(); ++each) {
    if (std::abs(*each) > lasting) ended = each;
  }
  const auto seconds = [&](std::ptrdiff_t bins) { return static_cast<double>(bins) * bin_s_; };
  shape_ = {sign, seconds(peak - both.begin()), seconds(fallen - risen) / 2,
            seconds(ended - both.begin()), dark_noise()};
}

double FlashRecord::size_of(const RecordedFlash& flash) const {
  if (flash.clipped()) return HUGE_VAL;
  if (!shape_) {
    const std::vector<double> means = smoothed(flash.bins, bins_in(kSmoothingS));
    return std::abs(means[largest_at(means)]);
  }
  std::vector<double> bins = flash.bins;
  const double pick_up = subtracted_pick_up() * flash.drive;
  for (double& lit : std::span(bins).first(std::min(bins_in(flash_s_), bins.size())))
    lit -= pick_up;
  const std::vector<double> means = smoothed(bins, bins_in(shape_->window_s));
  const double drift_per_s = raw_ ? 0 : baselines_.plain_slope().value_or(0);
  const auto size_at = [&](std::size_t bin) {
    const double since_baseline_s = flash.before_s / 2 + static_cast<double>(bin) * bin_s_;
    return shape_->sign * (means[bin] - drift_per_s * since_baseline_s);
  };
  double size = size_at(std::min(bins_in(shape_->peak_s), means.size() - 1));
  if (size < kOwnPeakResponse * shape_->noise) return size;
  const std::size_t end = bins_in(std::max(kMostLater * shape_->peak_s, flash_s_));
  for (std::size_t i = 0; i < std::min(end, means.size()); ++i) size = std::max(size, size_at(i));
  return size;
}

bool FlashRecord::is_clear(const RecordedFlash& flash) const {
  return size_of(flash) > kClearResponse * (shape_ ? shape_->noise : dark_noise());
}

double FlashRecord::tail_of(const RecordedFlash& flash) const {
  return (shape_ ? shape_->sign : 1) *
         mean_of(std::span(flash.bins).last((flash.bins.size() + 9) / 10));
}

}  // namespace photorig

#include "host/methods/shared/averaging/pulse_review.h"

#include <algorithm>
#include <functional>

#include "host/methods/shared/averaging/pulse_train.h"
#include "host/quality/hum.h"
#include "protocols/rig/signals.h"

namespace photorig {
namespace {

using Verdict = Finding::Verdict;

// Shares of the peak. A transfer function needs all of the response, and a flash's peak does not.
constexpr double kLargestTail = 0.1;
constexpr double kLargestTailInDark = 0.25;
constexpr double kLargestPickUp = 0.05;
constexpr double kLargestBaselineSlide = 0.05;
constexpr double kLargestFirstDifference = 0.15;
constexpr double kLargestPickUpArea = 0.1;  // of the response's
constexpr double kLargestLikelyPickUp = 5;  // mV or nA
// No photoreceptor has got far by then.
constexpr double kOnsetS = 0.001;
constexpr double kLeastRateForOnsetHz = 450;
constexpr std::size_t kFewestForNoise = 5;
// Of a noise that is known only from the baseline, which is too short to show the slowest.
constexpr double kBeyondBaselineNoise = 6;

// None from too few.
std::optional<double> sd_of(std::span<const double> values) {
  if (values.size() < kFewestForNoise) return std::nullopt;
  Moments moments;
  for (const double value : values) moments.add(value);
  return moments.sd();
}

}  // namespace

struct PulseReview::Sizes {
  int number = 0;
  double rate_hz = 0;
  std::size_t onset = 0;
  std::size_t width = 0;
  bool gives_transfer = false;
  std::string unit;
  double step = 0;  // the converter's
  double peak = 0;
};

std::span<const double> baseline_of(std::span<const double> sweep, std::size_t onset) {
  return sweep.first(std::max<std::size_t>(onset, 1));
}

PulseReview::PulseReview(const AnalysisSetup& setup, int number, const SweepAverage& average,
                         const PulseShape& shape, const Trend& level_baselines,
                         const PulseReview* blank, bool seek_hum)
    : response(average.size()) {
  const Apparatus& apparatus = setup.apparatus;
  const Condition& condition = setup.condition(number);
  const ChannelScale& scale = apparatus.channel(kResponseChannel);
  // A step is too long to give any frequency of a transfer function, unless one is asked for.
  const bool is_step =
      1.25 * condition.at("width_ms") > 1000 * apparatus.seconds(std::ssize(response)) &&
      !setup.experiment.settings.has("frequencies_hz");
  Sizes sizes{number,
              apparatus.rate_hz,
              static_cast<std::size_t>(apparatus.samples(condition.at("before_ms") / 1000)),
              static_cast<std::size_t>(apparatus.samples(condition.at("width_ms") / 1000)),
              condition.at("mean_level") > 0 && !is_step && !has_trains(setup.experiment.settings),
              scale.unit,
              std::abs(scale.scale)};
  for (std::size_t i = 0; i < response.size(); ++i) response[i] = scale.value(average.at(i).mean);
  if (seek_hum) {
    std::vector<double> with_hum = response;
    MainsWatch mains;
    if (const std::optional<HumFit> fit =
            mains.add(response, sizes.rate_hz, hum_lines_in(condition)))
      fit->subtract(response, mains.evidence().found());
    hum_rms = mains.evidence().rms();
    if (hum_rms.value_or(0) > 0) {
      std::ranges::transform(with_hum, response, with_hum.begin(), std::minus());
      hum = std::move(with_hum);
    }
  }
  find_drift(sizes, shape, level_baselines);
  for (std::size_t i = 0; i < response.size(); ++i) {
    response[i] -= drift_per_s * static_cast<double>(i) / sizes.rate_hz;
    if (blank != nullptr && i < blank->response.size()) response[i] -= blank->response[i];
  }
  const double baseline = mean_of(baseline_of(response, sizes.onset));
  for (double& value : response) value -= baseline;
  size = shape.size(response, sizes.onset);
  if (condition.find("blank_of") || condition.at("amplitude") == 0) return;
  // Means over stretches, so that noise does not pass for the peak.
  sizes.peak = largest_of(stretch_means(std::span(response).subspan(sizes.onset), 200));
  findings_ = {judge_tail(sizes, shape), judge_onset(sizes, blank), judge_recovery(sizes, shape)};
}

// From the condition's own sweeps if they are enough, else from its neighbours', else from within
// its baseline.
void PulseReview::find_drift(const Sizes& sizes, const PulseShape& shape,
                             const Trend& level_baselines) {
  const Trend& baselines = shape.n() >= 3 ? shape.drift().baseline : level_baselines;
  if (baselines.n() >= 3) {
    slope = baselines.slope();
    drift_per_s = baselines.plain_slope().value_or(0);
    if (drift_per_s != 0) drift_se = baselines.slope_se().value_or(0);
    return;
  }
  const std::span<const double> baseline = baseline_of(response, sizes.onset);
  const std::optional<double> noise = sd_of(baseline);
  if (!noise) return;
  const double sweep_s = static_cast<double>(response.size()) / sizes.rate_hz;
  if (shape.n() == 2) {
    slope = shape.baseline_change();
    if (std::abs(*slope) * sweep_s > 2 * std::max(*noise, sizes.step)) drift_per_s = *slope;
    return;
  }
  constexpr std::size_t kParts = 32;
  if (5 * baseline.size() < response.size() || baseline.size() < kParts) return;
  const std::size_t length = (baseline.size() + kParts - 1) / kParts;
  std::vector<TimedMean> parts;
  for (const double mean : stretch_means(baseline, kParts))
    parts.push_back({static_cast<double>(parts.size() * length) / sizes.rate_hz, mean});
  const TimeCourse course(parts);
  slope = course.slope;
  if (!beyond_doubt(course.slope, course.slope_se, course.freedom - 1)) return;
  drift_per_s = course.slope;
  drift_se = course.slope_se;
}

Finding PulseReview::judge_tail(const Sizes& sizes, const PulseShape& shape) {
  const auto after = std::span(response).subspan(sizes.onset);
  // In two parts, since a response that swings may cross its baseline in one.
  const double end = largest_of(stretch_means(after.last((after.size() + 9) / 10), 2));
  const double noise = sd_of(baseline_of(response, sizes.onset)).value_or(sizes.peak / 50);
  const bool plain = end > sizes.step / 2 &&
                     ((shape.n() < 4 && end > kBeyondBaselineNoise * noise) ||
                      beyond_doubt(end, shape.end_se(), static_cast<double>(shape.n() - 1)));
  if (plain) tail = end;
  Finding finding{quality_check::kCutShort, sizes.number, end / sizes.peak, "of the peak"};
  const bool lit_to_end = 10 * sizes.width > 9 * after.size();
  cut_short_ = sizes.gives_transfer ? lit_to_end || tail > kLargestTail * sizes.peak
                                    : !lit_to_end && tail > kLargestTailInDark * sizes.peak;
  if (cut_short_) {
    finding.verdict = Verdict::kWarning;
    finding.text = std::string("the sweep ends before the response does") +
                   (sizes.gives_transfer ? ", so it gives no transfer function" : "") +
                   ". Lengthen sweep_ms";
  } else if (lit_to_end) {
    finding.text = "the step lasts to the sweep's end";
  } else {
    finding.text = sizes.gives_transfer && plain
                       ? "what is left at the sweep's end is counted in the gain's error"
                       : "the response is over, or nearly, by the sweep's end";
  }
  return finding;
}

// A cell's response starts slowly and gathers speed. Pick-up is there at once.
Finding PulseReview::judge_onset(const Sizes& sizes, const PulseReview* blank) {
  Finding finding{quality_check::kPickUp, sizes.number, std::nullopt, sizes.unit};
  const auto reach = static_cast<std::size_t>(std::max(kOnsetS * sizes.rate_hz, 1.0));
  const std::size_t onset = sizes.onset;
  if (blank != nullptr) {
    finding.value = mean_of(
        std::span(blank->response)
            .subspan(onset)
            .first(std::clamp<std::size_t>(sizes.width, 1, blank->response.size() - onset)));
    finding.verdict = Verdict::kCorrected;
    finding.text = "it is measured behind the shut shutter, and subtracted";
    return finding;
  }
  if (sizes.rate_hz < kLeastRateForOnsetHz || onset < (kFewestForNoise + 3) * reach ||
      onset + 2 * reach >= response.size()) {
    finding.text = "the baseline is too short, or too slowly sampled, to show a jump at the onset";
    return finding;
  }
  const auto jump_at = [&](std::size_t i) {
    return mean_of(std::span(response).subspan(i + 1, reach)) -
           mean_of(std::span(response).subspan(i - reach, reach));
  };
  std::vector<double> jumps;
  for (std::size_t i = reach; i + reach < onset; i += reach) jumps.push_back(jump_at(i));
  const double jump = jump_at(onset);
  const double next = response[onset + 2 * reach] - response[onset + reach];
  const double jump_se = 1.2 * sd_of(jumps).value_or(HUGE_VAL);
  finding.value = jump;
  finding.text = "the response does not jump at the onset";
  if (std::abs(jump) < sizes.step / 2 || next / jump > 0.7) return finding;
  if (!beyond_doubt(jump, jump_se, static_cast<double>(jumps.size()) / 2)) {
    if (std::abs(jump) > 2 * jump_se) {
      pick_up = std::abs(jump);
      finding.text = "the response may jump at the onset, which is counted in the gain's error";
    }
    return finding;
  }
  // What is all there at once, but adapts or is too large for pick-up, is a receptor without delay.
  const std::size_t offset = onset + sizes.width;
  const double back = offset + reach < response.size() ? -jump_at(offset) : response.back();
  if (std::abs(jump) > 0.8 * sizes.peak &&
      (std::abs(jump) > kLargestLikelyPickUp / unit_size(sizes.unit) || back / jump < 0.3)) {
    finding.text = "the whole response comes at once, so pick-up cannot be told from it";
    return finding;
  }
  pick_up = std::abs(jump);
  const auto after = std::span(response).subspan(onset);
  // A transfer function feels its area. Of a flash or step it spoils the peak, if that comes while
  // the light is on.
  const std::vector<double> stretches = stretch_means(after, 50);
  double area = 0;
  for (const double mean : stretches)
    area +=
        std::abs(mean) * static_cast<double>(after.size()) / static_cast<double>(stretches.size());
  const double while_lit =
      largest_of(stretch_means(after.first(std::clamp<std::size_t>(sizes.width, 1, after.size())),
                               std::max<std::size_t>(200 * sizes.width / after.size(), 2)));
  const bool spoils = sizes.gives_transfer
                          ? pick_up * static_cast<double>(sizes.width) > kLargestPickUpArea * area
                          : pick_up > kLargestPickUp * sizes.peak && while_lit > 0.7 * sizes.peak;
  if (!spoils) {
    finding.text = "it is small beside the response, and is counted in the errors";
    return finding;
  }
  finding.verdict = Verdict::kWarning;
  finding.text =
      "the potential jumps with the light, sooner than a cell can answer. Set artefact_sweeps to "
      "subtract that, or shield the light's leads";
  return finding;
}

// Only the first sweep finds the cell at rest.
Finding PulseReview::judge_recovery(const Sizes& sizes, const PulseShape& shape) const {
  Finding finding{quality_check::kNotRecovered,
                  sizes.number,
                  std::nullopt,
                  "of the response",
                  Verdict::kOk,
                  "later sweeps find the cell as the first did"};
  if (shape.n() < 2) {
    finding.text = "one sweep cannot show it";
    return finding;
  }
  const auto later = static_cast<double>(shape.n() - 1);
  const bool sloped = size.freedom >= 3;
  const double expected = size.mean + (sloped ? size.slope * (shape.first_s() - size.middle_s) : 0);
  const double difference = shape.first_size(response, sizes.onset) - expected;
  const double scatter = (sloped ? size.se_about_line : size.se) * std::sqrt(later + 4);
  finding.value = difference / size.mean;
  if (std::abs(difference) > kLargestFirstDifference * std::abs(size.mean) &&
      beyond_doubt(difference, scatter, size.freedom - (sloped ? 1 : 0))) {
    finding.verdict = Verdict::kWarning;
    finding.text =
        "later responses differ from the first by over 15%, so the cell has not recovered between "
        "pulses. Lengthen interval_s, and on a background adapt_s too";
    return finding;
  }
  const std::vector<double> parts = stretch_means(baseline_of(response, sizes.onset), 8);
  Trend slide;
  for (const double part : parts) slide.add(static_cast<double>(slide.n()), part);
  const double change = std::abs(slide.plain_slope().value_or(0)) * static_cast<double>(slide.n());
  // Slow noise slides too, but no further than the sweeps scatter.
  if (change > kLargestBaselineSlide * sizes.peak && beyond_doubt(change, shape.end_se(), later)) {
    finding.value = change / sizes.peak;
    finding.verdict = Verdict::kWarning;
    finding.text =
        "the last response is still dying away in the baseline of the next. Lengthen interval_s";
  }
  return finding;
}

}  // namespace photorig

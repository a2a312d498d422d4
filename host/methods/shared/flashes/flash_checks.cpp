#include "host/methods/shared/flashes/flash_checks.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/quality/noise.h"

namespace photorig {
namespace {

using Verdict = Finding::Verdict;

constexpr double kLargestRemainder = 0.1;
// Of the sensitivity, as a natural logarithm.
constexpr double kNotableChange = 0.15;
constexpr double kAlarmingLossLog = 0.3;

// What is left of each of the larger responses at its sweep's end, as a share of it.
Moments remainders_of(const FlashRecord& record) {
  std::vector<std::pair<double, double>> sized;
  double largest = 0;
  for (const RecordedFlash& flash : record.flashes()) {
    if (flash.clipped() || flash.stage == FlashStage::kSearch) continue;
    largest =
        std::max(largest, sized.emplace_back(record.size_of(flash), record.tail_of(flash)).first);
  }
  Moments shares;
  for (const auto& [size, tail] : sized) {
    if (size > largest / 2) shares.add(tail / size);
  }
  return shares;
}

}  // namespace

Finding flash_pick_up_finding(const FlashRecord& record, const std::string& unit) {
  Finding finding{quality_check::kPickUp, std::nullopt, std::nullopt, unit + " at full drive"};
  const std::optional<LedPickUp::Step> step = record.pick_up().step();
  if (!step) {
    finding.text = "too few flashes, or too slowly sampled, to show a jump at the onset";
    return finding;
  }
  finding.value = step->size;
  if (!beyond_doubt(step->size, step->se, step->freedom)) {
    finding.text = "no jump at the onset stands clear of the noise";
  } else if (record.pick_up_is_small()) {
    finding.verdict = Verdict::kCorrected;
    finding.text = "the jump at the onset is taken out of the responses' sizes";
  } else {
    finding.verdict = Verdict::kWarning;
    finding.text =
        "the potential jumps with the light, sooner than a cell can answer, and by over a tenth of "
        "the largest response. Shield the light's leads, or shorten flash_ms so that the response "
        "peaks after the flash";
  }
  return finding;
}

Finding flash_tail_finding(const FlashRecord& record) {
  const Moments tails = remainders_of(record);
  Finding finding{quality_check::kCutShort, std::nullopt, std::nullopt, "of the peak"};
  if (tails.n > 0) finding.value = tails.mean;
  if (tails.n > 1 && std::abs(tails.mean) > kLargestRemainder &&
      beyond_doubt(tails.mean, *tails.sem(), static_cast<double>(tails.n - 1))) {
    finding.verdict = Verdict::kWarning;
    finding.text =
        "the large responses outlast their sweeps, and may reach the next baseline. Set a longer "
        "sweep_ms";
  } else {
    finding.text = "the responses are over, or nearly, by the sweep's end";
  }
  return finding;
}

Finding recovery_finding(const MeasuredCurve& curve, std::span<const FlashPoint> probes) {
  Moments excess;
  for (const FlashPoint& probe : probes) excess.add(curve.excess_of(probe));
  Finding finding{quality_check::kNotRecovered, std::nullopt, std::nullopt, "of the sensitivity"};
  if (excess.n == 0) {
    finding.text = "the series ended before the flash that would show it";
    return finding;
  }
  finding.value = std::expm1(excess.mean);
  // The curve is as unsure there as a few more flashes would be.
  const double se = curve.scatter * std::sqrt(1.3 / static_cast<double>(excess.n));
  if (std::abs(excess.mean) > kNotableChange && beyond_doubt(excess.mean, se, curve.freedom)) {
    finding.verdict = Verdict::kWarning;
    finding.text =
        "the sensitivity is off by over 15% after the brightest flash, so the cell has not "
        "recovered between flashes. Set a longer interval_s, or a lower brightest_level";
  } else {
    finding.text = "a flash after the brightest finds the cell as the series did";
  }
  return finding;
}

Finding steady_change_finding(const std::optional<Estimate>& rate, double duration_s, bool raw) {
  Finding finding{quality_check::kRunDown, std::nullopt, std::nullopt, "log/min"};
  if (!rate) {
    finding.text = raw ? "raw results are not searched for it"
                       : "one round cannot show it, and the errors leave it out";
    return finding;
  }
  finding.value = rate->value;
  if (!beyond_doubt(rate->value, *rate->se, *rate->degrees_of_freedom)) {
    finding.text = "none stands out from the scatter, and what may hide there is in the errors";
  } else if (std::abs(rate->value) * duration_s / 60 < kAlarmingLossLog) {
    finding.verdict = Verdict::kCorrected;
    finding.text = "a steady change of sensitivity is fitted with the result";
  } else {
    finding.verdict = Verdict::kWarning;
    finding.text =
        "the sensitivity changed by over 0.3 log units during the flashes. A steady change is "
        "taken "
        "out, but the cell is failing or still adapting";
  }
  return finding;
}

Finding control_finding(const Tuning& tuning, const MeasuredCurve& curve,
                        std::span<const FlashPoint> controls) {
  Finding finding{quality_check::kNonlinear, std::nullopt, std::nullopt, "of the sensitivity"};
  finding.text = "no dimmer flash has tested the intensity curve yet";
  if (controls.empty()) return finding;
  const TunedSetting same = std::ranges::min(tuning.settings(), {}, [&](const TunedSetting& each) {
    return std::abs(each.place - controls[0].place);
  });
  Moments sensitivities;
  for (const FlashPoint& control : controls) sensitivities.add(tuning.sensitivity_from(control));
  if (same.kind != TunedSetting::Kind::kValue || same.sensitivity <= 0) return finding;
  const double excess = std::log(std::max(sensitivities.mean / same.sensitivity, 1e-3));
  const double se = std::hypot(same.own_se / same.sensitivity, curve.relative_se(),
                               curve.scatter / std::sqrt(static_cast<double>(controls.size())));
  finding.value = std::expm1(excess);
  if (std::abs(excess) > kNotableChange &&
      beyond_doubt(excess, se, tuning.freedom() + curve.freedom)) {
    finding.verdict = Verdict::kWarning;
    finding.text =
        "a dimmer flash gives another sensitivity than the tests do, so the intensity curve does "
        "not hold for them. The cell has changed, or has more than one input. Set new_curve = true";
  } else {
    finding.text = "a dimmer flash gives the same sensitivity, so the intensity curve holds";
  }
  return finding;
}

Finding direction_finding(const FlashRecord& record, const Tuning* tuning) {
  Finding finding{quality_check::kPolarity, std::nullopt, std::nullopt, "", Verdict::kWarning};
  const auto is_opposite = [](const TunedSetting& each) {
    return each.kind == TunedSetting::Kind::kOpposite;
  };
  const auto is_clear = [&](const RecordedFlash& each) { return record.is_clear(each); };
  if (std::ranges::all_of(record.flashes(), &RecordedFlash::clipped)) {
    finding.text = "every response was clipped. Check the amplifier's offset, or dim the light";
  } else if (!record.shape() &&
             std::ranges::count_if(record.flashes(), &RecordedFlash::clipped) > 1) {
    finding.text =
        "the first responses that rose out of the noise were clipped. Check the amplifier's offset "
        "and gain";
  } else if (!record.shape() || std::ranges::none_of(record.flashes(), is_clear)) {
    finding.text =
        "no flash gave a response that stands clear of the noise. Check that the cell lives, that "
        "the light reaches it, and that it sees this LED";
  } else if (tuning != nullptr && std::ranges::any_of(tuning->settings(), is_opposite)) {
    finding.text =
        "at some settings the cell answers in the opposite direction, as an opponent cell does. "
        "Those responses have no sensitivity, and the others may be lessened too";
  } else {
    finding.verdict = Verdict::kOk;
    finding.value = record.shape()->sign;
    finding.text = fmt::format("the responses go {}", record.shape()->sign > 0 ? "up" : "down");
  }
  return finding;
}

}  // namespace photorig

// The rows of quality.csv for sinusoids and multisines.
#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "host/methods/shared/periodic/periodic_analysis.h"

namespace photorig {
namespace {

using Verdict = Finding::Verdict;

// How far the mains may be from its nominal frequency.
constexpr double kMainsWanderHz = 0.2;
constexpr double kMostHumThatStays = 0.1;
// Of the response: at a frequency of the light, and at a harmonic.
constexpr double kHumInGain = 0.01;
constexpr double kHumInHarmonic = 0.05;
// A cascade's gain is off by about three times the square of its second harmonic: by 0.75% where
// that begins to be counted, and by 1.5% where it is named.
constexpr double kGainPerDistortion = 3;
constexpr double kCountedDistortion = 0.05;
constexpr double kLargestDistortion = 0.07;

}  // namespace

void PeriodicAnalysis::set_tones(int number, std::vector<Tone> tones) {
  for (const Tone& tone : tones) {
    for (const double mains_hz : kMainsHz) {
      const double line_hz = mains_hz * std::max(std::round(tone.frequency_hz / mains_hz), 1.0);
      if (!tone.light || std::abs(tone.frequency_hz - line_hz) > 1) continue;
      warn(fmt::format(
          "hum: {:.4g} Hz cannot be told from the hum of {:g} Hz mains. If that is yours, keep "
          "frequencies_hz 5 Hz away from {:g}",
          tone.frequency_hz, mains_hz, line_hz));
    }
  }
  Cycles& cycles = cycles_[number];
  cycles.phasors.resize(tones.size());
  cycles.tones = std::move(tones);
}

// Hum that lies too near a tone to be fitted is left, and only the length of the run thins it.
PeriodicAnalysis::HumLeak PeriodicAnalysis::hum_leak(int number, double frequency_hz) const {
  const Cycles& cycles = cycles_.at(number);
  HumLeak leak;
  for (const double mains_hz : kMainsHz) {
    const double multiple = std::max(std::round(frequency_hz / mains_hz), 1.0);
    const double off_hz = std::abs(frequency_hz - multiple * mains_hz);
    if (!is_on_hum_line(frequency_hz, multiple * mains_hz, cycles.sweep_s) ||
        mains_.mains_hz().value_or(mains_hz) != mains_hz) {
      continue;
    }
    const double beats = std::max(off_hz - multiple * kMainsWanderHz, 0.0) * duration_s(number);
    const double share = 1 / std::max(std::numbers::pi * beats, 1.0);
    if (multiple > kHumLines) {
      leak.unknown = leak.unknown || (mains_.mains_hz() && share > kMostHumThatStays);
      continue;
    }
    const HumEvidence& evidence = mains_.evidence_at(mains_hz);
    const std::size_t line = static_cast<std::size_t>(multiple) - 1;
    const std::optional<double> amplitude = evidence.amplitude(line);
    const double scale = share * std::abs(setup().apparatus.channel(kResponseChannel).scale);
    leak.size += scale * amplitude.value_or(0);
    if (amplitude == 0) leak.hidden += scale * evidence.hidden_amplitude(line);
    leak.unknown = leak.unknown || (!amplitude && share > kMostHumThatStays);
  }
  return leak;
}

std::optional<Finding> PeriodicAnalysis::hum_on_tones(const Curve& curve, int number) const {
  const std::vector<ToneResponse>& responses = curve.conditions.at(number).tones;
  const std::vector<Tone>& tones = cycles_.at(number).tones;
  const std::vector<double> taken = taken_hz(number);
  std::optional<Finding> finding;
  for (std::size_t i = 0; i < tones.size(); ++i) {
    if (std::ranges::count(taken, tones[i].frequency_hz) == 0) continue;
    const HumLeak leak = hum_leak(number, tones[i].frequency_hz);
    const auto own = std::ranges::find(responses, i, &ToneResponse::index);
    const bool lit = own != responses.end();
    if (leak.size == 0 && !(lit && leak.unknown)) continue;
    finding = {quality_check::kHum, number, leak.size / std::numbers::sqrt2,
               setup().apparatus.rig.response.unit + " rms"};
    if (leak.size == 0) {
      finding->value.reset();
      finding->text = fmt::format(
          "the response at {:.4g} Hz may be hum, {}. Move it 5 Hz away from the mains",
          tones[i].frequency_hz,
          tones[i].frequency_hz > (kHumLines + 0.5) * mains_.mains_hz().value_or(kMainsHz.back())
              ? "whose multiples are not measured that high"
              : "and no other frequency was played at which to measure that");
    } else if (lit && leak.size > kHumInGain * std::abs(own->mean)) {
      finding->text = fmt::format(
          "the mains adds to the response at {:.4g} Hz, and its errors are widened by that. Move "
          "the frequency 5 Hz away from the mains, or shield the preparation",
          tones[i].frequency_hz);
    } else if (!lit && leak.size > kHumInHarmonic * std::abs(responses[0].mean)) {
      finding->text = fmt::format(
          "the mains falls on a harmonic of {:.4g} Hz, and stays in its cycle average. Gain and "
          "phase are free of it. Move the frequency by a tenth",
          tones[0].frequency_hz);
    } else {
      finding->text = "it lies too near the stimulus to subtract, and is counted in the errors";
      continue;
    }
    finding->verdict = Verdict::kWarning;
    break;
  }
  return finding;
}

// Distortion at any frequency shows that the cell is driven beyond small signals at all of them.
double PeriodicAnalysis::distortion_in_gain(const Curve& curve) const {
  double largest = 0;
  for (const auto& [number, estimates] : curve.conditions) {
    if (!estimates.tones.empty() && cycles_.at(number).n() > 1)
      largest = std::max(largest, plain_distortion(number, estimates).value_or(0));
  }
  return largest > kCountedDistortion ? kGainPerDistortion * largest * largest : 0;
}

// The largest harmonic that noise cannot explain, less its error. None if there is none.
std::optional<double> PeriodicAnalysis::plain_distortion(int number,
                                                         const Estimates& estimates) const {
  const Cycles& cycles = cycles_.at(number);
  const std::vector<Diagnostic> all = distortion(number, estimates);
  // The noise is known better from them all than from each.
  Moments variances;
  for (const Diagnostic& each : all) variances.add(std::pow(each.se.value_or(NAN), 2));
  const auto freedom = static_cast<double>((cycles.n() - 1) * variances.n);
  std::optional<double> largest;
  auto each = all.begin();
  for (const Tone& tone : cycles.tones) {
    if (tone.light) continue;
    const Diagnostic& harmonic = *each++;
    const double se = std::max(harmonic.se.value_or(HUGE_VAL), std::sqrt(variances.mean));
    // An amplitude has two parts, and the bins are many.
    if (harmonic.value - se > largest.value_or(0) && !hum_leak(number, tone.frequency_hz).unknown &&
        beyond_doubt(harmonic.value, 1.4 * se, freedom)) {
      largest = harmonic.value - se;
    }
  }
  return largest;
}

Finding PeriodicAnalysis::linearity(int number, const Estimates& estimates) const {
  const Condition& condition = setup().condition(number);
  const Cycles& cycles = cycles_.at(number);
  Finding finding{quality_check::kNonlinear,
                  number,
                  std::nullopt,
                  "",
                  Verdict::kOk,
                  "no harmonic is plainly above 7% of the response"};
  const std::vector<Diagnostic> all = distortion(number, estimates);
  auto each = all.begin();
  for (const Tone& tone : cycles.tones) {
    if (tone.light) continue;
    const Diagnostic& harmonic = *each++;
    if (!hum_leak(number, tone.frequency_hz).unknown)
      finding.value = std::max(finding.value.value_or(0), harmonic.value);
  }
  if (plain_distortion(number, estimates).value_or(0) > kLargestDistortion) {
    finding.verdict = Verdict::kWarning;
    finding.text = fmt::format(
        "at the mean level {:g}, a modulation of {:g} distorts the response by over 7%, so the "
        "gain is not that of small signals. Lower the modulation",
        condition.at("mean_level"), condition.at("modulation"));
  }
  return finding;
}

Finding PeriodicAnalysis::pick_up_finding(const Curve& curve) const {
  const int first = curve.conditions.begin()->first;
  Finding finding{quality_check::kPickUp, first, curve.pick_up,
                  setup().apparatus.rig.response.unit + "/level"};
  if (curve.pick_up) {
    finding.verdict = Verdict::kWarning;
    finding.text =
        "at high frequencies the gain stops falling and the lag is gone, so the stimulus reaches "
        "the electrode directly. Errors are widened by that. Set artefact_sweeps to subtract it, "
        "or shield the light's leads";
    return finding;
  }
  finding.text =
      "the curve shows none, but a small one would not show, and the errors leave it out. Set "
      "artefact_sweeps to measure it";
  for (const auto& [number, estimates] : curve.conditions) {
    const std::optional<int> blank = blank_of(number);
    if (!blank) continue;
    for (const ToneResponse& tone : estimates_of(*blank).tones) {
      finding.value = std::max(finding.value.value_or(0),
                               std::abs(tone.mean / *cycles_.at(number).tones[tone.index].light));
    }
    finding.verdict = setup().raw ? Verdict::kOk : Verdict::kCorrected;
    finding.text = "it is measured behind the shut shutter, and subtracted";
  }
  const Settings& settings = setup().experiment.settings;
  if (!settings.has("precision")) return finding;
  double largest = 0;
  auto row = curve.rows.begin();
  for (const auto& [number, estimates] : curve.conditions) {
    for (std::size_t tone = 0; tone < estimates.tones.size(); ++tone, ++row) {
      if (!row->is_clear()) continue;
      largest =
          std::max(largest, blank_error(number, estimates, tone) / std::abs(row->point.response));
    }
  }
  if (largest > settings.number("precision")) {
    finding.text += fmt::format(
        ". The blanks' own error is up to {:.2g}% of a gain, so no number of cycles reaches the "
        "precision asked for. Raise artefact_sweeps",
        100 * largest);
  }
  return finding;
}

void PeriodicAnalysis::check_curve(const Curve& curve, std::vector<Finding>& findings) const {
  for (const auto& [number, estimates] : curve.conditions) {
    const Trend& baseline = cycles_.at(number).drift.baseline;
    if (std::optional<Finding> hum = hum_on_tones(curve, number)) findings.push_back(*hum);
    const bool removed =
        baseline.n() < 3 ? estimates.slope.has_value() : baseline.plain_slope().has_value();
    findings.push_back(drift_finding(setup(), number, estimates.slope, removed, baseline));
    findings.push_back(curve.run_down->finding(estimates.size, number));
    findings.push_back(linearity(number, estimates));
  }
  findings.push_back(pick_up_finding(curve));
  findings.push_back(phase_finding(curve.rows, curve.conditions.begin()->first));
}

std::vector<Finding> PeriodicAnalysis::run_checks() const {
  if (latest_ == 0) return {};
  std::optional<double> rms = mains_.evidence().rms();
  if (rms) *rms *= std::abs(setup().apparatus.channel(kResponseChannel).scale);
  std::vector<Finding> findings = {hum_finding(setup(), rms), cleaner_.spike_finding()};
  for (const Curve& curve : curves()) check_curve(curve, findings);
  return findings;
}

}  // namespace photorig

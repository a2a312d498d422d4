// What `noise` says of hum, drift and the like.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/methods/noise/noise_analysis.h"

namespace photorig {
namespace {

using Verdict = Finding::Verdict;

constexpr double kLargestSizeChange = 0.2;
constexpr double kLargestPickUp = 0.1;
// In a shorter repeat, gain and phase change too much within a band.
constexpr double kFewestDelays = 25;

Finding linearity(const NoiseResult& result) {
  Finding finding{quality_check::kNonlinear, 1, std::nullopt, "%"};
  finding.text = "it takes two repeats of a clear response to tell distortion from noise";
  if (!result.distortion) return finding;
  finding.value = 100 * result.distortion->share;
  finding.text = "what no linear filter explains of the response is counted in the errors";
  if (!result.distortion->is_large()) return finding;
  finding.verdict = Verdict::kWarning;
  finding.text = result.distortion->warning();
  return finding;
}

Finding pick_up_finding(const NoiseResult& result, const std::string& unit) {
  Finding finding{quality_check::kPickUp, 1, result.pick_up, unit + "/level"};
  double largest = 0;
  for (const NoiseBand& band : result.bands)
    largest = std::max(largest, std::abs(band.transfer.response));
  if (!result.pick_up) {
    finding.text = "it cannot be told from the cell's own response, which reaches up to cutoff_hz";
  } else if (*result.pick_up == 0) {
    finding.text = "nothing follows the light without delay";
  } else if (*result.pick_up < kLargestPickUp * largest) {
    finding.verdict = Verdict::kCorrected;
    finding.text = "what follows the light without delay is subtracted";
  } else {
    finding.verdict = Verdict::kWarning;
    finding.text =
        "over a tenth of the gain follows the light without delay, as no cell does. It is "
        "subtracted, but what is left of it counts as signal. Shield the LED's leads";
  }
  return finding;
}

Finding length_finding(const NoiseResult& result, double duration_s) {
  Finding finding{quality_check::kCutShort, 1, std::nullopt, "ms"};
  finding.text = "no response shows how long it lasts";
  if (!result.responds()) return finding;
  finding.value = 1000 * result.delay_s;
  finding.text = "a repeat is long beside the response's delay";
  if (kFewestDelays * result.delay_s <= duration_s) return finding;
  finding.verdict = Verdict::kWarning;
  finding.text = fmt::format(
      "the response peaks after {:.3g} s, and a repeat of {:.3g} s is too short to resolve its "
      "gain "
      "and phase. Make duration_s at least {:.0f}, and lower cutoff_hz",
      result.delay_s, duration_s, std::ceil(2 * kFewestDelays * result.delay_s));
  return finding;
}

}  // namespace

// The sizes' own scatter says little in a few repeats. The spectra can show a change in two.
Finding NoiseAnalysis::run_down_finding(const NoiseResult& result, Finding of_sizes) const {
  if (!result.responds() || of_sizes.warns()) return of_sizes;
  const InformationRate& rate = *result.information;
  const bool matters = result.steady_change_bits_per_s > rate.se;
  if (rate.odd_repeat) {
    of_sizes.verdict = Verdict::kWarning;
    of_sizes.text = fmt::format(
        "sweep {} differs from the mean far more than the other repeats, which counts as noise and "
        "lowers the information rate. {}",
        sweeps_[*rate.odd_repeat],
        *rate.odd_repeat == 0
            ? "The cell may still have been adapting: reject it, or lengthen settle_s"
            : "Look at it, and reject it if the cell was disturbed");
  } else if (matters && !rate.sizes.empty() &&
             std::abs(rate.sizes.back() - rate.sizes.front()) > kLargestSizeChange) {
    of_sizes.verdict = Verdict::kWarning;
    of_sizes.text =
        "the response has changed by over 20% between the repeats. Its steady change is kept out "
        "of "
        "the noise, but the results are a mean over a cell that is failing, or still adapting";
  } else if (matters && of_sizes.verdict == Verdict::kOk) {
    of_sizes.verdict = Verdict::kCorrected;
    of_sizes.text = "the response's steady change between the repeats is kept out of the noise";
  }
  return of_sizes;
}

std::vector<Finding> NoiseAnalysis::run_checks() const {
  if (sweeps_.empty()) return {};
  const NoiseResult now = result();
  Curve curve = curve_of(now);
  std::optional<double> hum_rms = mains_.evidence().rms();
  if (hum_rms) *hum_rms *= std::abs(setup().apparatus.channel(kResponseChannel).scale);
  Finding hum = hum_finding(setup(), hum_rms);
  if (hum_rms && !has_plain_hum()) {
    hum.verdict = Verdict::kOk;
    hum.text =
        "none stands out in single repeats. The mains' frequencies are passed over all the same";
  }
  return {std::move(hum),
          cleaner_.spike_finding(),
          drift_finding(setup(), 1, sweeps_.size() > 1 ? std::optional(drift()) : std::nullopt,
                        baseline_.plain_slope().has_value(), baseline_),
          std::move(curve.run_down),
          pick_up_finding(now, setup().apparatus.rig.response.unit),
          length_finding(now, setup().condition(1).at("duration_s")),
          linearity(now),
          phase_finding(std::move(curve.rows), 1)};
}

std::vector<std::string> NoiseAnalysis::take_warnings() {
  if (const NoiseResult now = result(); now.information && !now.responds()) {
    warn(
        "no response stands out from the noise, so there is no information rate. Check the cell "
        "and the light, or raise contrast or repeats");
  }
  return Analysis::take_warnings();
}

}  // namespace photorig

#include "host/methods/shared/scanning/scan_checks.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/methods/shared/averaging/sweep_cleaner.h"
#include "host/methods/shared/scanning/ramp.h"
#include "host/methods/shared/scanning/scan_trace.h"
#include "host/quality/noise.h"
#include "protocols/rig/signals.h"

namespace photorig {
namespace {

using Verdict = Finding::Verdict;

// A response is sought after smoothing over this share of the sweep.
constexpr double kSmoothingShare = 0.03;
constexpr double kPlainNoises = 6;
// An undershoot is smaller than the response before it by more than this.
constexpr double kContraryRatio = 3;
// These are shares of the lowest criterion.
constexpr double kTolerableHum = 0.1;
constexpr double kTolerableRemainder = 0.2;
// In mV or nA. A cell that moves further has changed in more than its baseline.
constexpr double kLargestDrift = 5;
// A cell that keeps up with the ramp passes the highest criterion by less than this factor.
constexpr double kOvershoot = 3;
constexpr int kFewestForPickUp = 4;

std::vector<double> response_codes(const Sweep& sweep) {
  std::vector<double> codes(sweep.codes.size() / kPairChannels);
  for (std::size_t i = 0; i < codes.size(); ++i)
    codes[i] = sweep.codes[i * kPairChannels + kResponseChannel];
  return codes;
}

}  // namespace

ScanChecks::ScanChecks(const AnalysisSetup& setup)
    : setup_(setup),
      criteria_(scan_criteria(setup.experiment.settings)),
      by_ramps_(setup.conditions.empty() || !setup.condition(1).find("flash_ms")) {}

ScanResponse ScanChecks::examine(const Sweep& sweep, double time_s) {
  const Apparatus& apparatus = setup_.apparatus;
  const LitStretch lit(sweep, apparatus, !setup_.condition(sweep.condition).find("flash_ms"));
  ScanResponse response{.recorded = response_codes(sweep)};
  response.clean = response.recorded;
  if (const std::optional<HumFit> hum = mains_.add(response.clean, apparatus.rate_hz))
    hum->subtract(response.clean, mains_.evidence().found());
  take_out_spikes(response, lit, apparatus, criteria_);

  searched_s_ += apparatus.seconds(std::ssize(response.clean));
  spikes_ += static_cast<double>(response.spikes.size());
  const auto at_edge = std::ranges::find_if(
      response.spikes, [&](const SpikeSpan& spike) { return lit.at_an_edge(spike); });
  if (at_edge != response.spikes.end()) {
    ++sweeps_with_pick_up_;
    pick_up_size_ += apparatus.channel(kResponseChannel).scale * std::abs(at_edge->height);
  }

  Moments baseline;
  for (const double code : std::span(response.clean).first(sweep.end_of(0))) baseline.add(code);
  starts_.push_back(
      {time_s, apparatus.channel(kResponseChannel).value(baseline.mean), last_response_});
  baselines_.add(time_s, starts_.back().baseline);
  last_response_ = note_direction(sweep, response.clean, sweep.end_of(0));
  return response;
}

bool ScanChecks::examine_clipped(const Sweep& sweep) {
  const std::vector<double> codes = response_codes(sweep);
  const auto baseline = static_cast<std::size_t>(setup_.apparatus.samples(kScanBaselineS));
  if (baseline == 0 || codes.size() <= baseline) return false;
  last_response_ = note_direction(sweep, codes, baseline);
  return by_ramps_ && last_response_ > kOvershoot * criteria_.sizes.back();
}

double ScanChecks::note_direction(const Sweep& sweep, std::span<const double> codes,
                                  std::size_t baseline) {
  const Apparatus& apparatus = setup_.apparatus;
  const ScanTrace trace(codes, baseline, apparatus, criteria_.sign,
                        kSmoothingShare * apparatus.seconds(std::ssize(codes)));
  const auto [lowest, highest] = std::ranges::minmax(trace.values);
  const double plain = std::max(kPlainNoises * trace.noise, criteria_.sizes.front() / 2);
  // The fall of an earlier response is no answer.
  if (!first_baseline_) first_baseline_ = trace.baseline;
  const double contrary = -lowest - std::max(trace.baseline - *first_baseline_, 0.0);
  if (contrary > plain && contrary > kContraryRatio * highest) {
    if (contrary > contrary_size_) {
      contrary_size_ = contrary;
      contrary_nm_ = setup_.condition(sweep.condition).at("wavelength_nm");
    }
    ++contrary_answers_;
  } else if (highest > plain && sweep.ok()) {
    ++answers_;
    answer_size_ = std::max(answer_size_, highest);
    if (trace.values.back() > (by_ramps_ ? 0.5 : 0.99) * highest) ++unfinished_;
  }
  return highest;
}

Finding ScanChecks::polarity() const {
  Finding finding{quality_check::kPolarity, std::nullopt, std::nullopt, unit()};
  if (contrary_answers_ == 0) {
    finding.text = answers_ > 0 ? "the cell answers in the criteria's direction"
                                : "no answer shows, in either direction";
    if (answers_ > 0) finding.value = criteria_.sign * answer_size_;
    return finding;
  }
  std::vector<double> mirrored = criteria_.sizes;
  for (double& size : mirrored) size *= -criteria_.sign;
  finding.value = -criteria_.sign * contrary_size_;
  finding.verdict = Verdict::kWarning;
  finding.text = fmt::format(
      "at {:g} nm the cell answers light by going {}, but the criteria are {} 0. {} criteria = "
      "[{:g}]{}",
      contrary_nm_, criteria_.sign > 0 ? "down" : "up", criteria_.sign > 0 ? "above" : "below",
      answers_ > 0 ? "It goes the other way elsewhere, as an opponent cell does, so scan again with"
                   : "Set",
      fmt::join(mirrored, ", "), answers_ > 0 ? "" : " before you change anything else");
  return finding;
}

Finding ScanChecks::hum() const {
  std::optional<double> rms = mains_.evidence().rms();
  if (rms) *rms *= setup_.apparatus.channel(kResponseChannel).scale;
  Finding finding = hum_finding(setup_, rms);
  if (finding.verdict != Verdict::kCorrected) return finding;
  finding.text = "it is fitted, with its harmonics, and taken out of sensitivity.csv and the fits";
  if (std::numbers::sqrt2 * *finding.value > kTolerableHum * criteria_.sizes.front()) {
    finding.verdict = Verdict::kWarning;
    finding.text = fmt::format(
        "{:.2g} {} rms at {:g} Hz moves the readings in spectral.csv. Use sensitivity.csv and the "
        "fits, which have it taken out, or check the grounding and the shield",
        *finding.value, unit(), mains_.mains_hz().value_or(kMainsHz[0]));
  }
  return finding;
}

Finding ScanChecks::drift() const {
  Finding finding{quality_check::kDrift, std::nullopt, std::nullopt, unit() + "/min"};
  if (baselines_.slope_se()) finding.value = 60 * baselines_.slope();
  finding.text = "each response is measured from its own baseline";
  if (const double largest = kLargestDrift / unit_size(unit()); baselines_.changes_by(largest)) {
    finding.verdict = Verdict::kWarning;
    finding.text = fmt::format("the baseline moves by over {:g} {}", largest, unit()) +
                   " during the scan. Each response is measured from its own, but the cell may "
                   "have changed with it. Check the electrode";
  }
  return finding;
}

Finding ScanChecks::spikes(std::int64_t spoilt, std::int64_t lost) const {
  Finding finding{quality_check::kSpikes, std::nullopt, spikes_ / searched_s_, "1/s"};
  if (spikes_ == 0) {
    finding.text = "none were found";
  } else if (lost > 0) {
    finding.verdict = Verdict::kWarning;
    finding.text = fmt::format(
        "they left {} of the visits without a sound ramp, and those give no reading. Block the "
        "spikes, or raise the criteria above them",
        lost);
  } else {
    finding.verdict = Verdict::kCorrected;
    finding.text = "each is bridged by a straight line";
    if (spoilt > 0)
      finding.text += fmt::format(", and spoilt ramps were played again: {} in all", spoilt);
  }
  return finding;
}

Finding ScanChecks::pick_up() const {
  Finding finding{quality_check::kPickUp, std::nullopt, std::nullopt, unit()};
  finding.text = "nothing jumps when the shutter moves";
  if (std::ssize(starts_) >= kFewestForPickUp) finding.value = 0;
  if (sweeps_with_pick_up_ >= kFewestForPickUp &&
      2 * std::int64_t{sweeps_with_pick_up_} > std::ssize(starts_)) {
    finding.value = pick_up_size_ / sweeps_with_pick_up_;
    finding.verdict = Verdict::kCorrected;
    finding.text = "the potential jumps when the shutter moves, and that is bridged";
  }
  return finding;
}

Finding ScanChecks::cut_short(bool has_values) const {
  Finding finding{quality_check::kCutShort, std::nullopt, std::nullopt, ""};
  if (answers_ > 0) finding.value = static_cast<double>(unfinished_) / answers_;
  if (2 * unfinished_ <= answers_) {
    finding.text = "the sweeps hold what is needed of the responses";
  } else if (!by_ramps_ && has_values) {
    finding.text = "the responses still rise when the sweeps end, but alike at every wavelength";
  } else {
    finding.verdict = Verdict::kWarning;
    finding.text = by_ramps_
                       ? "the response has not halved when a ramp's sweep ends, so its lag is "
                         "not known. Lengthen ramp_ms, or set method = \"flashes\""
                       : "the response still rises when a flash's sweep ends. Lengthen "
                         "flash_ms";
  }
  return finding;
}

Finding ScanChecks::not_recovered(std::optional<double> first_visit_excess_log) const {
  Finding finding{quality_check::kNotRecovered, std::nullopt, std::nullopt, unit()};
  finding.text = "no response shows in the baseline after it";
  // The baselines against the responses before them, both less their straight lines in time.
  Trend responses;
  for (const Start& start : starts_) responses.add(start.time_s, start.response_before);
  Moments times;
  for (const Start& start : starts_) times.add(start.time_s);
  double products = 0;
  double response_squares = 0;
  double baseline_squares = 0;
  double largest = 0;
  for (const Start& start : starts_) {
    const double later_s = start.time_s - times.mean;
    const double response = start.response_before - responses.mean() - responses.slope() * later_s;
    const double baseline = start.baseline - baselines_.mean() - baselines_.slope() * later_s;
    products += response * baseline;
    response_squares += response * response;
    baseline_squares += baseline * baseline;
    largest = std::max(largest, start.response_before);
  }
  const double freedom = static_cast<double>(starts_.size()) - 3;
  if (freedom >= 1 && response_squares > 0 && answers_ > 0) {
    const double share = products / response_squares;
    const double se =
        std::sqrt(std::max(baseline_squares - share * products, 0.0) / freedom / response_squares);
    finding.value = share * largest;
    if (beyond_doubt(share, se, freedom) &&
        std::abs(*finding.value) > kTolerableRemainder * criteria_.sizes.front()) {
      finding.verdict = Verdict::kWarning;
      finding.text = fmt::format(
          "up to {:.2g} {} of a response is left when the next {} comes, which shifts "
          "the sensitivities. Lengthen interval_s",
          std::abs(*finding.value), unit(), by_ramps_ ? "ramp" : "flash");
      return finding;
    }
  }
  if (first_visit_excess_log) {
    finding.verdict = Verdict::kWarning;
    finding.text = fmt::format(
        "the cell was {:.2f} log units more sensitive at the first visit than after it, so the "
        "scan "
        "adapts it. Lengthen interval_s, or lower the criteria",
        *first_visit_excess_log);
  }
  return finding;
}

}  // namespace photorig

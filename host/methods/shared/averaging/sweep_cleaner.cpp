#include "host/methods/shared/averaging/sweep_cleaner.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/methods/shared/measures/session_measures.h"
#include "protocols/rig/signals.h"

namespace photorig {
namespace {

using Verdict = Finding::Verdict;

// Below this a quick cell's response is as few samples wide as a spike.
constexpr double kLeastRateForSpikesHz = 400;
constexpr double kMostBridgedShare = 0.1;
// In mV or nA. A cell that moves further has changed in more than its baseline.
constexpr double kLargestDrift = 5;
constexpr double kAlarmingSizeChange = 0.2;

}  // namespace

void SweepCleaner::note_start(const Sweep& sweep, const AnalysisSetup& setup) {
  if (start_s_) return;
  const Settings& settings = setup.experiment.settings;
  const Condition& condition = setup.condition(sweep.condition);
  const bool settles = condition.find("frequency_hz") && !condition.find("blank_of");
  start_s_ = setup.apparatus.seconds(sweep.first_sample) - settings.number("adapt_s") -
             (settles ? settings.number("settle_s") : 0);
}

std::vector<double> SweepCleaner::response_of(
    const Sweep& sweep, const AnalysisSetup& setup,
    const std::function<bool(const SpikeSpan&)>& belongs) {
  std::vector<double> response(sweep.codes.size() / kPairChannels);
  for (std::size_t i = 0; i < response.size(); ++i)
    response[i] = sweep.codes[i * kPairChannels + kResponseChannel];
  const double rate_hz = setup.apparatus.rate_hz;
  is_erg_ = is_erg(setup);
  if (is_erg_ || rate_hz < kLeastRateForSpikesHz) return response;
  searched_s_ += static_cast<double>(response.size()) / rate_hz;
  for (const SpikeSpan& spike : find_spikes(response, rate_hz, 1)) {
    if (belongs && belongs(spike)) continue;
    ++spikes_;
    bridged_s_ += static_cast<double>(spike.after - spike.before) / rate_hz;
    if (!setup.raw) bridge(response, spike);
  }
  return response;
}

Finding SweepCleaner::spike_finding() const {
  Finding finding{quality_check::kSpikes, std::nullopt, spikes_ / searched_s_, "1/s"};
  if (is_erg_) {
    finding.text = "none are sought in an ERG, whose oscillatory potentials would pass for them";
  } else if (searched_s_ == 0) {
    finding.text = "below 400 samples a second, spikes cannot be told. They count as scatter";
  } else if (spikes_ == 0) {
    finding.text = "none were found";
  } else if (bridged_s_ <= kMostBridgedShare * searched_s_) {
    finding.verdict = Verdict::kCorrected;
    finding.text = "each is bridged by a straight line before averaging";
  } else {
    finding.verdict = Verdict::kWarning;
    finding.text =
        "they fill over a tenth of the record, and not all can be bridged. Block them, or record "
        "from a cell that has none";
  }
  return finding;
}

Finding hum_finding(const AnalysisSetup& setup, std::optional<double> rms) {
  Finding finding{quality_check::kHum, std::nullopt, rms,
                  setup.apparatus.rig.response.unit + " rms"};
  if (!rms) {
    finding.text = "the sweeps are too short, or too slowly sampled, to measure the mains in them";
  } else if (*rms == 0) {
    finding.text = "none stands out from the noise";
  } else {
    finding.verdict = Verdict::kCorrected;
    finding.text = "it is fitted, with its harmonics, and subtracted";
  }
  return finding;
}

Finding drift_finding(const AnalysisSetup& setup, int condition, std::optional<double> per_s,
                      bool removed, const Trend& baseline) {
  const std::string& unit = setup.apparatus.rig.response.unit;
  Finding finding{quality_check::kDrift, condition, std::nullopt, unit + "/min"};
  if (per_s) finding.value = 60 * *per_s;
  if (const double largest = kLargestDrift / unit_size(unit); baseline.changes_by(largest)) {
    finding.verdict = Verdict::kWarning;
    finding.text = fmt::format("the baseline is drifting, by over {:g} {}", largest, unit) +
                   " during an average. That is subtracted, but the cell may have changed with it. "
                   "Check the electrode, or lengthen adapt_s";
  } else if (removed) {
    finding.verdict = Verdict::kCorrected;
    finding.text = "the baseline's slope is subtracted";
  } else {
    finding.text = per_s ? "no slope of the baseline stands out from its scatter"
                         : "too little is recorded to tell drift from the response";
  }
  return finding;
}

bool is_alarming(const Drift& drift) {
  return drift.baseline.changes_by(kLargestDrift) ||
         drift.size.changes_by(kAlarmingSizeChange * std::abs(drift.size.mean()));
}

}  // namespace photorig

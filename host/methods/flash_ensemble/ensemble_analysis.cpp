#include "host/methods/flash_ensemble/ensemble_analysis.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "host/methods/shared/averaging/condition_averages.h"
#include "host/methods/shared/averaging/flash_history.h"
#include "host/methods/shared/averaging/pulse_review.h"
#include "host/methods/shared/averaging/sweep_cleaner.h"
#include "host/quality/folded_hum.h"
#include "host/quality/run_down.h"

namespace photorig {
namespace {

using Verdict = Finding::Verdict;

// A rest that is longer than the interval by this factor is another past for the next flash.
constexpr double kLongerRest = 1.25;
// No photoreceptor has got far by the first, and pick-up has died away by the second.
constexpr double kOnsetS = 0.001;
constexpr double kPickUpDecayS = 0.004;
constexpr double kLargestPickUp = 0.05;  // of the peak
constexpr double kMostBridgedShare = 0.1;

class EnsembleAnalysis final : public Analysis {
 public:
  using Analysis::Analysis;

  Outcome add(const Sweep& sweep) override {
    const double time_s = setup().apparatus.seconds(sweep.first_sample) + sweep.breaks_s;
    const bool usual = note_flash(sweep.condition, time_s);
    if (!sweep.ok()) return {};
    const double rate_hz = setup().apparatus.rate_hz;
    std::vector<double> recorded(sweep.codes.size() / kPairChannels);
    for (std::size_t i = 0; i < recorded.size(); ++i)
      recorded[i] = sweep.codes[i * kPairChannels + kResponseChannel];
    std::vector<double> response = recorded;
    hum_.take_out(response, rate_hz);
    const auto first = static_cast<std::int64_t>(onset());
    unbridged_.add(sweep.condition, sweep.codes, first, setup().raw ? recorded : response, time_s);

    std::vector<double> bridged = response;
    const std::vector<SpikeSpan> spikes = bridge_spikes(bridged);
    bridged_.add(sweep.condition, sweep.codes, first, bridged, time_s);

    for (double& value : response) value = scale().value(value);
    Level& level = levels_.try_emplace(sweep.condition, Level{{onset(), rate_hz}}).first->second;
    level.history.add(response, time_s, usual);
    level.history.add_spikes(spikes);
    if (is_flash(sweep.condition)) note_edges(response, level);
    if (is_flash(sweep.condition) &&
        sweep.repeat % setup().experiment.settings.integer("flashes_per_run") == 0) {
      announce(run_down(sweep.condition));
      announce(of(sweep.condition, level.history.cut_short(drift_per_s(sweep.condition))));
    }
    return {};
  }

 private:
  struct Level {
    FlashHistory history;
    // From the baseline: as the light comes on, and once it is off.
    Moments jump;
    Moments after;
  };

  ChannelScale scale() const { return setup().apparatus.channel(kResponseChannel); }
  std::size_t samples_in(double seconds) const {
    return static_cast<std::size_t>(setup().apparatus.samples(seconds));
  }
  std::size_t onset() const { return samples_in(setup().condition(1).at("before_ms") / 1000); }
  std::size_t after_pick_up() const {
    return onset() + samples_in(setup().condition(1).at("width_ms") / 1000) + 1 +
           samples_in(kPickUpDecayS);
  }
  bool is_flash(int number) const { return setup().condition(number).at("amplitude") > 0; }
  static Finding of(int number, Finding finding) {
    finding.condition = number;
    return finding;
  }

  // Whether this flash came one interval after an equal one.
  bool note_flash(int number, double time_s) {
    if (!is_flash(number)) return true;
    const auto [last, last_s] = std::exchange(last_flash_, {number, time_s});
    return last == number &&
           time_s - last_s < kLongerRest * setup().experiment.settings.number("interval_s");
  }

  void note_edges(std::span<const double> response, Level& level) const {
    const std::size_t reach = std::max<std::size_t>(samples_in(kOnsetS), 1);
    if (onset() + reach >= response.size()) return;
    const double baseline = mean_of(baseline_of(response, onset()));
    level.jump.add(mean_of(response.subspan(onset() + 1, reach)) - baseline);
    level.after.add(response[std::min(after_pick_up(), response.size() - 1)] - baseline);
  }

  // Those at the light's edges are left, since they may be pick-up.
  std::vector<SpikeSpan> bridge_spikes(std::vector<double>& codes) {
    std::vector<SpikeSpan> spikes = find_spikes(codes, setup().apparatus.rate_hz, 1);
    std::erase_if(spikes, [&](const SpikeSpan& spike) {
      return spike.after >= onset() && spike.before < after_pick_up();
    });
    searched_ += std::ssize(codes);
    spikes_ += std::ssize(spikes);
    for (const SpikeSpan& spike : spikes) {
      bridge(codes, spike);
      replaced_ += static_cast<std::int64_t>(spike.after - spike.before);
    }
    return spikes;
  }

  bool spikes_are_bumps() const {
    return std::ranges::any_of(levels_, [&](const auto& each) {
      return is_flash(each.first) && each.second.history.spikes_follow_flash();
    });
  }
  const ConditionAverages& averages() const {
    return setup().raw || spikes_are_bumps() ? unbridged_ : bridged_;
  }

  std::vector<double> mean_codes(int number) const {
    const SweepAverage& average = *averages().response(number);
    std::vector<double> mean(average.size());
    for (std::size_t i = 0; i < mean.size(); ++i) mean[i] = average.at(i).mean;
    return mean;
  }

  double drift_per_s(int number) const {
    return levels_.at(number).history.baselines().plain_slope().value_or(0);
  }

  AverageCorrection correction_of(int number) const {
    const FlashHistory& history = levels_.at(number).history;
    RunDown::Correction change;
    if (is_flash(number)) {
      const TimeCourse size = history.change().size;
      change = RunDown(std::span(&size, 1), history.first_s()).correction(size);
    }
    const double per_sample = drift_per_s(number) / setup().apparatus.rate_hz / scale().scale;
    const bool steady_change = per_sample != 0 || change.factor != 1;
    if (!steady_change && change.relative_se == 0) return {};
    const std::vector<double> mean = mean_codes(number);
    const std::span<const double> before = baseline_of(mean, onset());
    const double baseline = mean_of(before);
    AverageCorrection correction{mean, mean, steady_change,
                                 change.factor == 1 ? change.relative_se : 0};
    for (std::size_t i = 0; i < mean.size(); ++i) {
      const double drift =
          per_sample * (static_cast<double>(i) - static_cast<double>(before.size() - 1) / 2);
      const double response = mean[i] - baseline - drift;
      correction.shift[i] = (change.factor - 1) * response - drift;
      correction.added_se[i] = std::abs(change.relative_se * change.factor * response);
    }
    return correction;
  }

  void write_results(TableWriter& writer, const Detail& detail) const override {
    averages().write(writer, detail, setup(), [&](int number) { return correction_of(number); });
  }

  Finding spikes() const {
    Finding finding{quality_check::kSpikes, std::nullopt,
                    static_cast<double>(spikes_) / setup().apparatus.seconds(searched_), "1/s"};
    if (spikes_ == 0) {
      finding.text = "none were found";
    } else if (spikes_are_bumps()) {
      finding.text = "the brief events come with the responses, so they are left as bumps";
    } else if (static_cast<double>(replaced_) <=
               kMostBridgedShare * static_cast<double>(searched_)) {
      finding.verdict = Verdict::kCorrected;
      finding.text = "each is bridged by a straight line before averaging";
    } else {
      finding.verdict = Verdict::kWarning;
      finding.text = "they fill over a tenth of the record, and hide the bumps. Block them";
    }
    return finding;
  }

  Finding drift(int number) const {
    const Trend& baselines = levels_.at(number).history.baselines();
    Finding finding = drift_finding(
        setup(), number, baselines.slope_se() ? std::optional(baselines.slope()) : std::nullopt,
        drift_per_s(number) != 0, baselines);
    if (finding.warns()) {
      finding.text =
          "the baseline has moved far during the experiment. That is subtracted, but the cell may "
          "have changed with it. Check the electrode";
    }
    return finding;
  }

  // Responses of a few bumps scatter so much that any change which shows at all is a large one. So
  // it must pass the threshold by more than its error.
  Finding run_down(int number) const {
    const FlashHistory& history = levels_.at(number).history;
    const SizeChange change = history.change();
    const RunDown steady(std::span(&change.size, 1), history.first_s());
    Finding finding = steady.finding(change.size, number);
    if (change.large || change.uneven) {
      finding.verdict = Verdict::kWarning;
      finding.text = fmt::format(
          "the responses at level {:g} are {}, so the cell is outside its stable period. fit bumps "
          "will use that period alone. Take fewer sets, or wait for the cell to settle",
          setup().condition(number).at("amplitude"),
          !change.large      ? "changing in size"
          : change.share > 0 ? "growing"
                             : "declining");
    } else if (steady.found()) {
      finding.verdict = Verdict::kCorrected;
      finding.text = "sizes are taken back to the first flash";
    }
    return finding;
  }

  // Of the average from its baseline, once pick-up is over, or at its end.
  double peak_of(int number) const {
    const std::vector<double> mean = mean_codes(number);
    const double baseline = mean_of(baseline_of(mean, onset()));
    std::vector<double> later =
        stretch_means(std::span(mean).subspan(std::min(after_pick_up(), mean.size() - 1)), 400);
    for (double& value : later) value -= baseline;
    return largest_of(later) * std::abs(scale().scale);
  }

  Finding pick_up(int number) const {
    const Level& level = levels_.at(number);
    Finding finding{quality_check::kPickUp, number, std::nullopt, scale().unit};
    const double jump = std::abs(level.jump.mean);
    const double peak = peak_of(number);
    if (level.jump.n > 0) finding.value = level.jump.mean;
    if (jump < std::abs(scale().scale) / 2 ||
        !beyond_doubt(jump, level.jump.sem().value_or(HUGE_VAL),
                      static_cast<double>(level.jump.n - 1))) {
      finding.text = "no jump at the onset stands out from the noise";
    } else if (jump <= kLargestPickUp * peak) {
      finding.text = "it is under 5% of the peak";
    } else if (std::abs(level.after.mean) < 2 * kLargestPickUp * peak ||
               !beyond_doubt(level.after.mean, level.after.sem().value_or(HUGE_VAL),
                             static_cast<double>(level.after.n - 1))) {
      finding.text = "it is over before the response starts, and fit bumps leaves it out";
    } else {
      finding.verdict = Verdict::kWarning;
      finding.text =
          "the recording jumps with the light, sooner than a cell can answer, and that runs into "
          "the response. Shorten width_ms, or shield the light's leads";
    }
    return finding;
  }

  std::vector<Finding> run_checks() const override {
    if (levels_.empty()) return {};
    std::optional<double> hum_rms = hum_.rms();
    if (hum_rms) *hum_rms *= std::abs(scale().scale);
    std::vector<Finding> findings = {hum_finding(setup(), hum_rms), spikes()};
    for (const auto& [number, level] : levels_) {
      if (!is_flash(number)) continue;
      findings.insert(findings.end(),
                      {drift(number), run_down(number), pick_up(number),
                       of(number, level.history.cut_short(drift_per_s(number))),
                       of(number, level.history.not_recovered(drift_per_s(number)))});
    }
    return findings;
  }

  FoldedHum hum_;
  // It takes many sweeps to tell spikes from brief bumps, so both averages are kept.
  ConditionAverages bridged_;
  ConditionAverages unbridged_;
  std::map<int, Level> levels_;
  std::pair<int, double> last_flash_;  // its condition and time
  std::int64_t spikes_ = 0;
  // In samples.
  std::int64_t searched_ = 0;
  std::int64_t replaced_ = 0;
};

}  // namespace

std::unique_ptr<Analysis> make_ensemble_analysis(AnalysisSetup setup) {
  return std::make_unique<EnsembleAnalysis>(std::move(setup));
}

}  // namespace photorig

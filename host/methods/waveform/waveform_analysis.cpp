// The average of a waveform's responses, and its checks. The stimulus may hold anything, so hum and
// spikes are taken out only where it cannot have caused them.
#include "host/methods/waveform/waveform_analysis.h"

#include <fmt/format.h>

#include <algorithm>
#include <random>

#include "host/methods/shared/averaging/sweep_cleaner.h"
#include "host/methods/shared/waveforms/long_average.h"
#include "host/methods/shared/waveforms/waveform_trial.h"
#include "protocols/rig/signals.h"

namespace photorig {
namespace {

using Verdict = Finding::Verdict;

constexpr double kLargestDrift = 5;  // mV or nA
constexpr double kLargestSizeChange = 0.2;

// The multiples of 50 and 60 Hz at which the stimulus has a line, or a cell that distorts it would.
std::vector<double> lines_on_mains(const Waveform& waveform, std::size_t samples, double rate_hz) {
  const auto [least, most] = std::ranges::minmax(waveform.levels);
  std::vector<double> lines_hz;
  std::vector<double> bent(samples);
  // Without a floor of noise, the faintest ripple would stand out as a line.
  constexpr double kFloor = 1e-3;
  std::minstd_rand noise(1);  // NOLINT(bugprone-random-generator-seed): results must repeat
  for (std::size_t i = 0; i < samples; ++i) {
    const double share = (waveform.at(static_cast<std::int64_t>(i)) - least) / (most - least + 1.0);
    bent[i] =
        share / (share + 0.2) + kFloor * static_cast<double>(noise()) / std::minstd_rand::max();
  }
  for (const double mains_hz : kMainsHz) {
    const HumLineSet found = HumFit(bent, rate_hz, mains_hz).evidence().found();
    for (std::size_t line = 0; line < kHumLines; ++line) {
      if (found[line]) lines_hz.push_back(mains_hz * static_cast<double>(line + 1));
    }
  }
  return lines_hz;
}

class WaveformAnalysis final : public Analysis {
 public:
  explicit WaveformAnalysis(AnalysisSetup its_setup) : Analysis(std::move(its_setup)) {
    if (std::string text = shift_warning(setup().condition(1)); !text.empty())
      warn(std::move(text));
  }

  Outcome add(const Sweep& sweep) override {
    if (!sweep.ok()) return {};
    const std::vector<double> codes = clean_response(sweep);
    average_.add(sweep, codes, setup());
    Moments whole;
    for (const double code : codes) whole.add(code);
    const ChannelScale& scale = setup().apparatus.channel(kResponseChannel);
    whole = whole.scaled(scale.scale, scale.offset);
    const double time_s = setup().apparatus.seconds(sweep.first_sample) + sweep.breaks_s;
    if (level_.n() == 0) first_s_ = time_s;
    span_s_ = time_s - first_s_;
    level_.add(time_s, whole.mean);
    size_.add(time_s, whole.sd().value_or(0));
    return {};
  }

 private:
  std::vector<double> clean_response(const Sweep& sweep) {
    const Waveform& waveform = *waveform_course(sweep)->waveform;
    const Apparatus& apparatus = setup().apparatus;
    const auto is_at_change = [&](const SpikeSpan& spike) {
      const std::uint16_t level = waveform.at(static_cast<std::int64_t>(spike.after));
      for (std::size_t i = spike.before; i < spike.after; ++i) {
        if (waveform.at(static_cast<std::int64_t>(i)) == level) continue;
        ++left_in_;
        return true;
      }
      return false;
    };
    std::vector<double> codes = cleaner_.response_of(sweep, setup(), is_at_change);
    if (!taken_hz_) taken_hz_ = lines_on_mains(waveform, codes.size(), apparatus.rate_hz);
    const std::optional<HumFit> hum = mains_.add(codes, apparatus.rate_hz, *taken_hz_);
    if (hum && !setup().raw) hum->subtract(codes, mains_.evidence().found());
    return codes;
  }

  void write_results(TableWriter& writer, const Detail& detail) const override {
    average_.write(writer, detail, setup());
  }

  Finding hum() const {
    std::optional<double> rms = mains_.evidence().rms();
    if (rms) *rms *= std::abs(setup().apparatus.channel(kResponseChannel).scale);
    Finding finding = hum_finding(setup(), rms);
    for (const double mains_hz : kMainsHz) {
      if (mains_.mains_hz().value_or(mains_hz) != mains_hz ||
          std::ranges::count(*taken_hz_, mains_hz) == 0)
        continue;
      finding.verdict = Verdict::kWarning;
      finding.text = fmt::format(
          "the waveform repeats at {:g} Hz or a fraction of it. If the mains have that frequency, "
          "their hum cannot be told from the response, and stays in the average",
          mains_hz);
    }
    return finding;
  }

  Finding spikes() const {
    Finding finding = cleaner_.spike_finding();
    if (left_in_ > 0 && !finding.warns()) {
      finding.text = fmt::format(
          "{} brief excursions come with changes of the stimulus, and are left in. They may be "
          "spikes or pick-up. Any others are bridged",
          left_in_);
    }
    return finding;
  }

  // Both changes count in the scatter of the repeats, and are named only when they are large.
  Finding change(std::string_view check, const Trend& trend, double scale, std::string unit,
                 double largest, std::string warning) const {
    Finding finding{check, 1, std::nullopt, std::move(unit)};
    finding.text = "it takes three repeats to tell it from the response";
    if (trend.n() < 3) return finding;
    finding.value = 60 * trend.slope() * scale;
    finding.text = "it counts in the scatter of the repeats";
    if (std::abs(trend.plain_slope().value_or(0)) * span_s_ <= largest) return finding;
    finding.verdict = Verdict::kWarning;
    finding.text = std::move(warning);
    return finding;
  }

  std::vector<Finding> run_checks() const override {
    if (!taken_hz_) return {};
    const std::string& unit = setup().apparatus.rig.response.unit;
    const double largest_drift = kLargestDrift / unit_size(unit);
    return {hum(), spikes(),
            change(quality_check::kDrift, level_, 1, unit + "/min", largest_drift,
                   fmt::format("the response's mean has moved by over {:g} {} between the repeats. "
                               "Check the electrode, or lengthen adapt_s",
                               largest_drift, unit)),
            change(quality_check::kRunDown, size_, 100 / size_.mean(), "%/min",
                   kLargestSizeChange * size_.mean(),
                   "the response's size has changed by over a fifth between the repeats, and the "
                   "average is of them all. Lengthen rest_s, or take fewer repeats")};
  }

  LongAverage average_;
  SweepCleaner cleaner_;
  MainsWatch mains_;
  std::optional<std::vector<double>> taken_hz_;  // once a sweep has come
  std::int64_t left_in_ = 0;
  Trend level_;
  Trend size_;
  double first_s_ = 0;
  double span_s_ = 0;  // from the first repeat to the last
};

}  // namespace

std::unique_ptr<Analysis> make_waveform_analysis(AnalysisSetup setup) {
  return std::make_unique<WaveformAnalysis>(std::move(setup));
}

}  // namespace photorig

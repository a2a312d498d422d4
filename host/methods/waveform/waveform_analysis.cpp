// The average of a waveform's responses, and its checks. The stimulus may hold anything, so hum and
// spikes are taken out only where it cannot have caused them.
#include "host/methods/waveform/waveform_analysis.h"

#include <fmt/format.h>

#include <algorithm>
#include <random>

#include "host/methods/shared/averaging/sweep_cleaner.h"
#include "protocols/rig/signals.h"

namespace photorig {
namespace {

using Verdict = Finding::Verdict;

// Rows that start further than this share of a step from their times change the stimulus.
constexpr double kMostShift = 0.1;
constexpr double kLargestDrift = 5;  // mV or nA
constexpr double kLargestSizeChange = 0.2;

// A waveform can be long, and be recorded on many inputs. So this keeps single precision, which
// resolves a hundredth of a code, and no scatter until there is one.
class LongAverage {
 public:
  template <class CodeAt>
  void add(std::size_t samples, const CodeAt& code_at) {
    means_.resize(samples);
    if (++n_ > 1) squares_.resize(samples);
    for (std::size_t i = 0; i < samples; ++i) {
      Moments moments = {n_ - 1, means_[i], n_ > 1 ? squares_[i] : 0};
      moments.add(code_at(i));
      means_[i] = static_cast<float>(moments.mean);
      if (n_ > 1) squares_[i] = static_cast<float>(moments.squares);
    }
  }
  std::size_t size() const { return means_.size(); }
  Moments at(std::size_t i) const { return {n_, means_[i], n_ > 1 ? squares_[i] : 0}; }

 private:
  std::int64_t n_ = 0;
  std::vector<float> means_;
  std::vector<float> squares_;
};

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
    const double step_ms = setup().condition(1).at("step_ms");
    const double shift_ms = setup().condition(1).at("worst_shift_ms");
    if (shift_ms <= kMostShift * step_ms) return;
    warn(fmt::format(
        "the file's rows fall between the samples, and begin up to {:.2g} ms from their "
        "times. To play them exactly, make sample_rate_hz a multiple of {:.6g}",
        shift_ms, 1000 / step_ms));
  }

  Outcome add(const Sweep& sweep) override {
    if (!sweep.ok()) return {};
    const std::vector<double> codes = clean_response(sweep);
    response_.add(codes.size(), [&](std::size_t i) { return codes[i]; });
    // One analysis of the monitor is enough.
    const Rig& rig = setup().apparatus.rig;
    if (rig.monitor.volts_per_level && rig.response.channel == 0) {
      monitor_.add(codes.size(),
                   [&](std::size_t i) { return sweep.codes[i * kPairChannels + kMonitorChannel]; });
    }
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

  void write_channel(TableWriter& writer, const Detail& detail, std::size_t channel,
                     const LongAverage& average) const {
    const ChannelScale& scale = setup().apparatus.channel(channel);
    const std::size_t points = std::max<std::size_t>(detail.max_points.value_or(average.size()), 1);
    const std::size_t stride = (average.size() + points - 1) / points;
    for (std::size_t i = 0; i < average.size(); i += stride) {
      const Moments value = average.at(i).scaled(scale.scale, scale.offset);
      writer.row(kAveragesTable,
                 {setup().number, 1, static_cast<int>(channel),
                  setup().apparatus.seconds(static_cast<std::int64_t>(i)) + scale.skew_s,
                  value.mean, value.sd(), value.sem(), value.n, scale.unit});
    }
  }

  void write_results(TableWriter& writer, const Detail& detail) const override {
    write_channel(writer, detail, kResponseChannel, response_);
    if (!detail.max_points) write_channel(writer, detail, kMonitorChannel, monitor_);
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

  LongAverage response_;
  LongAverage monitor_;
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

const Course* waveform_course(const Sweep& sweep) {
  const Epoch& epoch = sweep.epochs.front();
  if (epoch.light.waveform) return &epoch.light;
  const auto found = std::ranges::find_if(
      epoch.others, [](const Course& course) { return course.waveform != nullptr; });
  return found != epoch.others.end() ? &*found : nullptr;
}

std::unique_ptr<Analysis> make_waveform_analysis(AnalysisSetup setup) {
  return std::make_unique<WaveformAnalysis>(std::move(setup));
}

}  // namespace photorig

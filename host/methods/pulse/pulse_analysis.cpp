// The running average of each pulse condition, the transfer function or recovery, and their checks.
#include "host/methods/pulse/pulse_analysis.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <map>
#include <numbers>
#include <set>

#include "host/methods/pulse/pulse_transfer.h"
#include "host/methods/pulse/recovery.h"
#include "host/methods/shared/averaging/condition_averages.h"
#include "host/methods/shared/averaging/cycle_noise.h"
#include "host/methods/shared/averaging/pulse_review.h"
#include "host/methods/shared/averaging/pulse_train.h"
#include "host/methods/shared/averaging/sweep_cleaner.h"
#include "host/quality/run_down.h"

namespace photorig {
namespace {

// Hum is measured at the start of this many sweeps, and then of one in as many.
constexpr std::int64_t kSweepsForHum = 8;
constexpr double kStartForHumS = 0.5;
// By then a sweep that is too short shows, and the cell is worth a new start.
constexpr std::int64_t kSweepsToSpeakEarly = 8;
// Within this time of the light's edges, a spike may be the response.
constexpr double kLockedS = 0.03;
constexpr double kLargestNonlinearity = 0.1;
// Of the gain. A pulse that distorts by less counts as a small signal.
constexpr double kLeastSecondOrder = 0.03;
constexpr double kLargestHumInTrain = 0.02;  // of the peak
// Pick-up rings for about this long after an edge.
constexpr double kRingingS = 0.003;

using Verdict = Finding::Verdict;
using Reviews = std::map<int, PulseReview>;

class PulseAnalysis final : public Analysis {
 public:
  using Analysis::Analysis;

  Outcome add(const Sweep& sweep) override {
    cleaner_.note_start(sweep, setup());
    if (!sweep.ok()) return {};
    const Apparatus& apparatus = setup().apparatus;
    const int number = sweep.condition;
    const double time_s = apparatus.seconds(sweep.first_sample);
    std::vector<double> response = cleaner_.response_of(
        sweep, setup(), [&](const SpikeSpan& spike) { return is_locked(number, spike); });
    averages_.add(number, sweep.codes, static_cast<std::int64_t>(onset()), response, time_s);

    const ChannelScale& scale = apparatus.channel(kResponseChannel);
    for (double& value : response) value = scale.value(value);
    const double baseline = mean_of(baseline_of(response, onset()));
    for (double& value : response) value -= baseline;
    if (has_trains(setup().experiment.settings)) {
      recovery_.add(number, sweep.repeat, response);
    } else {
      transfer_.add(setup(), number, response, time_s);
    }
    PulseShape& shape = shapes_[number];
    shape.add(response, onset(), baseline, time_s);
    level_baselines_[level_of(number)].add(time_s, baseline);
    if (!is_blank(number)) lit_baselines_[level_of(number).first].add(time_s, {&baseline, 1});

    auto look = [this, number, response = std::move(response)] { look_closer(number, response); };
    const bool first = shape.n() == 1;
    if (first) look();
    const Outcome outcome{.precise_enough = !is_blank(number) && is_precise(number, scale)};
    if (!first) do_at_leisure(std::move(look));
    return outcome;
  }

 private:
  using Level = std::pair<double, bool>;  // and whether the shutter is shut

  bool is_blank(int number) const { return setup().condition(number).find("blank_of").has_value(); }
  Level level_of(int number) const {
    return {setup().condition(number).at("mean_level"), is_blank(number)};
  }
  std::size_t samples_in(std::string_view milliseconds) const {
    return static_cast<std::size_t>(
        setup().apparatus.samples(setup().condition(1).at(milliseconds) / 1000));
  }
  std::size_t onset() const { return samples_in("before_ms"); }

  void look_closer(int number, std::span<const double> response) {
    const Apparatus& apparatus = setup().apparatus;
    ++sweeps_;
    if (sweeps_ <= kSweepsForHum || sweeps_ % kSweepsForHum == 0) {
      const auto start = static_cast<std::size_t>(apparatus.samples(kStartForHumS));
      mains_.add(response.first(std::min(start, response.size())), apparatus.rate_hz,
                 hum_lines_in(setup().condition(number)));
    }
    PulseShape& shape = shapes_.at(number);
    shape.ignore_hum(hum_turns());
    // A review takes milliseconds, so the running result makes do with a recent one.
    if (!std::has_single_bit(static_cast<std::uint64_t>(shape.n()))) return;
    running_.insert_or_assign(number, review(number, running_, mains_.mains_hz().has_value()));
    if (!is_blank(number) && shape.n() >= kSweepsToSpeakEarly) speak_early(number);
  }

  std::vector<double> hum_turns() const {
    const double per_sample = mains_.mains_hz().value_or(0) / setup().apparatus.rate_hz;
    const HumLineSet found = mains_.evidence().found();
    std::vector<double> turns;
    for (std::size_t line = 0; line < kHumLines; ++line) {
      if (found[line]) turns.push_back(static_cast<double>(line + 1) * per_sample);
    }
    return turns;
  }

  // Whether it comes with an edge of the light, and may have come in the sweeps before.
  bool is_locked(int number, const SpikeSpan& spike) const {
    const auto follows = [&](std::size_t edge) {
      return spike.after >= edge &&
             setup().apparatus.seconds(static_cast<std::int64_t>(spike.before) -
                                       static_cast<std::int64_t>(edge)) < kLockedS;
    };
    if (std::ranges::none_of(
            pulse_onsets(setup().condition(number), setup().apparatus), [&](std::size_t delay) {
              return follows(onset() + delay) || follows(onset() + delay + samples_in("width_ms"));
            })) {
      return false;
    }
    const SweepAverage* earlier = averages_.response(number);
    if (earlier == nullptr || spike.after >= earlier->size()) return true;
    const double height = earlier->at((spike.before + spike.after) / 2).mean -
                          (earlier->at(spike.before).mean + earlier->at(spike.after).mean) / 2;
    return height / spike.height > 0.3;
  }

  PulseReview review(int number, const Reviews& others, bool seek_hum) const {
    const auto blank = others.find(
        static_cast<int>(setup().condition(number).find("blank_condition").value_or(0)));
    PulseReview made(setup(), number, *averages_.response(number), shapes_.at(number),
                     level_baselines_.at(level_of(number)),
                     blank == others.end() ? nullptr : &blank->second, seek_hum);
    if (made.hum.empty()) return made;
    std::vector<double> hum = made.hum;
    const double baseline = mean_of(baseline_of(hum, onset()));
    for (double& value : hum) value -= baseline;
    made.hum_transform = transfer_.transform(setup(), hum);
    return made;
  }

  Reviews review_all() const {
    Reviews reviews;
    // Blanks have the highest numbers.
    for (auto each = shapes_.rbegin(); each != shapes_.rend(); ++each)
      reviews.emplace(each->first, review(each->first, reviews, true));
    return reviews;
  }

  void speak_early(int number) {
    const PulseReview& own = running_.at(number);
    const Drift& drift = shapes_.at(number).drift();
    for (const Finding& finding : own.findings()) {
      if (finding.check == quality_check::kCutShort) announce(finding);
    }
    if (!is_alarming(drift)) return;
    announce(drift_finding(setup(), number, own.slope, false, drift.baseline));
    announce(run_down_at(level_of(number).first, running_).finding(own.size, number));
  }

  // What slow changes of size add to the error that independent sweeps would have. Every cell has
  // some, so the sweeps need not prove them.
  static double slow_error(const TimeCourse& size, bool runs_down) {
    const double se = runs_down ? size.se_about_line_if_slow : size.se_if_slow;
    const double excess = se * se - size.independent_se * size.independent_se;
    return excess > 0 && size.mean > se ? std::sqrt(excess) / size.mean : 0;
  }

  std::vector<RecoveryRow> recovery_at(double mean_level, const Reviews& reviews) const {
    std::map<int, RecoveryCurves::Intrusions> intrusions;
    for (const auto& [number, review] : reviews) {
      if (!setup().raw) intrusions[number] = {review.hum, review.drift_per_s};
    }
    return recovery_.rows(setup(), mean_level, intrusions);
  }

  bool is_precise(int number, const ChannelScale& scale) {
    if (!setup().experiment.settings.has("precision")) return false;
    // Flashes alone and in pairs end together, so that a change in the cell cancels between them.
    if (has_trains(setup().experiment.settings)) return is_recovery_precise(level_of(number).first);
    const PulseShape& shape = shapes_.at(number);
    const double scatter = averages_.typical_sem(number) * scale.scale / shape.peak();
    return meets_precision(setup(), shape.n(), scatter) &&
           meets_precision(
               setup(), shape.n(),
               std::hypot(scatter,
                          slow_error(shape.size(running_.at(number).response, onset()), false)));
  }

  bool is_recovery_precise(double mean_level) {
    if (precise_levels_.contains(mean_level)) return true;
    const std::vector<RecoveryRow> rows = recovery_at(mean_level, running_);
    if (rows.empty() || !std::ranges::all_of(rows, [&](const RecoveryRow& row) {
          // More repeats would not give these a value.
          const bool hopeless = row.status == "too_fast" || row.status == "cut_short";
          return meets_precision(setup(), row.n, hopeless ? std::optional(0.0) : row.se);
        })) {
      return false;
    }
    precise_levels_.insert(mean_level);
    return true;
  }

  std::vector<int> conditions_at(double mean_level, const Reviews& reviews) const {
    std::vector<int> numbers;
    for (const auto& [number, review] : reviews) {
      if (level_of(number) == Level(mean_level, false)) numbers.push_back(number);
    }
    return numbers;
  }

  // On a background, a loss of sensitivity lowers the baseline too.
  std::optional<double> suspected_loss_per_s(double mean_level, const Reviews& reviews) const {
    const std::vector<TimedMean> bins = lit_baselines_.at(mean_level).of(0);
    if (mean_level == 0 || bins.size() < 2) return std::nullopt;
    std::map<int, PulseTransfer::Spoilers> conditions;
    for (const int number : conditions_at(mean_level, reviews)) conditions[number] = {};
    const CycleCourse course(bins);
    BaselineWitness witness;
    witness.add(course, bins, (bins[1].time_s - bins[0].time_s) / bins[0].count);
    witness.set_scale(steady_gain(transfer_.curve(setup(), conditions)) * mean_level);
    return witness.suspected_loss_per_s();
  }

  RunDown run_down_at(double mean_level, const Reviews& reviews) const {
    std::vector<TimeCourse> sizes;
    for (const int number : conditions_at(mean_level, reviews))
      sizes.push_back(reviews.at(number).size);
    return {sizes, cleaner_.start_s(), suspected_loss_per_s(mean_level, reviews)};
  }

  std::map<double, RunDown> run_downs(const Reviews& reviews) const {
    std::map<double, RunDown> all;
    for (const auto& [level, baselines] : level_baselines_) {
      if (!level.second) all.emplace(level.first, run_down_at(level.first, reviews));
    }
    return all;
  }

  PulseTransfer::Spoilers spoilers_of(int number, const PulseReview& own,
                                      const std::map<double, RunDown>& changes) const {
    if (setup().raw) return {};
    PulseTransfer::Spoilers spoilers{own.hum_transform, own.drift_per_s, own.drift_se};
    if (is_blank(number)) return spoilers;
    spoilers.run_down = &changes.at(level_of(number).first);
    // The course begins at the second sweep, and the average at the first.
    spoilers.size = own.size;
    spoilers.size.middle_s += (shapes_.at(number).first_s() - own.size.middle_s) /
                              static_cast<double>(shapes_.at(number).n());
    spoilers.relative_se = slow_error(own.size, spoilers.run_down->found());
    spoilers.tail = own.tail;
    spoilers.pick_up = own.pick_up;
    return spoilers;
  }

  std::vector<BodeRow> curve_at(double mean_level, const Reviews& reviews,
                                const std::map<double, RunDown>& changes) const {
    std::map<int, PulseTransfer::Spoilers> conditions;
    for (const auto& [number, review] : reviews) {
      if (level_of(number).first != mean_level) continue;
      if (review.cut_short()) return {};
      conditions.emplace(number, spoilers_of(number, review, changes));
    }
    std::vector<BodeRow> rows = transfer_.curve(setup(), conditions);
    if (setup().raw || rows.empty()) return rows;
    const double distorted = std::max(third_order(mean_level, reviews),
                                      second_order(mean_level, reviews, steady_gain(rows)));
    for (BodeRow& row : rows) row.widen_by_share(distorted);
    return rows;
  }

  // Pulses of one sign cannot show their distortion. A response that goes as the light's square
  // root is off by a quarter of the contrast at which steady light would give its peak.
  double second_order(double mean_level, const Reviews& reviews, double gain) const {
    double weights = 0;
    double sum = 0;
    for (const int number : conditions_at(mean_level, reviews)) {
      const double amplitude = setup().condition(number).at("amplitude");
      if (amplitude == 0) continue;
      const double contrast =
          std::min(shapes_.at(number).peak() / std::abs(gain), std::abs(amplitude)) / mean_level;
      weights += amplitude * amplitude;
      sum += amplitude * std::abs(amplitude) * contrast;
    }
    const double share = std::abs(sum) / weights / 4;
    return share > kLeastSecondOrder ? share : 0;
  }

  // Opposite pulses cancel their asymmetry, but not the third order that goes with it. That is
  // about its square.
  double third_order(double mean_level, const Reviews& reviews) const {
    double largest = 0;
    for (const auto& [number, asymmetry] : asymmetries(mean_level, reviews)) {
      if (asymmetry.se)
        largest = std::max(largest, std::pow(asymmetry.value, 2) - std::pow(2 * *asymmetry.se, 2));
    }
    return largest;
  }

  // By the condition of the upward pulse.
  std::multimap<int, Diagnostic> asymmetries(double mean_level, const Reviews& reviews) const {
    const auto amplitude = [&](int number) { return setup().condition(number).at("amplitude"); };
    std::vector<int> numbers = conditions_at(mean_level, reviews);
    std::erase_if(numbers, [&](int number) { return is_train(setup().condition(number)); });
    std::multimap<int, Diagnostic> all;
    for (const int up : numbers) {
      for (const int down : numbers) {
        if (amplitude(up) > 0 && amplitude(down) == -amplitude(up))
          all.emplace(up, PulseShape::asymmetry(shapes_.at(up), shapes_.at(down)));
      }
    }
    return all;
  }

  AverageCorrection correction_of(int number, const PulseReview& own,
                                  const std::map<double, RunDown>& changes) const {
    const PulseTransfer::Spoilers spoilers = spoilers_of(number, own, changes);
    const RunDown::Correction change = spoilers.run_down == nullptr
                                           ? RunDown::Correction()
                                           : spoilers.run_down->correction(spoilers.size);
    const double relative_se = std::hypot(change.relative_se, spoilers.relative_se);
    const bool steady_change = own.drift_per_s != 0 || change.factor != 1;
    if (!steady_change && own.hum.empty() && relative_se == 0 && spoilers.pick_up == 0) return {};
    const double per_code = setup().apparatus.channel(kResponseChannel).scale;
    const double rate_hz = setup().apparatus.rate_hz;
    const double middle = static_cast<double>(std::max<std::size_t>(onset(), 1) - 1) / 2;
    const std::size_t samples = own.response.size();
    AverageCorrection correction{std::vector<double>(samples), std::vector<double>(samples),
                                 steady_change};
    correction.allowance = change.factor == 1 ? relative_se : spoilers.relative_se;
    const std::size_t lit_for =
        samples_in("width_ms") + static_cast<std::size_t>(setup().apparatus.samples(kRingingS));
    std::vector<bool> lit(samples);
    for (const std::size_t delay : pulse_onsets(setup().condition(number), setup().apparatus)) {
      for (std::size_t i = onset() + delay; i < std::min(onset() + delay + lit_for, samples); ++i)
        lit[i] = true;
    }
    for (std::size_t i = 0; i < samples; ++i) {
      const double pick_up = lit[i] ? spoilers.pick_up : 0;
      const double time_s = (static_cast<double>(i) - middle) / rate_hz;
      const double size_se = relative_se * change.factor * own.response[i];
      const double slope_se = own.drift_se * time_s;
      correction.shift[i] = ((change.factor - 1) * own.response[i] - own.drift_per_s * time_s -
                             (own.hum.empty() ? 0 : own.hum[i])) /
                            per_code;
      correction.added_se[i] =
          std::sqrt(size_se * size_se + slope_se * slope_se + pick_up * pick_up) / per_code;
    }
    return correction;
  }

  void write_results(TableWriter& writer, const Detail& detail) const override {
    const Reviews fresh = detail.latest_only ? Reviews() : review_all();
    const Reviews& reviews = detail.latest_only ? running_ : fresh;
    const std::map<double, RunDown> changes = run_downs(reviews);
    averages_.write(writer, detail, setup(),
                    [&](int number) { return correction_of(number, reviews.at(number), changes); });
    for (const auto& [level, run_down] : changes) {
      write_bode(writer, setup(), "pulse", "command", level, curve_at(level, reviews, changes));
      for (const RecoveryRow& row : recovery_at(level, reviews))
        write_recovery(writer, setup(), row);
    }
    if (detail.latest_only) return;
    for (const auto& [number, shape] : shapes_) {
      if (is_blank(number)) continue;
      shape.drift().write(writer, setup(), number);
      for (const auto& [up, asymmetry] : asymmetries(level_of(number).first, reviews)) {
        if (up == number) write_diagnostic(writer, setup(), number, asymmetry);
      }
    }
  }

  // A linear cell's responses are in proportion to their pulses, of either sign.
  Finding linearity(double mean_level, const Reviews& reviews) const {
    const std::vector<int> numbers = conditions_at(mean_level, reviews);
    Finding finding{
        quality_check::kNonlinear,
        numbers[0],
        std::nullopt,
        "",
        Verdict::kOk,
        "one amplitude cannot show it. Pulses of both signs would, and cancel most of it"};
    const auto amplitude = [&](int number) { return setup().condition(number).at("amplitude"); };
    const int largest =
        std::ranges::max(numbers, {}, [&](int number) { return std::abs(amplitude(number)); });
    const std::vector<double>& direction = reviews.at(largest).response;
    const TimeCourse reference = shapes_.at(largest).size(direction, onset());
    for (const int number : numbers) {
      if (number == largest || amplitude(number) == 0) continue;
      const TimeCourse size = shapes_.at(number).size(direction, onset());
      const double ratio = amplitude(largest) / amplitude(number);
      const double difference = ratio * size.mean - reference.mean;
      const double share = std::abs(difference / (ratio * size.mean + reference.mean));
      finding.value = std::max(finding.value.value_or(0), share);
      // Opposite pulses cancel each other's distortion, up to a point.
      const double limit = kLargestNonlinearity * (ratio == -1 ? 2 : 1);
      if (share > limit && beyond_doubt(difference, std::hypot(ratio * size.se, reference.se),
                                        size.freedom + reference.freedom)) {
        finding.verdict = Verdict::kWarning;
      }
      finding.text = finding.warns()
                         ? fmt::format(
                               "at the mean level {:g} the responses are not in proportion "
                               "to the pulses, so the transfer function is not that of "
                               "small signals. Lower the amplitudes",
                               mean_level)
                         : "the responses are about in proportion to the pulses";
    }
    return finding;
  }

  // The flashes alone show how much of it a train's average may keep.
  std::optional<Finding> hum_in_train(int number, const PulseReview& own) const {
    const std::vector<double> lines_hz = hum_lines_in(setup().condition(number));
    double size = 0;
    for (std::size_t line = 0; mains_.mains_hz() && line < kHumLines; ++line) {
      if (std::ranges::count(lines_hz, *mains_.mains_hz() * static_cast<double>(line + 1)) > 0)
        size = std::hypot(size, mains_.evidence().amplitude(line).value_or(0));
    }
    if (size == 0) return std::nullopt;
    Finding finding{
        quality_check::kHum,
        number,
        size / std::numbers::sqrt2,
        setup().apparatus.rig.response.unit + " rms",
        Verdict::kOk,
        "some of it falls in step with the train and stays in, but is small beside the response"};
    if (size > kLargestHumInTrain * largest_of(own.response)) {
      finding.verdict = Verdict::kWarning;
      finding.text = fmt::format(
          "the mains falls in step with flashes {:g} ms apart, so it stays in their average and "
          "recovery. "
          "Change the delay, or shield the preparation",
          setup().condition(number).at("delay_ms"));
    }
    return finding;
  }

  std::vector<Finding> run_checks() const override {
    if (shapes_.empty()) return {};
    const Reviews reviews = review_all();
    // The average may show hum that single sweeps do not, and cancel hum that they do.
    std::optional<double> hum_rms = mains_.evidence().rms();
    for (const auto& [number, review] : reviews) hum_rms = std::max(hum_rms, review.hum_rms);
    std::vector<Finding> findings = {hum_finding(setup(), hum_rms), cleaner_.spike_finding()};
    const std::map<double, RunDown> changes = run_downs(reviews);
    for (const auto& [level, run_down] : changes) {
      const std::vector<int> numbers = conditions_at(level, reviews);
      for (const int number : numbers) {
        const PulseReview& own = reviews.at(number);
        findings.push_back(drift_finding(setup(), number, own.slope, own.drift_per_s != 0,
                                         shapes_.at(number).drift().baseline));
        findings.push_back(run_down.finding(own.size, number));
        if (const std::optional<Finding> hum = hum_in_train(number, own)) findings.push_back(*hum);
        for (Finding finding : own.findings()) {
          // Raw results have their blanks subtracted too.
          if (setup().raw && !finding.warns()) finding.verdict = Verdict::kOk;
          findings.push_back(std::move(finding));
        }
      }
      std::vector<BodeRow> rows = curve_at(level, reviews, changes);
      if (rows.empty()) continue;
      findings.push_back(linearity(level, reviews));
      findings.push_back(phase_finding(std::move(rows), numbers[0]));
    }
    return findings;
  }

  SweepCleaner cleaner_;
  MainsWatch mains_;
  std::int64_t sweeps_ = 0;
  ConditionAverages averages_;
  PulseTransfer transfer_;
  RecoveryCurves recovery_;
  std::set<double> precise_levels_;
  std::map<int, PulseShape> shapes_;
  std::map<Level, Trend> level_baselines_;
  std::map<double, SweepSeries> lit_baselines_;  // by mean level
  Reviews running_;
};

}  // namespace

std::unique_ptr<Analysis> make_pulse_analysis(AnalysisSetup setup) {
  return std::make_unique<PulseAnalysis>(std::move(setup));
}

}  // namespace photorig

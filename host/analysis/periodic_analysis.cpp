#include "host/analysis/periodic_analysis.h"

#include <algorithm>
#include <numbers>

namespace photorig {
namespace {

// Slow noise cannot show in fewer.
constexpr std::int64_t kFewestSweepsToStop = 10;
// Fewer cycles than this scatter too erratically to give their error alone.
constexpr std::int64_t kFewCycles = 10;
// While no hum is found, it is sought in this many sweeps of a condition, and then once in as many.
constexpr std::int64_t kSweepsForHum = 8;
constexpr std::int64_t kSweepsBetweenAlarms = 16;
// No cell answers by more, in mV. What does is a test of the wiring.
constexpr double kLargestCellResponse = 250;

bool is_lit(const Tone& tone) { return tone.light.has_value(); }

// At each bin, from its neighbours. Whole cycles hold none of the response.
std::vector<double> slopes_of(std::span<const TimedMean> baselines, double otherwise) {
  std::vector<double> slopes(baselines.size(), otherwise);
  for (std::size_t i = 0; i < slopes.size(); ++i) {
    const TimedMean& before = baselines[i == 0 ? 0 : i - 1];
    const TimedMean& after = baselines[std::min(i + 1, slopes.size() - 1)];
    if (after.time_s > before.time_s)
      slopes[i] = (after.value - before.value) / (after.time_s - before.time_s);
  }
  return slopes;
}

// A cell's gain falls ever more steeply. Pick-up does not fall, and has no lag.
std::optional<double> floor_of(std::vector<BodeRow> rows, double mean_level) {
  constexpr double kLeastStep = 1.2;
  constexpr double kSteep = -1.5;
  constexpr double kQuickHz = 10;
  std::erase_if(rows, [](const BodeRow& row) { return !row.is_clear(); });
  std::ranges::sort(rows, {}, [](const BodeRow& row) { return row.point.frequency_hz; });
  if (rows.size() < 2) return std::nullopt;
  const auto gain = [](const BodeRow& row) { return std::abs(row.point.response); };
  const auto off_axis_deg = [](const BodeRow& row) {
    return degrees(std::atan(std::abs(row.point.response.imag() / row.point.response.real())));
  };
  double steepest = 0;
  double slope = 0;
  double doubt = 0;
  const BodeRow* from = rows.data();
  for (const BodeRow& to : rows) {
    const double step = to.point.frequency_hz / from->point.frequency_hz;
    if (step < kLeastStep) continue;
    steepest = std::min(steepest, slope + doubt);
    slope = std::log(gain(to) / gain(*from)) / std::log(step);
    doubt = 2 / std::log(step) *
            std::hypot(to.gain_se.value_or(0) / gain(to), from->gain_se.value_or(0) / gain(*from));
    from = &to;
  }
  const BodeRow& last = rows.back();
  const BodeRow& before = rows[rows.size() - 2];
  const bool flattens =
      steepest < kSteep && slope - doubt > steepest / 2 && off_axis_deg(last) < 45;
  const bool lacks_lag =
      before.point.frequency_hz >= kQuickHz && slope > -0.3 &&
      std::ranges::all_of(rows, [&](const BodeRow& row) { return off_axis_deg(row) < 15; });
  if (!(flattens || lacks_lag) || gain(last) * mean_level > kLargestCellResponse)
    return std::nullopt;
  return gain(last);
}

}  // namespace

PeriodicAnalysis::PeriodicAnalysis(AnalysisSetup setup, std::string method, std::string reference)
    : Analysis(std::move(setup)), method_(std::move(method)), reference_(std::move(reference)) {}

Outcome PeriodicAnalysis::add(const Sweep& sweep) {
  cleaner_.note_start(sweep, setup());
  if (!sweep.ok()) return {};
  if (latest_ != 0 && latest_ != sweep.condition) cycles_.at(latest_).settled = estimate(latest_);
  latest_ = sweep.condition;
  Cycles& cycles = cycles_.at(sweep.condition);
  cycles.settled.reset();
  ++cycles.sweeps;
  cycles.sweep_s = std::max(cycles.sweep_s, setup().apparatus.seconds(sweep.samples));
  std::vector<double> response = cleaner_.response_of(sweep, setup());
  keep_hum_out(sweep, response);
  add_cycles(sweep, response);
  if (is_blank(sweep.condition) || cycles.n() == 0) return {};
  if (cycles.sweeps % kSweepsBetweenAlarms == 0 && is_alarming(cycles.drift)) {
    const Curve curve = curve_of(sweep.condition);
    const Estimates& own = curve.conditions.at(sweep.condition);
    announce(drift_finding(setup(), sweep.condition, own.slope, false, cycles.drift.baseline));
    announce(curve.run_down->finding(own.size, sweep.condition));
  }
  return {.precise_enough = is_precise(sweep.condition)};
}

void PeriodicAnalysis::keep_hum_out(const Sweep& sweep, std::span<double> response) {
  const Cycles& cycles = cycles_.at(sweep.condition);
  const double rate_hz = setup().apparatus.rate_hz;
  // A condition's last sweep may be too short by itself, and is then fitted with the one before.
  std::vector<double> record = std::exchange(previous_, {});
  if (sweep.first_sample != previous_end_ || cycles.sweeps == 1 ||
      response.size() + 1 >= record.size())
    record.clear();
  if (static_cast<double>(response.size()) < rate_hz)
    previous_.assign(response.begin(), response.end());
  previous_end_ = sweep.first_sample + sweep.samples;
  if (cycles.sweeps > kSweepsForHum && cycles.sweeps % kSweepsForHum != 0 && !mains_.mains_hz())
    return;
  record.insert(record.end(), response.begin(), response.end());
  const std::vector<double> taken = taken_hz(sweep.condition);
  const auto without_response = [&] {
    std::vector<double> rest = record;
    for (const double frequency_hz : taken) {
      // The fit of the hum is blind to what is much slower than the mains.
      if (frequency_hz > kMainsHz[0] / 50) subtract_sinusoid(rest, frequency_hz / rate_hz);
    }
    return rest;
  };
  const std::optional<HumFit> hum = mains_.add(without_response(), rate_hz, taken);
  if (!hum || setup().raw) return;
  const HumLineSet lines = mains_.evidence().found();
  hum->subtract(record, lines);
  // A sinusoid near the mains took part of the hum with it, which a second fit finds.
  if (taken.back() > kMainsHz[0] / 2) {
    HumFit(without_response(), rate_hz, mains_.mains_hz().value_or(kMainsHz[0]), taken)
        .subtract(record, lines);
  }
  std::ranges::copy(std::span(record).last(response.size()), response.begin());
}

// A sinusoid's harmonics are few and may be strong. A multisine's empty bins are many and weak.
std::vector<double> PeriodicAnalysis::taken_hz(int number) const {
  const std::vector<Tone>& tones = cycles_.at(number).tones;
  const bool single = method_ == "sine";
  std::vector<double> taken;
  for (const Tone& tone : tones) {
    if (single || is_lit(tone)) taken.push_back(tone.frequency_hz);
  }
  return taken;
}

void PeriodicAnalysis::add_cycle(const Sweep& sweep, std::span<const double> response,
                                 std::size_t start, std::size_t length, double baseline,
                                 std::span<const Phasor> phasors) {
  Cycles& cycles = cycles_.at(sweep.condition);
  const double time_s =
      setup().apparatus.seconds(sweep.first_sample + static_cast<std::int64_t>(start));
  averages_.add(sweep.condition,
                std::span(sweep.codes).subspan(start * kChannels, length * kChannels), 0,
                response.subspan(start, length), time_s);
  std::vector<double> values = {baseline};
  double size = 0;
  for (std::size_t i = 0; i < phasors.size(); ++i) {
    cycles.phasors[i].add(phasors[i]);
    if (!is_lit(cycles.tones[i])) continue;
    values.insert(values.end(), {phasors[i].real(), phasors[i].imag()});
    size += std::norm(phasors[i]);
  }
  cycles.series.add(time_s + 0.5 / setup().condition(sweep.condition).at("frequency_hz"), values);
  cycles.drift.baseline.add(time_s, baseline);
  cycles.drift.size.add(time_s, std::sqrt(size));
}

// One cycle cannot tell drift from its response, but the others at its mean level can.
std::optional<double> PeriodicAnalysis::borrowed_slope(int number) const {
  std::vector<TimedMean> nearby;
  for (const int other : {number - 1, number, number + 1}) {
    const auto found = cycles_.find(other);
    if (found == cycles_.end() || found->second.n() == 0 || is_blank(other) != is_blank(number) ||
        setup().condition(other).at("mean_level") != setup().condition(number).at("mean_level")) {
      continue;
    }
    const std::vector<TimedMean> baselines = found->second.series.of(0);
    nearby.push_back(other < number ? baselines.back() : baselines.front());
  }
  if (nearby.size() < 2 || nearby.back().time_s == nearby[0].time_s) return std::nullopt;
  return (nearby.back().value - nearby[0].value) / (nearby.back().time_s - nearby[0].time_s);
}

// Raw results keep every digit of the first release's. It took out one slope, from three cycles on,
// and for a sinusoid did so after allowing for the output's hold.
double PeriodicAnalysis::raw_slope(int number) const {
  const double per_sample =
      setup().condition(number).at("frequency_hz") / setup().apparatus.rate_hz;
  return cycles_.at(number).drift.baseline.slope() *
         (method_ == "sine" ? hold_gain(per_sample) : 1);
}

PeriodicAnalysis::Estimates PeriodicAnalysis::estimate(int number) const {
  const Cycles& cycles = cycles_.at(number);
  Estimates estimates;
  const std::vector<TimedMean> baselines = cycles.series.of(0);
  if (cycles.n() == 1) estimates.slope = borrowed_slope(number);
  std::vector<double> slopes = slopes_of(baselines, estimates.slope.value_or(0));
  const auto n = static_cast<double>(cycles.n());
  if (cycles.n() > 1) {
    double slope = 0;
    for (std::size_t i = 0; i < slopes.size(); ++i) slope += slopes[i] * baselines[i].count / n;
    estimates.slope = slope;
  }
  if (setup().raw) std::ranges::fill(slopes, raw_slope(number));

  std::vector<TimedMean> sizes = baselines;
  for (TimedMean& size : sizes) size.value = 0;
  for (std::size_t index = 0; index < cycles.tones.size(); ++index) {
    if (!is_lit(cycles.tones[index])) continue;
    std::vector<TimedMean> along = cycles.series.of(1 + 2 * estimates.tones.size());
    std::vector<TimedMean> across = cycles.series.of(2 + 2 * estimates.tones.size());
    std::vector<Phasor> phasors;
    Phasor mean;
    for (std::size_t i = 0; i < along.size(); ++i) {
      phasors.push_back(Phasor(along[i].value, across[i].value) -
                        drift_bias(slopes[i], cycles.tones[index].frequency_hz));
      mean += phasors[i] * along[i].count / n;
    }
    const Phasor back = std::polar(1.0, -std::arg(mean));
    for (std::size_t i = 0; i < along.size(); ++i) {
      along[i].value = (phasors[i] * back).real();
      across[i].value = (phasors[i] * back).imag();
      sizes[i].value += along[i].value * std::abs(mean);
    }
    ToneResponse& tone =
        estimates.tones.emplace_back(ToneResponse{index, mean, Course(along), Course(across)});
    if (cycles.n() < 2 || cycles.n() >= kFewCycles) continue;
    // The tones next to it see the same noise, unless it is one that grows at low frequencies.
    Moments variances;
    const std::size_t from = std::min(index - std::min<std::size_t>(index, 1), cycles.tones.size());
    for (std::size_t near = from; near < std::min(from + 3, cycles.tones.size()); ++near) {
      if (near != index && is_lit(cycles.tones[near])) continue;
      variances.add(
          std::pow(near == index ? tone.across.se : *cycles.phasors[near].across_se(), 2));
      if (near != index) variances.add(std::pow(*cycles.phasors[near].size_se(), 2));
    }
    // Two cycles have the same slope, so its error is not in their scatter.
    tone.least_se = std::sqrt(variances.mean * (1 + 0.4 / n));
  }
  estimates.size = Course(sizes);
  estimates.baseline_odds = std::max(Course(baselines).odds_about_line, 0.5);
  return estimates;
}

PeriodicAnalysis::Estimates PeriodicAnalysis::estimates_of(int number) const {
  const Cycles& cycles = cycles_.at(number);
  return cycles.settled && cycles.n() > 1 ? *cycles.settled : estimate(number);
}

std::optional<int> PeriodicAnalysis::blank_of(int number) const {
  const auto found =
      cycles_.find(static_cast<int>(setup().condition(number).find("blank_condition").value_or(0)));
  if (found == cycles_.end() || found->second.n() == 0) return std::nullopt;
  return found->first;
}

PeriodicAnalysis::Curve PeriodicAnalysis::curve_of(int number) const {
  const Condition& own = setup().condition(number);
  Curve curve;
  std::vector<Course> sizes;
  for (const auto& [other, cycles] : cycles_) {
    const Condition& condition = setup().condition(other);
    if (cycles.n() == 0 || is_blank(other) || condition.at("mean_level") != own.at("mean_level") ||
        condition.at("modulation") != own.at("modulation")) {
      continue;
    }
    sizes.push_back(curve.conditions.emplace(other, estimates_of(other)).first->second.size);
  }
  curve.run_down.emplace(sizes, cleaner_.start_s());
  for (const auto& [other, estimates] : curve.conditions) {
    for (std::size_t tone = 0; tone < estimates.tones.size(); ++tone)
      curve.rows.push_back(row_of(curve, other, tone));
  }
  curve.pick_up = floor_of(curve.rows, own.at("mean_level"));
  for (BodeRow& row : curve.rows) row.widen(curve.pick_up.value_or(0) / std::numbers::sqrt2);
  return curve;
}

std::vector<PeriodicAnalysis::Curve> PeriodicAnalysis::curves() const {
  std::map<std::pair<double, double>, int> firsts;
  for (const auto& [number, cycles] : cycles_) {
    const Condition& condition = setup().condition(number);
    if (cycles.n() > 0 && !is_blank(number))
      firsts.try_emplace({condition.at("mean_level"), condition.at("modulation")}, number);
  }
  std::vector<Curve> all;
  all.reserve(firsts.size());
  for (const auto& [stimulus, number] : firsts) all.push_back(curve_of(number));
  return all;
}

BodeRow PeriodicAnalysis::row_of(const Curve& curve, int number, std::size_t which) const {
  const Cycles& cycles = cycles_.at(number);
  const Estimates& estimates = curve.conditions.at(number);
  const ToneResponse& response = estimates.tones[which];
  const Tone& tone = cycles.tones[response.index];
  const bool runs_down = curve.run_down->found() && !setup().raw;
  // Slow noise that each frequency only hints at may be plain in all of them together. Stopping
  // early picks the runs that happen to look quiet, so then the baseline is heard too: a gain that
  // wanders moves it, and shows better there.
  const bool may_stop = setup().experiment.settings.has("precision");
  double along_odds = 1;
  double across_odds = 1;
  for (const auto& [other, its] : curve.conditions) {
    if (may_stop) along_odds *= its.baseline_odds;
    if (other == number) continue;
    along_odds *= its.tones[which].along.odds;
    across_odds *= its.tones[which].across.odds;
  }
  double along_se = std::max(runs_down && cycles.n() > 3 ? response.along.se_about_line
                                                         : response.along.se_given(along_odds),
                             response.least_se);
  const double across_se = std::max(response.across.se_given(across_odds), response.least_se);

  // A gain that wanders does so at every frequency, though a short run of cycles cannot show it.
  const double duration_s =
      static_cast<double>(cycles.n()) / setup().condition(number).at("frequency_hz");
  std::optional<double> wandering;
  for (const auto& [other, its] : curve.conditions) {
    const ToneResponse& seen = its.tones[0];
    const double excess =
        seen.along.slow_variance(duration_s) - seen.across.slow_variance(duration_s);
    if (other != number && excess > 0 && its.size.time_variance > estimates.size.time_variance)
      wandering = std::min(wandering.value_or(HUGE_VAL), excess / std::norm(seen.mean));
  }
  if (wandering) {
    along_se =
        std::max(along_se, std::hypot(across_se, std::sqrt(*wandering) * std::abs(response.mean)));
  }

  Phasor mean = response.mean;
  double disturbance = hum_leak(number, tone.frequency_hz).size / std::numbers::sqrt2;
  if (const std::optional<int> blank = blank_of(number)) {
    const ToneResponse artefact = estimates_of(*blank).tones.at(which);
    mean -= artefact.mean;
    // A single blank cycle is taken to be as noisy as one in the light.
    const double se = cycles_.at(*blank).n() > 1
                          ? std::max({artefact.along.se, artefact.across.se, artefact.least_se})
                          : across_se * std::sqrt(static_cast<double>(cycles.n()));
    disturbance =
        std::hypot(disturbance, se, hum_leak(*blank, tone.frequency_hz).size / std::numbers::sqrt2);
  }
  const RunDown::Correction change =
      runs_down ? curve.run_down->correction(estimates.size) : RunDown::Correction();
  const PhasorAverage* seen = light_seen(number);
  const bool by_monitor = seen != nullptr && reference_ == "monitor";
  const Phasor per_light = change.factor / (by_monitor ? *tone.light * seen->mean() : *tone.light);
  BodeRow row{.point = {tone.frequency_hz, mean * per_light}, .n = cycles.n(), .condition = number};
  if (seen != nullptr) row.light = seen->mean();
  if (cycles.n() < 2) return row;
  const double gain = std::abs(row.point.response);
  row.gain_se = std::hypot(along_se * std::abs(per_light), gain * change.relative_se,
                           by_monitor ? gain * *seen->size_se() / std::abs(seen->mean()) : 0);
  row.phase_se_deg = std::min(
      std::hypot(degrees(across_se / std::abs(mean)), by_monitor ? *seen->angle_se_deg() : 0),
      180.0);
  row.widen(disturbance * std::abs(per_light));
  return row;
}

// Leaving run-down aside, which more cycles would only make worse.
bool PeriodicAnalysis::is_precise(int number) const {
  const Cycles& cycles = cycles_.at(number);
  const auto meets = [&](std::optional<double> relative_se) {
    return meets_precision(setup(), cycles.n(), relative_se);
  };
  if (cycles.sweeps < kFewestSweepsToStop) return false;
  for (std::size_t i = 0; i < cycles.tones.size(); ++i) {
    if (is_lit(cycles.tones[i]) && !meets(cycles.phasors[i].relative_se())) return false;
  }
  Curve curve = curve_of(number);
  curve.run_down.emplace(std::span<const Course>(), 0);
  for (std::size_t tone = 0; tone < curve.conditions.at(number).tones.size(); ++tone) {
    const BodeRow row = row_of(curve, number, tone);
    if (!meets(
            std::max(*row.gain_se / std::abs(row.point.response), *row.phase_se_deg / degrees(1))))
      return false;
  }
  return true;
}

std::vector<Diagnostic> PeriodicAnalysis::distortion(int number, const Estimates& estimates) const {
  const Cycles& cycles = cycles_.at(number);
  double largest = 0;
  for (const ToneResponse& tone : estimates.tones) largest = std::max(largest, std::abs(tone.mean));
  const double slope = setup().raw ? raw_slope(number) : estimates.slope.value_or(0);
  std::vector<Diagnostic> all;
  for (std::size_t i = 0; i < cycles.tones.size(); ++i) {
    const Tone& tone = cycles.tones[i];
    if (is_lit(tone)) continue;
    Diagnostic& each = all.emplace_back(name_distortion(i, tone));
    each.value =
        std::abs(cycles.phasors[i].mean() - drift_bias(slope, tone.frequency_hz)) / largest;
    if (const std::optional<double> se = cycles.phasors[i].size_se())
      each.se = std::hypot(*se, hum_leak(number, tone.frequency_hz).size) / largest;
  }
  return all;
}

AverageCorrection PeriodicAnalysis::correction_of(int number, std::span<const Curve> curves) const {
  const SweepAverage& average = *averages_.response(number);
  const auto curve = std::ranges::find_if(
      curves, [&](const Curve& each) { return each.conditions.contains(number); });
  const Estimates estimates =
      curve == curves.end() ? estimates_of(number) : curve->conditions.at(number);
  const RunDown::Correction change =
      curve == curves.end() ? RunDown::Correction() : curve->run_down->correction(estimates.size);
  const Cycles& cycles = cycles_.at(number);
  const bool drifts = cycles.n() < 3 || cycles.drift.baseline.plain_slope();
  if (!drifts && change.factor == 1) return {};
  const double per_sample = (drifts ? estimates.slope.value_or(0) : 0) / setup().apparatus.rate_hz /
                            setup().apparatus.channel(kResponseChannel).scale;
  Moments level;
  for (std::size_t i = 0; i < average.size(); ++i) level.add(average.at(i).mean);
  AverageCorrection correction{.steady_change = true};
  for (std::size_t i = 0; i < average.size(); ++i) {
    const double departure = average.at(i).mean - level.mean;
    const double slid =
        per_sample * (static_cast<double>(i) - static_cast<double>(level.n - 1) / 2);
    const double restored = change.factor * (departure - slid);
    correction.shift.push_back(restored - departure);
    correction.added_se.push_back(change.relative_se * restored);
  }
  return correction;
}

void PeriodicAnalysis::write_results(TableWriter& writer, const Detail& detail) const {
  const std::vector<Curve> all = curves();
  averages_.write(writer, detail, setup(), [&](int number) { return correction_of(number, all); });
  for (const Curve& curve : all) {
    write_bode(writer, setup(), method_, reference_,
               setup().condition(curve.conditions.begin()->first).at("mean_level"), curve.rows);
  }
  if (detail.latest_only) return;
  for (const auto& [number, cycles] : cycles_) {
    if (cycles.n() == 0 || is_blank(number)) continue;
    for (const Diagnostic& each : distortion(number, estimates_of(number)))
      write_diagnostic(writer, setup(), number, each);
    cycles.drift.write(writer, setup(), number);
  }
}

}  // namespace photorig

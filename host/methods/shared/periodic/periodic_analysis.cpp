#include "host/methods/shared/periodic/periodic_analysis.h"

#include <algorithm>

namespace photorig {
namespace {

// Slow noise cannot show in fewer.
constexpr std::int64_t kFewestSweepsToStop = 10;
// Fewer cycles than this scatter too erratically to give their error alone.
constexpr std::int64_t kFewCycles = 10;
// While no hum is found, it is sought in this many sweeps of a condition, and then once in as many.
constexpr std::int64_t kSweepsForHum = 8;
constexpr std::int64_t kSweepsBetweenAlarms = 16;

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
                std::span(sweep.codes).subspan(start * kPairChannels, length * kPairChannels), 0,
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
  const std::vector<TimedMean>& baselines = estimates.baselines = cycles.series.of(0);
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
        estimates.tones.emplace_back(ToneResponse{ToneNoise(mean, along, across), index});
    if (cycles.n() < 2 || cycles.n() >= kFewCycles) continue;
    Moments variances;
    const std::size_t from = index - std::min<std::size_t>(index, 1);
    for (std::size_t near = from; near < std::min(from + 3, cycles.tones.size()); ++near) {
      if (is_lit(cycles.tones[near])) continue;
      variances.add(std::pow(*cycles.phasors[near].across_se(), 2));
      variances.add(std::pow(*cycles.phasors[near].size_se(), 2));
    }
    tone.borrow(variances.mean, static_cast<double>(variances.n) * (n - 1));
  }
  estimates.size = TimeCourse(sizes);
  estimates.baseline = CycleCourse(baselines);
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

// Leaving aside run-down, pick-up, the blanks' error and distortion, which more cycles do not
// lessen.
bool PeriodicAnalysis::is_precise(int number) const {
  const Cycles& cycles = cycles_.at(number);
  const auto meets = [&](std::optional<double> relative_se) {
    return meets_precision(setup(), cycles.n(), relative_se);
  };
  if (cycles.sweeps < kFewestSweepsToStop) return false;
  for (std::size_t i = 0; i < cycles.tones.size(); ++i) {
    if (is_lit(cycles.tones[i]) && !meets(cycles.phasors[i].relative_se())) return false;
  }
  Curve curve;
  const BaselineWitness witness = measure(curve, number);
  const Estimates& own = curve.conditions.at(number);
  for (std::size_t tone = 0; tone < own.tones.size(); ++tone) {
    const BodeRow row = row_of(number, own, tone, witness);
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
    const HumLeak leak = hum_leak(number, tone.frequency_hz);
    if (const std::optional<double> se = cycles.phasors[i].size_se())
      each.se = std::hypot(*se, leak.size + leak.hidden) / largest;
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
  if (!drifts && change.factor == 1 && change.relative_se == 0) return {};
  const double per_sample = (drifts ? estimates.slope.value_or(0) : 0) / setup().apparatus.rate_hz /
                            setup().apparatus.channel(kResponseChannel).scale;
  Moments level;
  for (std::size_t i = 0; i < average.size(); ++i) level.add(average.at(i).mean);
  AverageCorrection correction{.steady_change = drifts || change.factor != 1};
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
  for (const Curve& curve : all) write_more(writer, curve.rows);
  for (const auto& [number, cycles] : cycles_) {
    if (cycles.n() == 0 || is_blank(number)) continue;
    for (const Diagnostic& each : distortion(number, estimates_of(number)))
      write_diagnostic(writer, setup(), number, each);
    cycles.drift.write(writer, setup(), number);
  }
}

}  // namespace photorig

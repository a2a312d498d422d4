// From the phasors of one mean level and modulation to its rows of bode.csv, with their errors.
#include <algorithm>
#include <numbers>

#include "host/methods/shared/periodic/periodic_analysis.h"
#include "protocols/rig/signals.h"

namespace photorig {
namespace {

// No cell answers by more, in mV or nA. What does is a test of the wiring.
constexpr double kLargestCellResponse = 250;
// Not even an adapted cell's gain loses a smaller share of its sensitivity's loss, in the mean over
// a curve.
constexpr double kLeastShareOfLoss = 0.2;

// A cell's gain falls ever more steeply. Pick-up does not fall, and has no lag.
std::optional<double> floor_of(std::vector<BodeRow> rows, double mean_level,
                               std::string_view unit) {
  constexpr double kLeastStep = 1.15;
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
      steepest < kSteep && slope - doubt > 0.65 * steepest && off_axis_deg(last) < 45;
  // On its flank a cell's phase turns quickly, unless the gain falls by a stage for each 90
  // degrees.
  const double largest = gain(std::ranges::max(rows, {}, gain));
  const double real = last.point.response.real();
  const bool stalls = from == &last && gain(before) < largest / 2 && gain(last) < largest / 3 &&
                      gain(rows[0]) > gain(last) && off_axis_deg(last) < 30 &&
                      off_axis_deg(before) < 30 && real * before.point.response.real() > 0 &&
                      slope - doubt > (real > 0 ? -2.6 : kSteep);
  const bool lacks_lag =
      before.point.frequency_hz >= kQuickHz && slope > -0.3 &&
      std::ranges::all_of(rows, [&](const BodeRow& row) { return off_axis_deg(row) < 15; });
  if (!(flattens || stalls || lacks_lag) ||
      gain(last) * mean_level * unit_size(unit) > kLargestCellResponse)
    return std::nullopt;
  return gain(last);
}

// Each row's gain, over the largest up to its frequency.
std::vector<double> shares_passed(std::span<const BodeRow> rows) {
  std::vector<double> shares;
  shares.reserve(rows.size());
  for (const BodeRow& row : rows) {
    const double gain = std::abs(row.point.response);
    double largest = gain;
    for (const BodeRow& other : rows) {
      if (other.point.frequency_hz < row.point.frequency_hz && other.is_clear())
        largest = std::max(largest, std::abs(other.point.response));
    }
    shares.push_back(largest > 0 ? gain / largest : 1);
  }
  return shares;
}

}  // namespace

double PeriodicAnalysis::duration_s(int number) const {
  return static_cast<double>(cycles_.at(number).n()) / setup().condition(number).at("frequency_hz");
}

Phasor PeriodicAnalysis::light_at(int number, std::size_t index) const {
  const Phasor commanded = *cycles_.at(number).tones[index].light;
  const PhasorAverage* seen = light_seen(number);
  return seen != nullptr && reference_ == "monitor" ? commanded * seen->mean() : commanded;
}

// As a gain. 0 without blanks.
double PeriodicAnalysis::blank_error(int number, const Estimates& estimates,
                                     std::size_t which) const {
  const std::optional<int> blank = blank_of(number);
  if (!blank) return 0;
  const Cycles& cycles = cycles_.at(number);
  const ToneResponse& response = estimates.tones[which];
  const ToneNoise::Errors own = estimates_of(*blank).tones.at(which).added();
  // A single blank cycle is taken to be as noisy as one in the light.
  const double se = cycles_.at(*blank).n() > 1
                        ? std::max(own.along, own.across)
                        : response.added().across * std::sqrt(static_cast<double>(cycles.n()));
  const HumLeak hum = hum_leak(*blank, cycles.tones[response.index].frequency_hz);
  return std::hypot(se, hum.size / std::numbers::sqrt2) /
         std::abs(light_at(number, response.index));
}

BodeRow PeriodicAnalysis::row_of(int number, const Estimates& estimates, std::size_t which,
                                 const BaselineWitness& witness) const {
  const Cycles& cycles = cycles_.at(number);
  const ToneResponse& response = estimates.tones[which];
  const Tone& tone = cycles.tones[response.index];
  // Stopping early picks the runs in which the wander happened to look small. So it is then taken
  // to have averaged out over only half the time.
  const double averaged_s =
      duration_s(number) / (setup().experiment.settings.has("precision") ? 2 : 1);
  const ToneNoise::Errors errors = response.with_wander(estimates.baseline, witness, averaged_s);
  Phasor mean = response.mean;
  if (const std::optional<int> blank = blank_of(number))
    mean -= estimates_of(*blank).tones.at(which).mean;
  const PhasorAverage* seen = light_seen(number);
  const bool by_monitor = seen != nullptr && reference_ == "monitor";
  const Phasor per_light = 1.0 / light_at(number, response.index);
  BodeRow row{.point = {tone.frequency_hz, mean * per_light}, .n = cycles.n(), .condition = number};
  if (seen != nullptr) row.light = seen->mean();
  if (cycles.n() < 2) return row;
  const double gain = std::abs(row.point.response);
  row.gain_se = std::hypot(errors.along * std::abs(per_light),
                           by_monitor ? gain * *seen->size_se() / std::abs(seen->mean()) : 0);
  row.phase_se_deg = std::min(
      std::hypot(degrees(errors.across / std::abs(mean)), by_monitor ? *seen->angle_se_deg() : 0),
      180.0);
  row.widen(hum_leak(number, tone.frequency_hz).size / std::numbers::sqrt2 * std::abs(per_light));
  return row;
}

// Fills in the conditions of that condition's curve, and their rows as the cell was when each was
// measured. The result refers to `curve`.
BaselineWitness PeriodicAnalysis::measure(Curve& curve, int number) const {
  const Condition& own = setup().condition(number);
  BaselineWitness witness;
  for (const auto& [other, cycles] : cycles_) {
    const Condition& condition = setup().condition(other);
    if (cycles.n() == 0 || is_blank(other) || condition.at("mean_level") != own.at("mean_level") ||
        condition.at("modulation") != own.at("modulation")) {
      continue;
    }
    const Estimates& estimates = curve.conditions.emplace(other, estimates_of(other)).first->second;
    witness.add(estimates.baseline, estimates.baselines, 1 / condition.at("frequency_hz"));
  }
  const auto rows = [&] {
    std::vector<BodeRow> all;
    for (const auto& [other, estimates] : curve.conditions) {
      for (std::size_t tone = 0; tone < estimates.tones.size(); ++tone) {
        all.push_back(row_of(other, estimates, tone, witness));
        all.back().widen(blank_error(other, estimates, tone));
      }
    }
    return all;
  };
  witness.set_scale(steady_gain(rows()) * own.at("mean_level"));
  curve.rows = rows();
  return witness;
}

// A baseline also sinks when the electrode drifts. That is the cause if the gains hold steady,
// which even two long cycles can show.
double PeriodicAnalysis::suspected_loss_per_s(const Curve& curve,
                                              const BaselineWitness& witness) const {
  double weights = 0;
  double sum = 0;
  for (const auto& [number, estimates] : curve.conditions) {
    for (const ToneResponse& tone : estimates.tones) {
      const double weight =
          tone.along.time_variance * std::pow(tone.along.mean / tone.added().along, 2);
      if (!(weight > 0) || !std::isfinite(weight)) continue;
      weights += weight;
      sum -= weight * tone.along.slope / tone.along.mean;
    }
  }
  const double loss = witness.suspected_loss_per_s();
  return weights > 0 && sum / weights + 3 / std::sqrt(weights) < kLeastShareOfLoss * loss ? 0
                                                                                          : loss;
}

PeriodicAnalysis::Curve PeriodicAnalysis::curve_of(int number) const {
  Curve curve;
  const BaselineWitness witness = measure(curve, number);
  std::vector<TimeCourse> sizes;
  sizes.reserve(curve.conditions.size());
  for (const auto& [other, estimates] : curve.conditions) sizes.push_back(estimates.size);
  curve.run_down.emplace(sizes, cleaner_.start_s(), suspected_loss_per_s(curve, witness));
  curve.pick_up = floor_of(curve.rows, setup().condition(number).at("mean_level"),
                           setup().apparatus.channel(kResponseChannel).unit);
  const double distorted = distortion_in_gain(curve);
  const std::vector<double> shares = shares_passed(curve.rows);
  auto passed = shares.begin();
  auto row = curve.rows.begin();
  for (const auto& [other, estimates] : curve.conditions) {
    for (const ToneResponse& tone : estimates.tones) {
      const auto rate_of = [&](const TimeCourse& part) {
        return RunDown::rate_of(part, tone.along.mean).value_or(RunDown::Rate());
      };
      if (curve.pick_up) row->widen(*curve.pick_up / std::numbers::sqrt2);
      if (!setup().raw) {
        row->widen_by_share(distorted);
        row->take_back(curve.run_down->correction(
            estimates.size,
            estimates.tones.size() > 1 ? std::optional(rate_of(tone.along)) : std::nullopt,
            rate_of(tone.across), *passed));
      }
      ++row;
      ++passed;
    }
  }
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

}  // namespace photorig

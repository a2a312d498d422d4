#include "host/methods/models/cascade/cascade_noise.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "host/methods/shared/dynamics/noise_weighed_fit.h"
#include "host/numerics/variance_parts.h"

namespace photorig {
namespace {

// Times over which noise may be correlated, and over which a miss is smooth, in rise times.
constexpr std::array kDarkTimes = {1.0 / 16, 0.4, 2.5, 16.0};
constexpr std::array kLightTimes = {1.0 / 64, 0.25, 2.0};
constexpr std::array kSmoothTimes = {0.3, 1.5};
constexpr double kEdgeS = 0.003;
// The parts that differ from sweep to sweep come first. All repeats share those from kPickUp on.
enum Part : std::size_t {
  kWhite,
  kDark,
  kLight = kDark + kDarkTimes.size(),
  kBumps = kLight + kLightTimes.size(),
  kSmoothDark,
  kGain,
  kOffset,
  kDrift,
  kPickUp,
  kPickUpBehindWedge,
  kEdges,
  kMiss,
  kParts = kMiss + kSmoothTimes.size()
};

// A miss is worth a warning from this share of a sweep's peak, and this gain in log likelihood.
constexpr double kTolerance = 0.015;
constexpr double kConvincingMiss = 6;
// A table's long sweep is taken in stretches, and of very many stretches only some are looked at.
constexpr std::size_t kLongestStretch = 160;
constexpr std::size_t kMostBinsLookedAt = 3000;
// In units of the white noise that the weights allow for.
constexpr double kLeastVariance = 0.01;
constexpr double kFreeBaseline = 100;
constexpr std::size_t kFewestForErrors = 3;
constexpr std::size_t kMostGains = 48;

using Values = std::vector<double>;

// Of one sweep, in mV.
struct FittedSweep {
  Values response;
  Values misses;
  Values per_log_gain;
  std::vector<Values> slopes;
  double steady = 0;
  double peak = 0;
};

FittedSweep fitted_sweep(const CascadeData& data, const CascadeSweep& sweep,
                         const CascadeCandidate& best) {
  FittedSweep made{Values(sweep.bins.size())};
  // A run-down is not among the slopes, since it may only now be measured.
  CascadeCandidate moved{best.model, best.loss_per_s, best.extras, best.free};
  std::erase(moved.free, kLoss);
  const Values parameters = moved.parameters(data);
  const auto respond = [&](std::span<const double> p, std::span<double> out) {
    moved.set_parameters(data, p);
    data.respond(sweep, moved.model, best.loss_per_s, out);
  };
  respond(parameters, made.response);
  made.slopes = derivatives(respond, sweep.bins.size(), parameters);
  made.per_log_gain = made.slopes[kLogSensitivity];
  made.misses = made.response;
  for (std::size_t i = 0; i < made.misses.size(); ++i) {
    made.misses[i] -= sweep.means_mv[i];
    made.peak = std::max(made.peak, std::abs(made.response[i]));
  }
  if (data.free_baselines) sweep.centre(made.misses);
  made.steady = best.model.steady_mv(sweep.trace.adapted_level);
  return made;
}

struct BinStretch {
  std::size_t sweep = 0;
  std::size_t first = 0;
  std::size_t count = 0;
};

Covariance smooth_over(std::span<const Bin> bins, double time_s) {
  Covariance result(bins.size());
  for (std::size_t i = 0; i < bins.size(); ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      const double apart = (bins[i].time_s - bins[j].time_s) / time_s;
      if (apart < 9) result.at(i, j) = result.at(j, i) = std::exp(-apart * apart / 2);
    }
  }
  return result;
}

// Everything is in the units that the sweeps' weights give.
class SweepNoise {
 public:
  SweepNoise(const CascadeData& data, const CascadeCandidate& best) : data_(data) {
    std::size_t bins = 0;
    for (const CascadeSweep& sweep : data.sweeps) {
      const std::size_t size = sweep.bins.size();
      const std::size_t pieces = data.free_baselines ? 1 : (size - 1) / kLongestStretch + 1;
      for (std::size_t i = 0; i < pieces; ++i) {
        const std::size_t first = i * size / pieces;
        stretches_.push_back({fits_.size(), first, (i + 1) * size / pieces - first});
      }
      const FittedSweep& fit = fits_.emplace_back(fitted_sweep(data, sweep, best));
      largest_mv_ = std::max(largest_mv_, std::abs(fit.steady) + fit.peak);
      repeated_ = repeated_ && !sweep.deviations.empty();
      bins += size;
    }
    for (std::size_t i = 0; i < stretches_.size(); i += bins / kMostBinsLookedAt + 1) {
      looked_at_.push_back(stretches_[i]);
    }
  }

  const std::vector<BinStretch>& stretches() const { return stretches_; }

  void fit() {
    std::vector<NoiseRecord> records = all_records();
    Values start = first_sizes(records);
    if (!repeated_) {
      // Only repeats tell bump noise from a miss.
      start[kBumps] = 0;
    } else {
      Values of_repeats = start;
      std::ranges::fill(std::span(of_repeats).subspan(kPickUp), 0);
      std::ranges::fill(std::span(start).first(kPickUp), 0);
      for (std::size_t i = 0; i < records.size(); ++i) take_repeats(looked_at_[i], records[i]);
      of_repeats_ = fit_variance_parts(records, of_repeats).sizes;
      for (std::size_t i = 0; i < records.size(); ++i) records[i] = record_of(looked_at_[i]);
    }
    const VarianceParts with_miss = fit_variance_parts(records, start);
    of_misses_ = with_miss.sizes;
    if (of_misses_[kMiss] + of_misses_[kMiss + 1] == 0) return;
    // From where that fit ended, so that a slower climb is not taken for evidence.
    for (std::size_t k = 0; k < kParts; ++k) {
      start[k] = k < kMiss ? std::max(of_misses_[k], start[k] / 30) : 0;
    }
    const VarianceParts without = fit_variance_parts(records, start);
    miss_evidence_ = with_miss.log_likelihood - without.log_likelihood;
    if (miss_evidence_ < kConvincingMiss / 3) of_misses_ = without.sizes;
  }

  // One for each of the fit's slopes. None where repeats give the errors.
  std::vector<SizesDoubt> doubts() const {
    if (repeated_) return {};
    return doubts_of(all_records(), of_misses_);
  }

  // Adds to the sweep its whitening, and to `squares` those of the miss in mV.
  void apply(const BinStretch& stretch, CascadeSweep& sweep, double& squares) const {
    const NoiseRecord record = record_of(stretch);
    const Covariance all = record.covariance(of_misses_);
    std::optional<Whitening> whitening = Whitening::of(all);
    if (!whitening) whitening = Whitening::of(Covariance::of_independent(Values(stretch.count, 1)));
    sweep.whitenings.push_back(std::move(whitening.value()));
    const Whitening& made = sweep.whitenings.back();
    Values weighted = record.samples[0];
    made.solve(weighted);
    Covariance of_miss(stretch.count);
    for (std::size_t k = kMiss; k < kParts; ++k) of_miss.add(record.parts[k], of_misses_[k]);
    const Values miss = of_miss.times(weighted);
    for (std::size_t i = 0; i < miss.size() && miss_evidence_ > kConvincingMiss; ++i) {
      squares += std::pow(miss[i] / sweep.weights[stretch.first + i], 2);
    }
    if (sweep.deviations.size() < kFewestForErrors || !repeated_) return;
    // The errors come from the repeats themselves, whatever their noise is like.
    Covariance seen = all;
    seen.add(record.known, -1);
    NoiseRecord repeats;
    take_repeats(stretch, repeats);
    for (const Values& sample : repeats.samples) seen.add_pattern(sample, 1 / repeats.freedom);
    sweep.series = {stretch.count, made.applied_to(std::move(seen)).values(), repeats.freedom};
  }

  // How much larger the ln sensitivity of each sweep was than that of its repeats.
  struct SweepGain {
    double elapsed_s = 0;
    double from_mean_s = 0;
    double value = 0;
    double weight = 0;
  };

  void add_gains(const BinStretch& stretch, std::vector<SweepGain>& gains) const {
    const CascadeSweep& sweep = data_.sweeps[stretch.sweep];
    if (sweep.deviations.size() < 2) return;
    const Whitening& whitening = sweep.whitenings.at(0);
    Values along = weighted(stretch, fits_[stretch.sweep].per_log_gain);
    const Values pattern = along;
    whitening.solve(along);
    const double precision = dot(along, pattern);
    for (std::size_t i = 0; i < sweep.deviations.size() && precision > 0; ++i) {
      gains.push_back({sweep.elapsed_s[i], sweep.elapsed_s[i] - sweep.mean_elapsed_s,
                       dot(along, weighted(stretch, sweep.deviations[i])) / precision,
                       precision / static_cast<double>(sweep.deviations.size())});
    }
  }

 private:
  std::vector<NoiseRecord> all_records() const {
    std::vector<NoiseRecord> records;
    records.reserve(looked_at_.size());
    for (const BinStretch& stretch : looked_at_) records.push_back(record_of(stretch));
    return records;
  }

  Values weighted(const BinStretch& stretch, const Values& values) const {
    Values result(stretch.count);
    for (std::size_t i = 0; i < result.size(); ++i) {
      result[i] =
          values[stretch.first + i] * data_.sweeps[stretch.sweep].weights[stretch.first + i];
    }
    return result;
  }

  void take_repeats(const BinStretch& stretch, NoiseRecord& record) const {
    const std::vector<Values>& deviations = data_.sweeps[stretch.sweep].deviations;
    const auto count = static_cast<double>(deviations.size());
    record.samples.clear();
    record.slopes.clear();
    record.freedom = count - 1;
    for (const Values& deviation : deviations) {
      for (double& value : record.samples.emplace_back(weighted(stretch, deviation))) {
        value /= std::sqrt(count);
      }
    }
  }

  // Each begins about as large as the white noise.
  static Values first_sizes(std::span<const NoiseRecord> records) {
    Values sizes(kParts);
    for (std::size_t k = 0; k < kParts; ++k) {
      double variance = 0;
      for (const NoiseRecord& record : records) variance += record.parts[k].mean_variance();
      if (variance > 0)
        sizes[k] = (k == kWhite ? 1 : 0.3) * static_cast<double>(records.size()) / variance;
    }
    return sizes;
  }

  void add_pick_up(const BinStretch& stretch, const Values& weights, NoiseRecord& record) const {
    const CascadeSweep& sweep = data_.sweeps[stretch.sweep];
    const std::vector<LightChange>& changes = sweep.trace.changes;
    Values light(stretch.count);
    Values edges(stretch.count);
    for (std::size_t i = 0; i < stretch.count; ++i) {
      const Bin& bin = sweep.bins[stretch.first + i];
      const double share = weights[i] / static_cast<double>(bin.count);
      for (const double time_s : std::span(sweep.trace.times_s).subspan(bin.first, bin.count)) {
        const auto next = std::ranges::upper_bound(changes, time_s, {}, &LightChange::time_s);
        if (next == changes.begin()) continue;
        const double before =
            next - 1 == changes.begin() ? sweep.trace.adapted_level : next[-2].level;
        light[i] += share * (next[-1].level - sweep.trace.adapted_level);
        if (time_s - next[-1].time_s < kEdgeS) edges[i] += share * (next[-1].level - before);
      }
      edges[i] *= edges[i];
    }
    record.parts[kPickUp] = Covariance::of_pattern(light);
    record.parts[kEdges] = Covariance::of_independent(edges);
    // Where the wedge sets the level, a dim flash has as much drive as a bright one.
    record.parts[kPickUpBehindWedge] = Covariance(stretch.count);
    const double step = changes.empty() ? 0 : changes[0].level - sweep.trace.adapted_level;
    if (changes.size() <= 2 && step != 0) {
      record.parts[kPickUpBehindWedge].add_pattern(light, 1 / (step * step));
    }
  }

  NoiseRecord record_of(const BinStretch& stretch) const {
    const CascadeSweep& sweep = data_.sweeps[stretch.sweep];
    const FittedSweep& fit = fits_[stretch.sweep];
    const auto bins = std::span(sweep.bins).subspan(stretch.first, stretch.count);
    const Values weights = weighted(stretch, Values(sweep.bins.size(), 1));
    // Averaging lowers the noise of each sweep by this.
    const double averaging =
        1 / std::sqrt(std::max(static_cast<double>(sweep.elapsed_s.size()), 1.0));
    const auto shaped = [&](const auto& factor) {
      Values values = weights;
      for (std::size_t i = 0; i < values.size(); ++i) values[i] *= factor(stretch.first + i);
      return values;
    };
    const auto lit = [&](std::size_t i) { return std::abs(fit.steady + fit.response[i]); };
    const Values dark = shaped([&](std::size_t) { return averaging; });
    // As bumps multiply they shrink, so their noise levels off.
    const Values light = shaped([&](std::size_t i) {
      return averaging * std::sqrt(lit(i) / (lit(i) + largest_mv_ / 10 + 1e-300));
    });
    const Values response =
        shaped([&](std::size_t i) { return std::sqrt(fit.peak * std::abs(fit.response[i])); });

    NoiseRecord record{Covariance::of_independent(Values(stretch.count, kLeastVariance)),
                       std::vector<Covariance>(kParts),
                       {weighted(stretch, fit.misses)}};
    for (const Values& slope : fit.slopes) record.slopes.push_back(weighted(stretch, slope));
    std::vector<Covariance>& parts = record.parts;
    parts[kWhite] = Covariance::of_independent(Values(stretch.count, 1));
    for (std::size_t i = 0; i < kDarkTimes.size(); ++i) {
      parts[kDark + i] =
          Covariance::of_relaxing(bins, kDarkTimes.at(i) * data_.rise_s).scaled(dark);
    }
    for (std::size_t i = 0; i < kLightTimes.size(); ++i) {
      parts[kLight + i] =
          Covariance::of_relaxing(bins, kLightTimes.at(i) * data_.rise_s).scaled(light);
    }
    for (std::size_t i = 0; i < kSmoothTimes.size(); ++i) {
      parts[kMiss + i] = smooth_over(bins, kSmoothTimes.at(i) * data_.rise_s).scaled(response);
    }
    const Covariance smooth = smooth_over(bins, kSmoothTimes[0] * data_.rise_s);
    parts[kBumps] = smooth.scaled(light);
    parts[kSmoothDark] = smooth.scaled(dark);
    parts[kOffset] =
        data_.free_baselines ? Covariance(stretch.count) : Covariance::of_pattern(dark);
    parts[kGain] = Covariance::of_pattern(
        shaped([&](std::size_t i) { return averaging * fit.per_log_gain[i]; }));
    parts[kDrift] = Covariance::of_pattern(shaped(
        [&](std::size_t i) { return averaging * (sweep.bins[i].time_s - sweep.bins[0].time_s); }));
    add_pick_up(stretch, weights, record);
    if (data_.free_baselines) {
      record.known.add_pattern(weights, std::pow(kFreeBaseline / weights[0], 2));
    }
    record.known = record.covariance(of_repeats_);
    return record;
  }

  const CascadeData& data_;
  std::vector<FittedSweep> fits_;
  std::vector<BinStretch> stretches_;
  std::vector<BinStretch> looked_at_;
  double largest_mv_ = 0;
  bool repeated_ = true;
  // The parts' sizes, as the repeats show them and as the mean's misses add to them.
  Values of_repeats_ = Values(kParts);
  Values of_misses_ = Values(kParts);
  double miss_evidence_ = 0;
};

// A straight line through the sweeps' gains, about which they may wander.
std::optional<CascadeData::Loss> loss_of(std::vector<SweepNoise::SweepGain> gains) {
  if (gains.size() < 6) return std::nullopt;
  std::ranges::sort(gains, {}, &SweepNoise::SweepGain::elapsed_s);
  const auto pooled_over = [&](const auto& value_of) {
    Values values(gains.size());
    std::ranges::transform(gains, values.begin(),
                           [&](const auto& each) { return each.weight * value_of(each); });
    return pooled(values, kMostGains);
  };
  const Values weights = pooled_over([](const auto&) { return 1.0; });
  Values times_s = pooled_over([](const auto& each) { return each.from_mean_s; });
  Values values = pooled_over([](const auto& each) { return each.value; });
  Values variances(weights.size());
  double precision = 0;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    times_s[i] /= weights[i];
    values[i] /= weights[i];
    variances[i] =
        static_cast<double>(weights.size()) / static_cast<double>(gains.size()) / weights[i];
    precision += 1 / variances[i];
  }
  const double span_s = gains.back().elapsed_s;
  // The wander is sized by the sweeps that show the gain best.
  const double least = std::ranges::min(variances);
  std::vector<NoiseKind> kinds = noise_along_curve(Values(variances.size(), least), kSeldomShared);
  for (double& variance : variances) variance -= least;
  for (NoiseKind& kind : kinds) kind.covariance.add(Covariance::of_independent(variances));
  const NoiseWeighedFit line(
      [&](std::span<const double> p, std::span<double> out) {
        for (std::size_t i = 0; i < out.size(); ++i)
          out[i] = p[0] - p[1] * times_s[i] / span_s - values[i];
      },
      {0, 0}, {.kinds = std::move(kinds), .freedom = kStatedErrorFreedom});
  const Estimate rate = line.estimate("", "", 1, 1 / span_s);
  if (!(*rate.se > 0) || !std::isfinite(*rate.se)) return std::nullopt;
  return CascadeData::Loss{
      rate.value, *rate.se, *rate.degrees_of_freedom,
      std::sqrt(std::max(std::pow(*line.estimate("", "", 0).se, 2) - 1 / precision, 0.0))};
}

}  // namespace

std::vector<double> learn_noise(CascadeData& data, const CascadeCandidate& fitted) {
  SweepNoise noise(data, fitted);
  noise.fit();
  for (CascadeSweep& sweep : data.sweeps) sweep.whitenings.clear();
  Values squares(data.sweeps.size());
  std::vector<SweepNoise::SweepGain> gains;
  for (const BinStretch& stretch : noise.stretches()) {
    noise.apply(stretch, data.sweeps[stretch.sweep], squares[stretch.sweep]);
    noise.add_gains(stretch, gains);
  }
  data.loss = loss_of(std::move(gains));
  data.doubts.clear();
  // The slopes are those of the free parameters, of which a loss is the last.
  for (const SizesDoubt& doubt : noise.doubts()) {
    const CascadeParameter parameter = fitted.free.at(data.doubts.size());
    data.doubts.emplace(parameter, doubt);
  }
  Values shares;
  for (std::size_t i = 0; i < squares.size(); ++i) {
    const CascadeSweep& sweep = data.sweeps[i];
    const double miss_mv = std::sqrt(squares[i] / static_cast<double>(sweep.bins.size()));
    const double share = miss_mv / std::max(sweep.largest_mv(), miss_mv);
    if (share > kTolerance) shares.push_back(share);
  }
  return shares;
}

}  // namespace photorig

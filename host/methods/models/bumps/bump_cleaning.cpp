#include "host/methods/models/bumps/bump_cleaning.h"

#include <fmt/format.h>
#include <gsl/gsl_statistics_double.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/methods/shared/averaging/flash_history.h"
#include "host/methods/shared/averaging/pulse_shape.h"
#include "host/quality/folded_hum.h"
#include "host/quality/run_down.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kFewestSamples = 32;
constexpr std::size_t kSweepsToFindHum = 32;
// Pick-up's edges take no longer than the first, and are looked for until the second.
constexpr double kEdgeS = 0.001;
constexpr double kLongestFlashS = 0.1;
constexpr double kPlainErrors = 5;
constexpr double kLikelyErrors = 2;
// Shares of the peak.
constexpr double kResponding = 0.1;
constexpr double kQuiet = 0.05;
// Sweeps are cut to this many times the response's length, where the rest would add only noise.
constexpr std::size_t kLongestSweep = 6;
// Slow noise alone can have this much more variance at one time of a sweep than at another.
constexpr double kLeastVarianceRise = 1.5;

void check(const Ensemble& ensemble) {
  if (ensemble.sweeps.size() < kFewestFlashes) {
    throw InputError(fmt::format("noise analysis needs at least {} sweeps, and there are {}",
                                 kFewestFlashes, ensemble.sweeps.size()));
  }
  if (ensemble.samples() < kFewestSamples) {
    throw InputError(fmt::format("noise analysis needs at least {} samples a sweep, not {}",
                                 kFewestSamples, ensemble.samples()));
  }
  bool flat = true;
  for (const Trace& sweep : ensemble.sweeps) {
    // Squares of squares must stay finite too.
    if (!std::ranges::all_of(sweep, [](double value) { return std::abs(value) < 1e30; })) {
      throw InputError("a sweep holds a value that is not a finite response");
    }
    flat = flat && std::ranges::min(sweep) == std::ranges::max(sweep);
  }
  if (flat) throw InputError("the sweeps are flat");
  if (std::ranges::count(ensemble.sweeps, ensemble.sweeps.front()) == std::ssize(ensemble.sweeps)) {
    throw InputError("the sweeps are all the same, so there is no noise to analyse");
  }
}

// From the sweep's start. It saturates at the last sample.
std::size_t samples_in(const Ensemble& ensemble, double seconds) {
  return static_cast<std::size_t>(std::clamp(std::round(seconds / ensemble.interval_s), 0.0,
                                             static_cast<double>(ensemble.samples() - 1)));
}

std::size_t onset_of(const Ensemble& ensemble) { return samples_in(ensemble, -ensemble.start_s); }

Trace mean_sweep(const Ensemble& ensemble) {
  Trace mean(ensemble.samples());
  for (const Trace& sweep : ensemble.sweeps) {
    for (std::size_t i = 0; i < mean.size(); ++i)
      mean[i] += sweep[i] / static_cast<double>(ensemble.sweeps.size());
  }
  return mean;
}

// Over the sweeps, of the change from one sample to another.
Moments change_between(const Ensemble& ensemble, std::size_t from, std::size_t to) {
  Moments change;
  for (const Trace& sweep : ensemble.sweeps) change.add(sweep[to] - sweep[from]);
  return change;
}

bool is_plain(const Moments& moments, double errors) {
  return std::abs(moments.mean) > errors * moments.sem().value_or(HUGE_VAL);
}

FlashHistory history_of(const Ensemble& ensemble) {
  FlashHistory history(onset_of(ensemble), 1 / ensemble.interval_s);
  for (std::size_t m = 0; m < ensemble.sweeps.size(); ++m)
    history.add(ensemble.sweeps[m], ensemble.flashes_s[m]);
  return history;
}

// The converter's step, or that of the table's last digit.
double resolution_of(const Trace& sweep) {
  double least = HUGE_VAL;
  for (std::size_t i = 1; i < sweep.size(); ++i) {
    if (sweep[i] != sweep[i - 1]) least = std::min(least, std::abs(sweep[i] - sweep[i - 1]));
  }
  return std::isfinite(least) ? least : 0;
}

void remove_hum(Ensemble& ensemble) {
  FoldedHum hum;
  for (std::size_t m = 0; m < std::min(ensemble.sweeps.size(), kSweepsToFindHum); ++m) {
    Trace trial = ensemble.sweeps[m];
    hum.take_out(trial, 1 / ensemble.interval_s);
  }
  if (hum.rms().value_or(0) == 0) return;
  for (Trace& sweep : ensemble.sweeps) hum.take_out(sweep, 1 / ensemble.interval_s);
}

// Pick-up has sharp edges, at the same moment in every sweep. The mean is levelled up to the last
// such edge after which the response has yet to start.
void remove_pick_up(Ensemble& ensemble) {
  const Trace mean = mean_sweep(ensemble);
  Trace sorted = mean;
  const double rest = gsl_stats_median(sorted.data(), 1, sorted.size());
  const std::size_t reach = std::max<std::size_t>(samples_in(ensemble, kEdgeS), 1);
  const std::size_t onset = onset_of(ensemble);
  const auto from_rest = [&](double value) { return std::abs(value - rest); };
  for (std::size_t i = onset + samples_in(ensemble, kLongestFlashS) + 1; i-- > onset;) {
    const std::size_t after = i + 2 * reach;
    if (after + reach >= mean.size()) continue;
    const Moments edge = change_between(ensemble, i, i + reach);
    if (!is_plain(edge, kPlainErrors) ||
        std::abs(edge.mean) < 4 * std::abs(mean[after + reach] - mean[after]))
      continue;
    const auto later = std::span(mean).subspan(after);
    const auto top =
        static_cast<std::size_t>(std::ranges::max_element(later, {}, from_rest) - later.begin());
    const Moments rise = change_between(ensemble, after, after + top);
    if (from_rest(mean[after]) > from_rest(later[top]) / 4 || !is_plain(rise, kLikelyErrors))
      continue;
    const double level = mean_of(later.first(reach + 1));
    for (Trace& sweep : ensemble.sweeps) {
      for (std::size_t j = onset; j < after; ++j) sweep[j] -= mean[j] - level;
    }
    return;
  }
}

void bridge_spikes(Ensemble& ensemble, double resolution) {
  FlashHistory history = history_of(ensemble);
  std::vector<std::vector<SpikeSpan>> spikes;
  spikes.reserve(ensemble.sweeps.size());
  for (const Trace& sweep : ensemble.sweeps)
    history.add_spikes(
        spikes.emplace_back(find_spikes(sweep, 1 / ensemble.interval_s, resolution)));
  if (history.spikes_follow_flash()) return;
  for (std::size_t m = 0; m < spikes.size(); ++m) {
    for (const SpikeSpan& spike : spikes[m]) bridge(ensemble.sweeps[m], spike);
  }
}

// The baselines give the drift from flash to flash. Without the flashes' times, that only bounds
// the drift within a sweep, which is then taken from the sweep's ends.
void remove_drift(Ensemble& ensemble, bool timed) {
  const double slope = history_of(ensemble).baselines().plain_slope().value_or(0);
  double per_sample = slope * ensemble.interval_s;
  if (!timed) {
    const std::size_t part = ensemble.samples() / 32;
    const Trace mean = mean_sweep(ensemble);
    const double rise = mean_of(std::span(mean).last(part)) - mean_of(std::span(mean).first(part));
    per_sample = std::clamp(rise, std::min(slope, 0.0), std::max(slope, 0.0)) /
                 static_cast<double>(mean.size() - part);
  }
  for (Trace& sweep : ensemble.sweeps) {
    for (std::size_t i = 0; i < sweep.size(); ++i) sweep[i] -= per_sample * static_cast<double>(i);
  }
}

// Takes each sweep from its early baseline, and turns the response upwards.
void rectify(Ensemble& ensemble) {
  // Without samples before the flash, the first few lie within the bumps' latency.
  const Trace mean = mean_sweep(ensemble);
  const auto from_first = [&](double value) { return std::abs(value - mean.front()); };
  const auto top = std::ranges::max_element(mean, {}, from_first);
  const auto early = std::min(mean.size() / 64, static_cast<std::size_t>(top - mean.begin()) / 6);
  const std::size_t count = std::max({onset_of(ensemble), early, std::size_t{1}});
  // By the peak rather than the area, which a drifting baseline can outweigh.
  const double sign = std::copysign(1.0, *top - mean.front());
  for (Trace& sweep : ensemble.sweeps) {
    const double baseline = mean_of(std::span(sweep).first(count));
    for (double& value : sweep) value = sign * (value - baseline);
  }
}

void keep_stable_period(CleanEnsemble& clean, const BumpOptions& options) {
  Ensemble& ensemble = clean.ensemble;
  clean.period = {0, ensemble.sweeps.size()};
  const SizeChange change = history_of(ensemble).change();
  if (!change.large && !change.uneven) return;
  Trace areas(ensemble.sweeps.size());
  std::ranges::transform(ensemble.sweeps, areas.begin(), mean_of);
  const std::optional<StablePeriod> stable = stable_period(areas);
  if (!stable || !options.stable_period_only || stable->count == areas.size()) {
    clean.warnings.emplace_back(
        "the responses grow or decline over the sweeps that were used. What a straight line does "
        "not take out of that counts as noise, and gives too few bumps that are too large");
    return;
  }
  clean.warnings.push_back(fmt::format(
      "the responses grow or decline, so only the stable period was used: sweeps {} to {} of {}",
      stable->first + 1, stable->first + stable->count, areas.size()));
  clean.period = *stable;
  const auto keep = [&](auto& each) {
    each.resize(stable->first + stable->count);
    each.erase(each.begin(), each.begin() + static_cast<std::ptrdiff_t>(stable->first));
  };
  keep(ensemble.sweeps);
  keep(ensemble.flashes_s);
}

// Each sample loses its straight line over the flashes, since latencies change along with sizes.
void remove_run_down(CleanEnsemble& clean) {
  Ensemble& ensemble = clean.ensemble;
  const TimeCourse size = history_of(ensemble).change().size;
  const RunDown run_down(std::span(&size, 1), ensemble.flashes_s.front());
  const RunDown::Correction correction = run_down.correction(size);
  clean.log_start = std::log(correction.factor);
  clean.log_start_se = correction.relative_se;
  if (!run_down.found()) return;
  const auto sweeps = static_cast<double>(ensemble.sweeps.size());
  // The line takes a degree of freedom from the variance.
  const double widening = std::sqrt((sweeps - 1) / (sweeps - 2));
  for (std::size_t i = 0; i < ensemble.samples(); ++i) {
    Trend line;
    for (std::size_t m = 0; m < ensemble.sweeps.size(); ++m)
      line.add(ensemble.flashes_s[m], ensemble.sweeps[m][i]);
    for (std::size_t m = 0; m < ensemble.sweeps.size(); ++m) {
      double& value = ensemble.sweeps[m][i];
      const double expected = line.mean() + line.slope() * (ensemble.flashes_s[m] - size.middle_s);
      value = line.mean() + widening * (value - expected);
    }
  }
}

// The samples about the peak that are above a share of it.
std::pair<std::size_t, std::size_t> span_above(const Trace& mean, double share) {
  auto first = static_cast<std::size_t>(std::ranges::max_element(mean) - mean.begin());
  std::size_t end = first + 1;
  const double least = share * mean[first];
  while (first > 0 && mean[first - 1] > least) --first;
  while (end < mean.size() && mean[end] > least) ++end;
  return {first, end};
}

// Whether their ends were cut.
bool crop(Ensemble& ensemble) {
  const std::size_t onset = onset_of(ensemble);
  const Trace mean = mean_sweep(ensemble);
  const std::size_t over = std::max(span_above(mean, kResponding).second, onset);
  const std::size_t reach = std::max(kLongestSweep * (over - onset), 4 * kFewestSamples);
  const std::size_t first = onset - std::min(onset, reach);
  const std::size_t end = std::min(onset + reach, mean.size());
  ensemble.start_s = ensemble.time_s(first);
  for (Trace& sweep : ensemble.sweeps) sweep = Trace(sweep.data() + first, sweep.data() + end);
  return end < mean.size();
}

// Compares the variance about the peak with that of the quiet time, in bins that leave little of
// the white noise.
void measure_scatter(CleanEnsemble& clean) {
  const Ensemble& ensemble = clean.ensemble;
  const Trace fine = mean_sweep(ensemble);
  const auto [first, end] = span_above(fine, 0.5);
  const std::size_t bins = fine.size() / std::max<std::size_t>((end - first) / 4, 1);
  const Trace mean = stretch_means(fine, bins);
  const double peak = std::ranges::max(mean);
  const auto is_quiet = [&](double value) { return std::abs(value) < kQuiet * peak; };
  SweepAverage average;
  for (const Trace& sweep : ensemble.sweeps) {
    Trace values = stretch_means(sweep, bins);
    Moments rest;
    for (std::size_t i = 0; i < mean.size(); ++i) {
      if (is_quiet(mean[i])) rest.add(values[i]);
    }
    for (double& value : values) value -= rest.mean;
    average.add(values.data(), values.size());
  }
  Moments quiet;
  Moments responding;
  Moments height;
  for (std::size_t i = 0; i < mean.size(); ++i) {
    const double variance = std::pow(average.at(i).sd().value_or(0), 2);
    if (is_quiet(mean[i])) quiet.add(variance);
    if (mean[i] < peak / 2) continue;
    responding.add(variance);
    height.add(mean[i]);
  }
  clean.relative_scatter = std::sqrt(std::max(responding.mean - quiet.mean, 0.0)) / height.mean;
  const auto [from, to] = span_above(fine, kQuiet);
  const std::span<const double> response(fine.data() + from, to - from);
  clean.response_duration_s =
      ensemble.interval_s * std::pow(std::reduce(response.begin(), response.end()), 2) /
      std::inner_product(response.begin(), response.end(), response.begin(), 0.0);
  clean.variance_rise = responding.mean / quiet.mean;
  if (clean.variance_rise > kLeastVarianceRise) return;
  const auto sweeps = static_cast<double>(ensemble.sweeps.size());
  if (peak < 2 * kPlainErrors * std::sqrt(responding.mean / sweeps))
    throw InputError("the mean of the sweeps shows no clear response to the flash");
  throw InputError(clean.why_no_bumps());
}

}  // namespace

std::string CleanEnsemble::why_no_bumps() const {
  return fmt::format(
      "the responses last {:.0f} ms and vary by {:.1f}%, with {:.1f} times the variance of the "
      "quiet "
      "time. Their bumps are too small and too many to be told from other noise, or from changes "
      "of sensitivity. Noise analysis needs bumps that stand above the recording's noise: "
      "dark-adapt the cell, lower the noise, and use dimmer flashes",
      1000 * response_duration_s, 100 * relative_scatter, variance_rise);
}

CleanEnsemble clean_ensemble(Ensemble ensemble, const BumpOptions& options) {
  check(ensemble);
  const bool timed = !ensemble.flashes_s.empty();
  if (!timed) {
    ensemble.flashes_s.resize(ensemble.sweeps.size());
    std::iota(ensemble.flashes_s.begin(), ensemble.flashes_s.end(), 0.0);
  }
  const double resolution = resolution_of(ensemble.sweeps.front());
  remove_hum(ensemble);
  remove_pick_up(ensemble);
  bridge_spikes(ensemble, resolution);
  remove_drift(ensemble, timed);
  CleanEnsemble clean;
  const FlashHistory history = history_of(ensemble);
  for (const Finding& finding : {history.cut_short(0), history.not_recovered(0)}) {
    if (finding.warns()) clean.warnings.push_back(finding.spoken());
  }
  rectify(ensemble);
  clean.cropped = crop(ensemble);
  clean.ensemble = std::move(ensemble);
  keep_stable_period(clean, options);
  remove_run_down(clean);
  measure_scatter(clean);
  return clean;
}

}  // namespace photorig

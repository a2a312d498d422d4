#include "host/methods/models/cascade/cascade_data.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/methods/shared/dynamics/clean_trace.h"
#include "host/methods/shared/dynamics/dynamics_input.h"
#include "host/methods/shared/dynamics/pulse_responses.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// Each is a number of parts of the cell's rise time.
constexpr double kBinsInRise = 12;
constexpr double kLightChangesInRise = 50;
constexpr double kMostStepsInRise = 2000;
constexpr std::size_t kFewestSamples = 10;
constexpr std::size_t kFewestSinusoids = 4;
// No sweep or sinusoid counts as better known than these shares of its size.
constexpr double kLeastNoise = 0.001;
constexpr double kLeastSinusoidError = 0.003;
constexpr double kSingleCycleError = 0.03;

// From the largest response, which is the least likely to be noise.
double rise_of(const CascadeData& data) {
  double largest_mv = 0;
  std::optional<double> rise_s;
  for (const CascadeSweep& sweep : data.sweeps) {
    const std::optional<Peak> peak = peak_of(sweep.trace);
    if (!peak || std::abs(peak->value) <= largest_mv || never_changes(sweep.trace.values)) continue;
    largest_mv = std::abs(peak->value);
    rise_s = half_rise_s(sweep.trace);
  }
  if (rise_s) return *rise_s;
  for (std::size_t i = 1; i < data.sinusoids.size(); ++i) {
    const GainAndPhase& low = data.sinusoids[i - 1].point;
    const GainAndPhase& high = data.sinusoids[i].point;
    if (low.mean_level != high.mean_level || high.frequency_hz <= low.frequency_hz) continue;
    const double lag_s =
        (low.phase_deg - high.phase_deg) / 360 / (high.frequency_hz - low.frequency_hz);
    if (low.phase_deg - high.phase_deg > 20 && (!rise_s || high.gain > largest_mv)) {
      rise_s = lag_s;
      largest_mv = high.gain;
    }
  }
  if (rise_s) return *rise_s;
  throw InputError("the response is flat, or the light never changes, so there is nothing to fit");
}

// Light that changes at every sample would hold the integration to steps of one sample.
std::vector<LightChange> merged(const std::vector<LightChange>& changes, double within_s) {
  std::vector<LightChange> result;
  for (std::size_t first = 0, end = 1; first < changes.size(); first = end++) {
    while (end + 1 < changes.size() &&
           changes[end + 1].time_s - changes[first].time_s <= within_s) {
      ++end;
    }
    LightChange change = changes[first];
    if (end > first + 1) {
      change.level = 0;
      for (std::size_t i = first; i < end; ++i) {
        change.level += changes[i].level * (changes[i + 1].time_s - changes[i].time_s) /
                        (changes[end].time_s - change.time_s);
      }
    }
    result.push_back(change);
  }
  return result;
}

void weigh(CascadeSweep& sweep, double noise_mv) {
  sweep.weights.clear();
  for (const Bin& bin : sweep.bins) {
    sweep.weights.push_back(std::sqrt(static_cast<double>(bin.count)) / noise_mv);
  }
}

void bin_sweeps(CascadeData& data) {
  data.rise_s = rise_of(data);
  double largest_mv = 0;
  for (CascadeSweep& sweep : data.sweeps) {
    sweep.changes = merged(sweep.trace.changes, data.rise_s / kLightChangesInRise);
    sweep.bins = bins_of(sweep.trace, data.rise_s / kBinsInRise);
    sweep.means_mv = bin_means(sweep.trace.values, sweep.bins);
    sweep.series = {sweep.bins.size()};
    largest_mv = std::max(largest_mv, sweep.largest_mv());
  }
  for (CascadeSweep& sweep : data.sweeps) {
    // A sweep in which nothing moves may have been rounded away, and must not outweigh the rest.
    const double size_mv = never_changes(sweep.trace.values) ? largest_mv : sweep.largest_mv();
    weigh(sweep, std::max({sample_noise(sweep.trace), kLeastNoise * size_mv, 1e-12}));
  }
}

// The model is one of small signals, and a logarithmic cell's gain is off by a quarter of the
// modulation's square.
double error_of(const GainAndPhase& point) {
  const double distortion = std::max(point.modulation * point.modulation / 4, kLeastSinusoidError);
  return std::hypot(point.gain_se.value_or(kSingleCycleError * point.gain),
                    distortion * point.gain);
}

// Sweeps that have names are counted instead: a new one starts wherever time does.
std::vector<double> sweep_numbers(const NumberTable& table, const std::vector<double>& times_s) {
  const std::optional<std::size_t> column = table.find({"sweep"});
  if (!column || table.columns[*column].first_text_row != 0)
    return required_column(table, {"sweep"});
  std::vector<double> numbers(times_s.size(), 1);
  for (std::size_t row = 1; row < numbers.size(); ++row) {
    numbers[row] = numbers[row - 1] + (times_s[row] < times_s[row - 1] ? 1 : 0);
  }
  return numbers;
}

}  // namespace

double CascadeSweep::largest_mv() const {
  return std::max(std::ranges::max(means_mv), -std::ranges::min(means_mv));
}

void CascadeSweep::centre(std::span<double> values) const {
  double sum = 0;
  for (std::size_t i = 0; i < bins.size(); ++i)
    sum += values[i] * static_cast<double>(bins[i].count);
  for (double& value : values) value -= sum / static_cast<double>(trace.values.size());
}

void CascadeSweep::whiten(std::span<double> values) const {
  for (std::size_t i = 0; i < bins.size(); ++i) values[i] *= weights[i];
  for (const Whitening& stretch : whitenings) {
    stretch.apply(values);
    values = values.subspan(stretch.size());
  }
}

std::vector<Series> CascadeData::series() const {
  std::vector<Series> all;
  all.reserve(sweeps.size() + sinusoids.size());
  for (const CascadeSweep& sweep : sweeps) all.push_back(sweep.series);
  for (const CascadeSinusoid& sinusoid : sinusoids) {
    all.push_back({2, {1, 0, 0, 1}, std::max(sinusoid.point.cycles - 1, 4.0)});
  }
  return all;
}

std::size_t CascadeData::size() const {
  std::size_t count = 2 * sinusoids.size();
  for (const CascadeSweep& sweep : sweeps) count += sweep.bins.size();
  return count;
}

void CascadeData::respond(const CascadeSweep& sweep, CascadeModel model, double loss_per_s,
                          std::span<double> means_mv) const {
  model.sensitivity_mv *= std::exp(-loss_per_s * sweep.mean_elapsed_s);
  if (!model.respond(sweep.trace.adapted_level, sweep.changes, sweep.bins,
                     rise_s / kMostStepsInRise, means_mv)) {
    std::ranges::fill(means_mv, NAN);
  }
}

void CascadeData::residuals(const CascadeModel& model, double loss_per_s,
                            std::span<double> out) const {
  std::span<double> rest = out;
  for (const CascadeSweep& sweep : sweeps) {
    std::span<double> part = rest.first(sweep.bins.size());
    rest = rest.subspan(part.size());
    respond(sweep, model, loss_per_s, part);
    if (std::isnan(part[0])) {
      std::ranges::fill(out, NAN);
      return;
    }
    for (std::size_t i = 0; i < part.size(); ++i) part[i] -= sweep.means_mv[i];
    if (free_baselines) sweep.centre(part);
    sweep.whiten(part);
  }
  for (const auto& [point, error] : sinusoids) {
    const std::complex<double> miss =
        (model.transfer(point.mean_level, point.radians_per_s()) - point.phasor()) / error;
    rest[0] = miss.real();
    rest[1] = miss.imag();
    rest = rest.subspan(2);
  }
}

std::vector<double> CascadeData::residuals_of_nothing() const {
  std::vector<double> out(size());
  residuals({.tau_s = rise_s, .feedback_mv = 1}, 0, out);
  return out;
}

CascadeData cascade_data(const NumberTable& table) {
  const std::vector<double> times_s = time_column_s(table);
  const std::vector<double> numbers = sweep_numbers(table, times_s);
  const std::vector<double>& levels = required_column(table, {"level"});
  const std::vector<double>& responses_mv = required_column(table, {"response_mv"});
  std::map<double, Trace> traces;
  for (std::size_t row = 0; row < numbers.size(); ++row) {
    Trace& trace = traces[numbers[row]];
    if (levels[row] < 0) table.refuse(row, "level is below 0");
    if (!trace.times_s.empty() && times_s[row] <= trace.times_s.back()) {
      table.refuse(row, fmt::format("time must rise within sweep {}", numbers[row]));
    }
    if (levels[row] != (trace.changes.empty() ? 0 : trace.changes.back().level)) {
      trace.changes.push_back({times_s[row], levels[row]});
    }
    trace.times_s.push_back(times_s[row]);
    trace.values.push_back(responses_mv[row]);
  }
  CascadeData data;
  for (auto& [number, trace] : traces) {
    require_distinct(trace.times_s, kFewestSamples, fmt::format("times in sweep {}", number));
    clean_trace(trace);
    data.sweeps.push_back({.number = number, .trace = std::move(trace)});
  }
  bin_sweeps(data);
  return data;
}

CascadeData cascade_data(AnalysedSession& session, const std::vector<int>& experiments) {
  CascadeData data{.free_baselines = true};
  for (const GainAndPhase& point : frequency_response(session, experiments)) {
    // Points from pulses would count the same sweeps twice.
    if (point.method != "pulse") data.sinusoids.push_back({point, error_of(point)});
  }
  const std::vector<PulseResponse> pulses = pulse_responses(session, experiments);
  if (pulses.empty() && data.sinusoids.size() < kFewestSinusoids) {
    throw InputError(fmt::format(
        "too few points: fit cascade needs responses to pulses or steps, or to {} sinusoids",
        kFewestSinusoids));
  }
  for (const PulseResponse& pulse : pulses) {
    require_distinct(pulse.trace.times_s, kFewestSamples, "times in a sweep");
    data.sweeps.push_back({static_cast<double>(pulse.condition), pulse.experiment, pulse.trace});
    data.unit = pulse.scale.unit;
  }
  bin_sweeps(data);
  for (std::size_t i = 0; i < pulses.size(); ++i) {
    CascadeSweep& sweep = data.sweeps[i];
    sweep.elapsed_s = pulses[i].elapsed_s;
    sweep.mean_elapsed_s = std::reduce(sweep.elapsed_s.begin(), sweep.elapsed_s.end()) /
                           static_cast<double>(sweep.elapsed_s.size());
    if (sweep.elapsed_s.size() > 1)
      sweep.deviations = binned_deviations(session, pulses[i], sweep.bins);
  }
  return data;
}

}  // namespace photorig

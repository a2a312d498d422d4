#include "host/methods/shared/dynamics/pulse_responses.h"

#include <algorithm>
#include <cmath>

#include "host/methods/pair_sweeps.h"
#include "host/methods/shared/averaging/diagnostics.h"
#include "host/methods/shared/averaging/pulse_train.h"
#include "host/methods/shared/dynamics/clean_trace.h"
#include "host/quality/hum.h"

namespace photorig {
namespace {

// Pick-up has settled this long after an edge of the light, and its step is read over that long.
constexpr double kEdgeS = 0.004;
constexpr double kStepReadS = 0.02;

// Returns the baseline.
double remove_baseline(Trace& trace) {
  Moments baseline;
  // With nothing recorded before the onset, the first sample is still too early for a response.
  for (std::size_t i = 0; i < trace.values.size() && (i == 0 || trace.times_s[i] < 0); ++i) {
    baseline.add(trace.values[i]);
  }
  for (double& value : trace.values) value -= baseline.mean;
  return baseline.mean;
}

// `trace` has the times and the light, and gets the values. False if the sweep is not to be used.
bool read_sweep(const Sweep& sweep, const ChannelScale& scale, double rate_hz, Trace& trace) {
  if (!sweep.ok() || sweep.codes.size() < trace.times_s.size() * kPairChannels) return false;
  trace.values.resize(trace.times_s.size());
  for (std::size_t i = 0; i < trace.values.size(); ++i) {
    trace.values[i] = scale.value(sweep.codes[i * kPairChannels + kResponseChannel]);
  }
  bridge_spikes(trace, rate_hz, std::abs(scale.scale));
  return true;
}

PulseResponse laid_out(const AnalysisSetup& setup, const Sweep& sweep) {
  const Condition& condition = setup.condition(sweep.condition);
  const Apparatus& apparatus = setup.apparatus;
  PulseResponse pulse{setup.number, sweep.condition, condition.at("amplitude"),
                      condition.at("width_ms") / 1000, apparatus.channel(kResponseChannel)};
  Trace& trace = pulse.trace;
  const double mean = condition.at("mean_level");
  trace.adapted_level = mean;
  trace.changes = {{0, std::max(mean + pulse.amplitude, 0.0)}, {pulse.width_s, mean}};
  const std::int64_t onset = apparatus.samples(condition.at("before_ms") / 1000);
  trace.times_s.resize(sweep.codes.size() / kPairChannels);
  for (std::size_t i = 0; i < trace.times_s.size(); ++i) {
    trace.times_s[i] = apparatus.seconds(static_cast<std::int64_t>(i) - onset) + pulse.scale.skew_s;
  }
  trace.values.resize(trace.times_s.size());
  return pulse;
}

std::optional<double> mean_between(const Trace& trace, double from_s, double to_s) {
  Moments values;
  for (auto time = std::ranges::lower_bound(trace.times_s, from_s);
       time != trace.times_s.end() && *time < to_s; ++time) {
    values.add(trace.values[static_cast<std::size_t>(time - trace.times_s.begin())]);
  }
  return values.n > 0 ? std::optional(values.mean) : std::nullopt;
}

// Only the blank's edges and the step between them, since all the rest of it is noise.
void subtract_blank(const Trace& blank, PulseResponse& pulse) {
  const double width_s = pulse.width_s;
  const double before = mean_between(blank, -kStepReadS, 0).value_or(0);
  const double step =
      mean_between(blank, kEdgeS, std::min(width_s, kEdgeS + kStepReadS)).value_or(before) - before;
  const double after =
      mean_between(blank, width_s + kEdgeS, width_s + kEdgeS + kStepReadS).value_or(before);
  for (std::size_t i = 0; i < std::min(blank.values.size(), pulse.trace.values.size()); ++i) {
    const double time_s = blank.times_s[i];
    if (time_s < 0 || time_s >= width_s + kEdgeS) continue;
    pulse.trace.values[i] -= time_s >= width_s ? blank.values[i] - after
                             : time_s < kEdgeS ? blank.values[i] - before
                                               : step;
  }
}

void add_experiment(AnalysedSession& session, int experiment, std::vector<PulseResponse>& pulses) {
  const AnalysisSetup setup = session.setup(experiment);
  const double rate_hz = setup.apparatus.rate_hz;
  const auto is_blank = [&](int number) {
    return setup.condition(number).find("blank_of").has_value();
  };
  std::map<int, PulseResponse> sums;
  std::map<double, Trend> baselines;
  double first_s = HUGE_VAL;
  double last_s = 0;
  Trace one;
  session.analyse(experiment, [&](const Sweep& sweep) {
    if (!sweep.ok() || is_train(setup.condition(sweep.condition))) return;
    if (!setup.condition(sweep.condition).find("amplitude")) return;
    if (!sums.contains(sweep.condition)) sums[sweep.condition] = laid_out(setup, sweep);
    PulseResponse& sum = sums[sweep.condition];
    one = sum.trace;
    if (!read_sweep(sweep, sum.scale, rate_hz, one)) return;
    const double baseline = remove_baseline(one);
    for (std::size_t i = 0; i < one.values.size(); ++i) sum.trace.values[i] += one.values[i];
    const double time_s = setup.apparatus.seconds(sweep.first_sample);
    sum.elapsed_s.push_back(time_s);
    if (is_blank(sweep.condition)) return;
    baselines[one.adapted_level].add(time_s, baseline);
    first_s = std::min(first_s, time_s);
    last_s = time_s;
  });
  const double start_s =
      first_s - std::min(setup.experiment.settings.number("adapt_s"), last_s - first_s);
  for (auto& [number, pulse] : sums) {
    Trace& trace = pulse.trace;
    const double drift_per_s = baselines[trace.adapted_level].plain_slope().value_or(0);
    for (std::size_t i = 0; i < trace.values.size(); ++i) {
      trace.values[i] /= static_cast<double>(pulse.elapsed_s.size());
      trace.values[i] -= drift_per_s * trace.times_s[i];
    }
    remove_hum(trace.values, rate_hz);
    remove_baseline(trace);
    for (double& time_s : pulse.elapsed_s) time_s -= start_s;
  }
  for (auto& [number, pulse] : sums) {
    if (is_blank(number) || pulse.amplitude == 0) continue;
    const auto blank =
        sums.find(static_cast<int>(setup.condition(number).find("blank_condition").value_or(0)));
    if (blank != sums.end()) subtract_blank(blank->second.trace, pulse);
    pulses.push_back(std::move(pulse));
  }
}

}  // namespace

std::vector<PulseResponse> pulse_responses(AnalysedSession& session,
                                           const std::vector<int>& experiments) {
  std::vector<PulseResponse> pulses;
  for (const ExperimentSummary& experiment : session.summary().experiments) {
    if (experiment.protocol == "pulse" && std::ranges::count(experiments, experiment.number) > 0) {
      add_experiment(session, experiment.number, pulses);
    }
  }
  return pulses;
}

std::vector<PulseResponse> flash_responses(AnalysedSession& session, int experiment) {
  std::vector<PulseResponse> pulses;
  add_experiment(session, experiment, pulses);
  return pulses;
}

std::vector<std::vector<double>> binned_deviations(AnalysedSession& session,
                                                   const PulseResponse& pulse,
                                                   std::span<const Bin> bins) {
  const AnalysisSetup setup = session.setup(pulse.experiment);
  const double rate_hz = setup.apparatus.rate_hz;
  std::vector<std::vector<double>> sweeps;
  std::vector<Moments> means(bins.size());
  Trace one = pulse.trace;
  for_each_pair(session, setup, [&](const Sweep& sweep) {
    if (sweep.condition != pulse.condition || !read_sweep(sweep, pulse.scale, rate_hz, one)) return;
    remove_hum(one.values, rate_hz);
    remove_baseline(one);
    sweeps.push_back(bin_means(one.values, bins));
    for (std::size_t i = 0; i < bins.size(); ++i) means[i].add(sweeps.back()[i]);
  });
  for (std::vector<double>& sweep : sweeps) {
    for (std::size_t i = 0; i < bins.size(); ++i) sweep[i] -= means[i].mean;
  }
  return sweeps;
}

}  // namespace photorig

#include "host/methods/shared/measures/measures.h"

#include <fmt/format.h>
#include <gsl/gsl_statistics_double.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "host/methods/shared/averaging/pulse_shape.h"
#include "host/methods/shared/measures/framed_response.h"
#include "host/numerics/filters.h"
#include "host/quality/hum.h"
#include "host/quality/noise.h"
#include "host/results/measures_table.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kBaselineBins = 256;
// Of white noise, over its standard deviation.
constexpr double kMedianSecondDifference = 1.652;

FramedResponse framed(AveragedResponse averaged, const MeasureChoice& choice) {
  FramedResponse response{std::move(averaged)};
  const std::string extent =
      fmt::format("the sweeps run from {:g} to {:g} ms", response.time_ms(0),
                  response.time_ms(static_cast<double>(response.mean.size() - 1)));
  response.baseline_to = std::max<std::size_t>(response.first_from(0), 1);
  if (choice.baseline_ms) {
    response.baseline_from = response.first_from(choice.baseline_ms->first);
    response.baseline_to = response.first_from(choice.baseline_ms->second);
    if (response.baseline_from >= response.baseline_to)
      throw InputError("the time for the baseline holds no sample: " + extent);
  }
  response.from = response.first_from(choice.from_ms.value_or(0));
  response.to = choice.to_ms ? response.first_from(*choice.to_ms) : response.mean.size();
  if ((choice.from_ms || choice.to_ms) && response.from >= response.to)
    throw InputError("the time for the response holds no sample: " + extent);
  return response;
}

// White noise, and a slow part whose correlation decays exponentially.
struct LoneNoise {
  double white_sd = 0;
  double slow_sd = 0;
  double kept = 0;  // from one sample to the next
};

LoneNoise noise_of_baseline(std::span<const double> baseline) {
  const std::vector<double> bins = stretch_means(baseline, kBaselineBins);
  const std::size_t each = (baseline.size() + kBaselineBins - 1) / kBaselineBins;
  const std::vector<double> level(bins.size(), 1);
  const NoiseFit fit(bins, std::span(&level, 1));
  double slow = 0;
  for (const NoiseFit::Slow& part : fit.slow()) slow += part.variance;
  const double white = std::max(fit.autocovariance(0) - slow, 0.0) * static_cast<double>(each);
  if (!std::isfinite(white + slow)) return {};
  return {std::sqrt(white), std::sqrt(slow),
          slow > 0 ? std::pow(fit.autocovariance(1) / slow, 1 / static_cast<double>(each)) : 0};
}

LoneNoise noise_between_samples(std::span<const double> trace) {
  std::vector<double> bends;
  for (std::size_t i = 2; i < trace.size(); ++i)
    bends.push_back(std::abs(trace[i] - 2 * trace[i - 1] + trace[i - 2]));
  if (bends.empty()) return {};
  return {gsl_stats_median(bends.data(), 1, bends.size()) / kMedianSecondDifference};
}

// One sweep has no scatter, so its deviations are drawn, the same each time, like its baseline.
void draw_deviations(FramedResponse& response) {
  const std::optional<double> sd = response.baseline_sd();
  const LoneNoise noise = !sd       ? noise_between_samples(response.mean)
                          : *sd > 0 ? noise_of_baseline(response.baseline_part(response.mean))
                                    : LoneNoise();
  std::mt19937_64 engine(1);
  const auto draw = [&] {
    return std::sqrt(12.0) * (static_cast<double>(engine() >> 11) * 0x1p-53 - 0.5);
  };
  const double fresh = noise.slow_sd * std::sqrt(1 - noise.kept * noise.kept);
  response.deviations.assign(kMostSweepGroups, std::vector<double>(response.mean.size()));
  for (std::vector<double>& deviation : response.deviations) {
    double slow = noise.slow_sd * draw();
    for (double& value : deviation) {
      slow = noise.kept * slow + fresh * draw();
      value = slow + noise.white_sd * draw();
    }
  }
  // However long a baseline is, its slow noise is known from few stretches.
  response.freedom = 10;
}

void change_each(FramedResponse& response,
                 const std::function<std::vector<double>(std::span<const double>)>& change) {
  response.mean = change(response.mean);
  for (std::vector<double>& deviation : response.deviations) deviation = change(deviation);
}

void take_out_hum(FramedResponse& response) {
  const double rate_hz = 1 / response.interval_s;
  // A deviation's hum is that of its sweeps less the mean's.
  for (std::vector<double>& deviation : response.deviations) remove_hum(deviation, rate_hz);
  if (!remove_hum(response.mean, rate_hz))
    throw InputError("the sweeps are too short, or too slowly sampled, to fit the hum in them");
}

std::vector<double> low_passed(std::span<const double> trace, const MeasureChoice& choice,
                               double rate_hz) {
  const double corner_hz = *choice.low_pass_hz;
  if (choice.low_pass == LowPassKind::kGaussian)
    return gaussian_filtered(trace, corner_hz, rate_hz);
  if (choice.low_pass == LowPassKind::kBessel)
    return RecursiveFilter::bessel_low_pass(corner_hz, rate_hz).forwards(trace);
  return RecursiveFilter::low_pass(corner_hz, rate_hz).both_ways(trace);
}

Measure& named(std::vector<Measure>& measures, std::string_view name) {
  return *std::ranges::find(measures, name, &Measure::name);
}

void add_note(Measure& measure, std::string_view note) {
  measure.note += fmt::format("{}{}", measure.note.empty() ? "" : "; ", note);
}

}  // namespace

std::optional<double> Measure::half_interval() const {
  if (!se) return std::nullopt;
  return *se * FramedResponse::threshold(0.025, freedom);
}

std::vector<Measure> measure_response(AveragedResponse response, const MeasureChoice& choice) {
  FramedResponse frame = framed(std::move(response), choice);
  const double rate_hz = 1 / frame.interval_s;
  if (choice.high_pass_hz && choice.low_pass_hz && *choice.high_pass_hz >= *choice.low_pass_hz) {
    throw InputError(fmt::format("a filter from {:g} to {:g} Hz passes nothing",
                                 *choice.high_pass_hz, *choice.low_pass_hz));
  }
  if (choice.remove_hum) take_out_hum(frame);
  const bool is_lone = frame.deviations.empty();
  const bool lacks_errors = is_lone && !frame.baseline_sd();
  if (is_lone) draw_deviations(frame);
  std::vector<Measure> measures = shape_measures(frame);
  const Measure baseline = named(measures, measure_name::kBaseline);
  const Measure latency = named(measures, measure_name::kLatency);
  if (choice.high_pass_hz) {
    const RecursiveFilter coupling = RecursiveFilter::high_pass(*choice.high_pass_hz, rate_hz, 1);
    change_each(frame, [&](std::span<const double> trace) {
      // It starts at rest on the baseline, and not on the noise of the first sample.
      RecursiveFilter filter = coupling;
      filter.next(frame.baseline_of(trace));
      std::vector<double> passed(trace.begin(), trace.end());
      for (double& value : passed) value = filter.next(value);
      return passed;
    });
  }
  if (choice.low_pass_hz) {
    change_each(frame,
                [&](std::span<const double> trace) { return low_passed(trace, choice, rate_hz); });
  }
  if (choice.high_pass_hz || choice.low_pass_hz) {
    measures = shape_measures(frame);
    named(measures, measure_name::kBaseline) = baseline;
    // Every filter moves the foot of a response, and those without delay to before its cause.
    named(measures, measure_name::kLatency) = latency;
  }
  if (choice.erg) std::ranges::move(erg_measures(frame, choice), std::back_inserter(measures));

  Measure& level = named(measures, measure_name::kBaseline);
  if (!choice.baseline_ms && frame.first_from(0) == 0)
    add_note(level, "nothing was recorded before the flash, so the first sample is the baseline");
  if (lacks_errors) {
    add_note(level, "one sweep with so short a baseline gives no errors");
    for (Measure& measure : measures) measure.se.reset();
  } else if (is_lone) {
    add_note(level, "of one sweep, the errors hold only the noise that its baseline shows");
  }
  return measures;
}

void write_measures(TableWriter& writer, const MeasuresSource& source,
                    std::span<const Measure> measures) {
  for (const Measure& each : measures) {
    const std::optional<double> half = each.half_interval();
    writer.row(kMeasuresTable,
               {source.experiment, source.condition, source.channel, each.name, each.value, each.se,
                each.unit, half ? TableCell(*each.value - *half) : TableCell(),
                half ? TableCell(*each.value + *half) : TableCell(), source.n, each.note});
  }
}

}  // namespace photorig

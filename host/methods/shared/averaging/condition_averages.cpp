#include "host/methods/shared/averaging/condition_averages.h"

#include <algorithm>

#include "host/methods/shared/measures/session_measures.h"

namespace photorig {
namespace {

std::size_t stride_for(const Detail& detail, std::size_t samples) {
  const std::size_t points = std::max<std::size_t>(detail.max_points.value_or(samples), 1);
  return std::max<std::size_t>((samples + points - 1) / points, 1);
}

void write_sample(TableWriter& writer, const AnalysisSetup& setup, int condition,
                  std::size_t channel, const ChannelScale& scale, std::int64_t from_onset,
                  const Moments& codes, std::optional<double> sem) {
  const Moments value = codes.scaled(scale.scale, scale.offset);
  if (sem) *sem *= std::abs(scale.scale);
  writer.row(kAveragesTable, {setup.number, condition, static_cast<int>(channel),
                              setup.apparatus.seconds(from_onset) + scale.skew_s, value.mean,
                              value.sd(), sem, value.n, scale.unit});
}

// In the response's unit, as `mean` is.
std::vector<double> doubt_of(const AverageCorrection& correction, std::span<const double> mean,
                             std::int64_t onset, const ChannelScale& scale) {
  Moments baseline;
  for (const double value :
       mean.first(static_cast<std::size_t>(std::clamp<std::int64_t>(onset, 1, std::ssize(mean))))) {
    baseline.add(value);
  }
  std::vector<double> doubt(std::min(correction.added_se.size(), mean.size()));
  for (std::size_t i = 0; i < doubt.size(); ++i) {
    const double all = correction.added_se[i] * scale.scale;
    const double allowed = correction.allowance * (mean[i] - baseline.mean);
    doubt[i] = std::sqrt(std::max(all * all - allowed * allowed, 0.0));
  }
  return doubt;
}

}  // namespace

void ConditionAverages::add(int condition, std::span<const std::uint16_t> codes,
                            std::int64_t onset) {
  Average& average = averages_[condition];
  average.onset = onset;
  for (std::size_t channel = 0; channel < kPairChannels; ++channel) {
    average.channels[channel].add(codes.data() + channel, codes.size() / kPairChannels,
                                  kPairChannels);
  }
  latest_ = condition;
}

void ConditionAverages::add(int condition, std::span<const std::uint16_t> codes, std::int64_t onset,
                            std::span<const double> response, double time_s) {
  Average& average = averages_[condition];
  average.onset = onset;
  SweepAverage& mean = average.channels[kResponseChannel];
  mean.add(response.data(), response.size());
  average.channels[kMonitorChannel].add(codes.data() + kMonitorChannel, response.size(),
                                        kPairChannels);
  if (kind_ == Of::kSweeps) average.groups.add(response);
  const double later_s = time_s - average.times_s.mean;
  average.times_s.add(time_s);
  average.products.resize(mean.size());
  for (std::size_t i = 0; i < mean.size(); ++i)
    average.products[i] += later_s * (response[i] - mean.at(i).mean);
  latest_ = condition;
}

const SweepAverage* ConditionAverages::response(int condition) const {
  const auto found = averages_.find(condition);
  return found == averages_.end() ? nullptr : &found->second.channels[kResponseChannel];
}

double ConditionAverages::typical_sem(int condition) const {
  const SweepAverage& codes = averages_.at(condition).channels[kResponseChannel];
  Moments variances;
  for (std::size_t i = 0; i < codes.size(); ++i)
    variances.add(std::pow(codes.at(i).sem().value_or(HUGE_VAL), 2));
  return std::sqrt(variances.mean);
}

Moments ConditionAverages::Average::corrected(std::size_t sample,
                                              const AverageCorrection& correction) const {
  Moments value = channels[kResponseChannel].at(sample);
  if (!correction.shift.empty()) value.mean += correction.shift[sample];
  if (correction.steady_change && value.n > 2 && times_s.squares > 0) {
    const double left = value.squares - products[sample] * products[sample] / times_s.squares;
    value.squares =
        std::max(left, 0.0) * static_cast<double>(value.n - 1) / static_cast<double>(value.n - 2);
  }
  return value;
}

AveragedResponse ConditionAverages::Average::response(const Apparatus& apparatus,
                                                      bool steady_change) const {
  const ChannelScale& scale = apparatus.channel(kResponseChannel);
  const auto stride = static_cast<double>(groups.stride());
  AveragedResponse its{
      .start_s = ((stride - 1) / 2 - static_cast<double>(onset)) / apparatus.rate_hz + scale.skew_s,
      .interval_s = stride / apparatus.rate_hz,
      .unit = scale.unit,
      .resolution = std::abs(scale.scale)};
  its.average(groups.groups(), steady_change);
  for (double& value : its.mean) value = scale.value(value);
  for (std::vector<double>& deviation : its.deviations) {
    for (double& value : deviation) value *= scale.scale;
  }
  return its;
}

void ConditionAverages::write_response(TableWriter& writer, const Detail& detail,
                                       const AnalysisSetup& setup, int condition,
                                       const std::function<AverageCorrection(int)>& correct) const {
  const auto correction_of = [&](int number) {
    return correct && !setup.raw ? correct(number) : AverageCorrection();
  };
  const Average& average = averages_.at(condition);
  const AverageCorrection correction = correction_of(condition);
  const auto blank = averages_.find(
      static_cast<int>(setup.condition(condition).find("blank_condition").value_or(0)));
  AverageCorrection blank_correction;
  Moments blank_baseline;
  const std::size_t samples = average.channels[kResponseChannel].size();
  if (blank != averages_.end()) {
    blank_correction = correction_of(blank->first);
    const std::size_t length = blank->second.channels[kResponseChannel].size();
    // A cycle departs from its mean, and a pulse from what came before it.
    const std::size_t level =
        setup.condition(condition).find("frequency_hz")
            ? length
            : static_cast<std::size_t>(std::max<std::int64_t>(blank->second.onset, 1));
    for (std::size_t i = 0; i < std::min(level, length); ++i)
      blank_baseline.add(blank->second.corrected(i, blank_correction).mean);
  }
  const ChannelScale& scale = setup.apparatus.channel(kResponseChannel);
  const std::size_t stride = stride_for(detail, samples);
  const auto artefact_at = [&](std::size_t i) {
    return blank->second.corrected(i % blank->second.channels[kResponseChannel].size(),
                                   blank_correction);
  };
  for (std::size_t i = 0; i < samples; i += stride) {
    Moments value = average.corrected(i, correction);
    std::optional<double> sem = value.sem();
    if (sem && !correction.added_se.empty()) sem = std::hypot(*sem, correction.added_se[i]);
    if (blank != averages_.end()) {
      const Moments artefact = artefact_at(i);
      value.mean -= artefact.mean - blank_baseline.mean;
      sem = sem && artefact.sem() ? std::optional(std::hypot(*sem, *artefact.sem())) : std::nullopt;
    }
    write_sample(writer, setup, condition, kResponseChannel, scale,
                 static_cast<std::int64_t>(i) - average.onset, value, sem);
  }

  // Measures take milliseconds, which what is sent after each sweep cannot spare.
  if (detail.latest_only || !is_measured(setup.condition(condition)) ||
      average.groups.groups().empty() || samples < average.groups.stride()) {
    return;
  }
  AveragedResponse response = average.response(setup.apparatus, correction.steady_change);
  std::vector<double> mean(samples);
  for (std::size_t i = 0; i < samples; ++i) {
    const double artefact =
        blank != averages_.end() ? artefact_at(i).mean - blank_baseline.mean : 0;
    mean[i] = scale.value(average.corrected(i, correction).mean - artefact);
  }
  response.mean = average.groups.condensed(mean);
  response.doubt = average.groups.condensed(doubt_of(correction, mean, average.onset, scale));
  if (blank != averages_.end())
    response.add_errors_of(blank->second.response(setup.apparatus, blank_correction.steady_change));
  write_measures(writer, setup, condition, std::move(response));
}

void ConditionAverages::write(TableWriter& writer, const Detail& detail, const AnalysisSetup& setup,
                              const std::function<AverageCorrection(int)>& correct) const {
  // An input with nothing on it measures nothing.
  const bool with_monitor = !detail.max_points && setup.apparatus.rig.monitor.volts_per_level;
  for (const auto& [condition, average] : averages_) {
    if (detail.latest_only && condition != latest_) continue;
    write_response(writer, detail, setup, condition, correct);
    if (!with_monitor) continue;
    const ChannelScale& scale = setup.apparatus.channel(kMonitorChannel);
    const SweepAverage& codes = average.channels[kMonitorChannel];
    for (std::size_t i = 0; i < codes.size(); ++i) {
      write_sample(writer, setup, condition, kMonitorChannel, scale,
                   static_cast<std::int64_t>(i) - average.onset, codes.at(i), codes.at(i).sem());
    }
  }
}

}  // namespace photorig

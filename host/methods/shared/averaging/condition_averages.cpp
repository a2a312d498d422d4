#include "host/methods/shared/averaging/condition_averages.h"

#include <algorithm>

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
  for (std::size_t i = 0; i < samples; i += stride) {
    Moments value = average.corrected(i, correction);
    std::optional<double> sem = value.sem();
    if (sem && !correction.added_se.empty()) sem = std::hypot(*sem, correction.added_se[i]);
    if (blank != averages_.end()) {
      const Moments artefact = blank->second.corrected(
          i % blank->second.channels[kResponseChannel].size(), blank_correction);
      value.mean -= artefact.mean - blank_baseline.mean;
      sem = sem && artefact.sem() ? std::optional(std::hypot(*sem, *artefact.sem())) : std::nullopt;
    }
    write_sample(writer, setup, condition, kResponseChannel, scale,
                 static_cast<std::int64_t>(i) - average.onset, value, sem);
  }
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

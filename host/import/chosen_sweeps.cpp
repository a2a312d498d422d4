#include "host/import/chosen_sweeps.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace photorig {
namespace {

// As for the spike_threshold of a live experiment.
constexpr double kSpikeReachS = 0.002;
constexpr std::size_t kValuesAtOnce = std::size_t{1} << 20;

bool holds(const SweepRanges& ranges, std::size_t number) {
  return std::ranges::any_of(
      ranges, [&](const auto& range) { return number >= range.first && number <= range.second; });
}

std::string first_of(std::span<const std::size_t> numbers) {
  constexpr std::size_t kMostNamed = 50;
  return fmt::format("{}{}", fmt::join(numbers.first(std::min(numbers.size(), kMostNamed)), ", "),
                     numbers.size() > kMostNamed ? ", ..." : "");
}

}  // namespace

ChosenSweeps::ChosenSweeps(std::unique_ptr<Recording> recording, const SweepChoice& choice)
    : recording_(std::move(recording)),
      channel_(choice.channel),
      warnings_(recording_->warnings),
      cuts_(cut_sweeps(*recording_, channel_, choice.cuts, warnings_)),
      interval_s_(recording_->interval_of(channel_)),
      before_s_(choice.cuts.before_s) {
  const RecordedChannel& channel = recording_->channels[channel_];
  warnings_.insert(warnings_.end(), channel.warnings.begin(), channel.warnings.end());
  if (choice.cuts.trigger) {
    before_s_ = static_cast<double>(samples_in(*recording_, channel_, before_s_)) * interval_s_;
  } else if (!choice.cuts.period_s) {
    listed_times_s_ = channel.clock ? channel.clock->times_s : recording_->times_s;
    if (channel.clock) before_s_ -= channel.clock->start_s;
  }
  select(choice);
  cut_to_shortest();
  if (choice.spike_threshold) reject_spikes(*choice.spike_threshold);
  if (choice.baseline_s) measure_baselines(choice.baseline_s->first, choice.baseline_s->second);
}

double ChosenSweeps::time_s(std::size_t sample) const {
  const double since_start_s =
      listed_times_s_.empty() ? static_cast<double>(sample) * interval_s_ : listed_times_s_[sample];
  // What rounding leaves of time 0 would print as 1e-17, or count as before the flash.
  return std::abs(since_start_s - before_s_) < 1e-9 * std::abs(before_s_)
             ? 0
             : since_start_s - before_s_;
}

void ChosenSweeps::select(const SweepChoice& choice) {
  for (const SweepRanges* ranges : {&choice.select, &choice.skip}) {
    for (const auto& [from, to] : *ranges) {
      if (to <= cuts_.size()) continue;
      recording_->refuse(
          fmt::format("there is no sweep {}. They count from 1 to {}", to, cuts_.size()));
    }
  }
  std::erase_if(cuts_, [&](const Cut& cut) {
    return (!choice.select.empty() && !holds(choice.select, cut.number)) ||
           holds(choice.skip, cut.number);
  });
  if (cuts_.empty()) recording_->refuse("--select and --skip leave no sweep");
  pass_over_set_aside(!choice.select.empty());
}

void ChosenSweeps::pass_over_set_aside(bool selected) {
  const auto is_set_aside = [&](const Cut& cut) {
    return std::ranges::binary_search(recording_->channels[channel_].set_aside, cut.recorded_sweep);
  };
  std::vector<std::size_t> numbers;
  for (const Cut& cut : cuts_) {
    if (is_set_aside(cut)) numbers.push_back(cut.number);
  }
  if (numbers.empty()) return;
  constexpr std::string_view kCause = "rejected, empty or for leak subtraction";
  if (!selected && numbers.size() == cuts_.size())
    recording_->refuse(
        fmt::format("the file has every sweep as {}. --select takes them all the same", kCause));
  warnings_.push_back(fmt::format(
      "{}: {} of {} sweeps {}, which the file has as {}: {}", name(), numbers.size(), cuts_.size(),
      selected ? "taken by --select" : "left out", kCause, first_of(numbers)));
  if (!selected) std::erase_if(cuts_, is_set_aside);
}

void ChosenSweeps::cut_to_shortest() {
  const auto [shortest, longest] = std::ranges::minmax(cuts_, {}, &Cut::length);
  length_ = shortest.length;
  if (length_ == longest.length) return;
  warnings_.push_back(
      fmt::format("{}: the sweeps are of unequal length, up to {} samples. All are cut to the "
                  "shortest, sweep {} with {}",
                  name(), longest.length, shortest.number, length_));
}

bool ChosenSweeps::has_spike(const Cut& cut, double threshold) const {
  const std::size_t reach = std::clamp<std::size_t>(samples_in(*recording_, channel_, kSpikeReachS),
                                                    1, kMaxSamplesARead / 4);
  std::vector<double> values;
  for (std::size_t first = 0; first + 2 * reach < length_; first += kMaxSamplesARead - 2 * reach) {
    recording_->read_values(channel_, cut.recorded_sweep, cut.first + first,
                            std::min(kMaxSamplesARead, length_ - first), values);
    for (std::size_t i = reach; i + reach < values.size(); ++i) {
      if (std::abs(values[i] - (values[i - reach] + values[i + reach]) / 2) > threshold)
        return true;
    }
  }
  return false;
}

void ChosenSweeps::reject_spikes(double threshold) {
  std::vector<std::size_t> named;
  const std::size_t all = cuts_.size();
  const std::size_t rejected = std::erase_if(cuts_, [&](const Cut& cut) {
    const bool spike = has_spike(cut, threshold);
    if (spike) named.push_back(cut.number);
    return spike;
  });
  if (cuts_.empty()) {
    recording_->refuse(
        fmt::format("every sweep has a spike above {}. Raise --spike-threshold", threshold));
  }
  if (rejected == 0) return;
  warnings_.push_back(fmt::format("{}: {} of {} sweeps left out for a spike: {}", name(), rejected,
                                  all, first_of(named)));
}

void ChosenSweeps::measure_baselines(double from_s, double to_s) {
  const auto samples_before = [&](double limit_s) {
    const double slack_s = 1e-3 * interval_s_;
    std::size_t low = 0;
    for (std::size_t high = length_; low < high;) {
      const std::size_t middle = std::midpoint(low, high);
      if (time_s(middle) < limit_s - slack_s) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  };
  const std::size_t from = samples_before(from_s);
  const std::size_t to = samples_before(to_s);
  if (from >= to) {
    recording_->refuse(
        fmt::format("--baseline-ms holds no sample: the sweeps run from {:g} to {:g} ms",
                    1000 * time_s(0), 1000 * time_s(length_ - 1)));
  }
  std::vector<double> values;
  for (const Cut& cut : cuts_) {
    double sum = 0;
    for (std::size_t first = from; first < to; first += kMaxSamplesARead) {
      recording_->read_values(channel_, cut.recorded_sweep, cut.first + first,
                              std::min(kMaxSamplesARead, to - first), values);
      sum = std::accumulate(values.begin(), values.end(), sum);
    }
    baselines_.push_back(sum / static_cast<double>(to - from));
  }
}

void ChosenSweeps::read_values(std::size_t sweep, std::size_t first, std::size_t count,
                               std::vector<double>& values) const {
  const Cut& cut = cuts_[sweep];
  recording_->read_values(channel_, cut.recorded_sweep, cut.first + first, count, values);
  if (baselines_.empty()) return;
  for (double& value : values) value -= baselines_[sweep];
}

// One stretch of time is taken through all sweeps before the next, so neither the sweeps' length
// nor their number costs memory.
void ChosenSweeps::average(const std::function<void(std::size_t, const Moments&)>& take) const {
  const RecordedChannel& channel = recording_->channels[channel_];
  std::vector<double> values;
  for (std::size_t first = 0; first < length_; first += kMaxSamplesARead) {
    const std::size_t count = std::min(kMaxSamplesARead, length_ - first);
    SweepAverage average;
    for (std::size_t sweep = 0; sweep < cuts_.size(); ++sweep) {
      if (baselines_.empty()) {
        const Cut& cut = cuts_[sweep];
        const Samples samples =
            recording_->read(channel_, cut.recorded_sweep, cut.first + first, count);
        std::visit([&](const auto* stored) { average.add(stored, count, samples.stride); },
                   samples.first);
      } else {
        read_values(sweep, first, count, values);
        average.add(values.data(), count);
      }
    }
    for (std::size_t i = 0; i < count; ++i) {
      const Moments moments = average.at(i);
      take(first + i, baselines_.empty() ? moments.scaled(channel.scale, channel.offset) : moments);
    }
  }
}

void ChosenSweeps::each_row(
    const std::function<void(std::size_t, std::span<const double>)>& take) const {
  const std::size_t width = cuts_.size();
  const std::size_t rows = std::clamp<std::size_t>(kValuesAtOnce / width, 1, kMaxSamplesARead);
  std::vector<double> block;
  std::vector<double> values;
  for (std::size_t first = 0; first < length_; first += rows) {
    const std::size_t count = std::min(rows, length_ - first);
    block.resize(count * width);
    for (std::size_t sweep = 0; sweep < width; ++sweep) {
      read_values(sweep, first, count, values);
      for (std::size_t i = 0; i < count; ++i) block[i * width + sweep] = values[i];
    }
    for (std::size_t i = 0; i < count; ++i)
      take(first + i, std::span(block).subspan(i * width, width));
  }
}

}  // namespace photorig

#include "host/import/sweep_cuts.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace photorig {
namespace {

constexpr std::size_t kEndless = std::numeric_limits<std::size_t>::max();

void add_cut(const Recording& recording, std::vector<Cut>& cuts, std::size_t sweep,
             std::size_t first, std::size_t length) {
  if (cuts.size() == kMaxImportedSweeps) {
    recording.refuse(fmt::format("this would make more than {} sweeps", kMaxImportedSweeps));
  }
  cuts.push_back({cuts.size() + 1, sweep, first, length});
}

std::optional<std::size_t> wanted_length(const Recording& recording, std::size_t channel,
                                         const CutPlan& plan) {
  if (!plan.sweep_s) return std::nullopt;
  const std::size_t length = samples_in(recording, channel, *plan.sweep_s);
  if (length == 0) recording.refuse("--sweep-ms is shorter than a sample");
  return length;
}

std::vector<Cut> as_recorded(const Recording& recording, std::size_t channel, const CutPlan& plan) {
  const std::size_t longest = wanted_length(recording, channel, plan).value_or(kEndless);
  std::vector<Cut> cuts;
  for (const std::size_t length : recording.channels[channel].sweep_lengths) {
    add_cut(recording, cuts, cuts.size(), 0, std::min(length, longest));
  }
  return cuts;
}

std::vector<Cut> by_period(const Recording& recording, std::size_t channel, const CutPlan& plan,
                           std::vector<std::string>& warnings) {
  const double period_s = *plan.period_s;
  if (samples_in(recording, channel, period_s) < 2)
    recording.refuse("--period-ms is shorter than two samples");
  // Rounded down, so that no sample is in two sweeps. The slack is for rates stored as floats.
  const std::size_t whole =
      samples_in(recording, channel, period_s * (1 + 1e-6) - recording.interval_of(channel) / 2);
  const std::size_t length =
      wanted_length(recording, channel, plan)
          .value_or(std::min(whole, samples_in(recording, channel, period_s)));
  const std::vector<std::size_t>& lengths = recording.channels[channel].sweep_lengths;
  std::vector<Cut> cuts;
  std::size_t left_over = 0;
  for (std::size_t sweep = 0; sweep < lengths.size(); ++sweep) {
    for (std::int64_t period = 0;; ++period) {
      // Each start is rounded by itself, or a period between two samples would drift.
      const std::size_t first =
          samples_in(recording, channel, plan.start_s + static_cast<double>(period) * period_s);
      if (first + length > lengths[sweep]) {
        left_over += lengths[sweep] - std::min(first, lengths[sweep]);
        break;
      }
      add_cut(recording, cuts, sweep, first, length);
    }
  }
  if (cuts.empty()) recording.refuse("the recording is shorter than one period");
  if (left_over > 0) {
    warnings.push_back(
        fmt::format("{}: {} samples at the end make no whole sweep, and are left out",
                    recording.name, left_over));
  }
  return cuts;
}

// Calls visit(sweep, sample, value) for the whole channel, turned over for a falling edge.
template <class Visit>
void scan(Recording& recording, const Trigger& trigger, Visit visit) {
  const std::vector<std::size_t>& lengths = recording.channels[trigger.channel].sweep_lengths;
  const double sign = trigger.falling ? -1 : 1;
  std::vector<double> values;
  for (std::size_t sweep = 0; sweep < lengths.size(); ++sweep) {
    for (std::size_t first = 0; first < lengths[sweep]; first += kMaxSamplesARead) {
      recording.read_values(trigger.channel, sweep, first,
                            std::min(kMaxSamplesARead, lengths[sweep] - first), values);
      for (std::size_t i = 0; i < values.size(); ++i) visit(sweep, first + i, sign * values[i]);
    }
  }
}

struct Edge {
  std::size_t sweep;
  std::size_t sample;  // the first at or past the level

  bool operator==(const Edge&) const = default;
};

std::vector<Edge> find_edges(Recording& recording, const Trigger& trigger) {
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  scan(recording, trigger, [&](std::size_t, std::size_t, double value) {
    low = std::min(low, value);
    high = std::max(high, value);
  });
  const double sign = trigger.falling ? -1 : 1;
  const double level = trigger.level ? sign * *trigger.level : (low + high) / 2;
  // Noise on a slow edge must not trigger twice.
  const double arming_level = level - (level - low) / 4;
  std::vector<Edge> edges;
  std::size_t samples = 0;
  std::size_t between = 0;
  bool armed = false;
  scan(recording, trigger, [&](std::size_t sweep, std::size_t sample, double value) {
    ++samples;
    if (std::abs(value - level) < (high - low) / 4) ++between;
    if (sample == 0) armed = false;
    if (armed && value >= level && edges.size() <= kMaxImportedSweeps)
      edges.push_back({sweep, sample});
    armed = value < arming_level || (armed && value < level);
  });
  const RecordedChannel& channel = recording.channels[trigger.channel];
  const std::string span = fmt::format("channel {} lies between {:.4g} and {:.4g} {}",
                                       trigger.channel, std::min(sign * low, sign * high),
                                       std::max(sign * low, sign * high), channel.unit);
  // An input with nothing on it crosses its own middle all the time.
  const bool few_codes = channel.scale != 1 && high - low < 32 * std::abs(channel.scale);
  if (!trigger.level && (between > samples / 10 || few_codes)) {
    recording.refuse(
        fmt::format("{}, and has no two clear levels. Give --trigger-level", trimmed(span)));
  }
  if (edges.empty()) {
    recording.refuse(fmt::format("{}, and never {} through {:.4g}", trimmed(span),
                                 trigger.falling ? "falls" : "rises", sign * level));
  }
  return edges;
}

// Whether the trigger's samples are taken at other moments than the channel's.
bool has_another_clock(const Recording& recording, std::size_t channel, std::size_t trigger) {
  const RecordedChannel& averaged = recording.channels[channel];
  const RecordedChannel& other = recording.channels[trigger];
  if (averaged.clock && other.clock) {
    if (averaged.clock->part != other.clock->part)
      recording.refuse("the trigger's channel and the averaged one were not recorded together");
    const std::vector<double>& began_s = averaged.clock->began_s;
    if (!began_s.empty() && began_s.size() == other.clock->began_s.size()) return true;
  }
  if (averaged.sweep_lengths != other.sweep_lengths ||
      recording.interval_of(channel) != recording.interval_of(trigger)) {
    recording.refuse(
        "the trigger's channel and the averaged one have sweeps of different lengths or rates");
  }
  return false;
}

// To the channel's nearest sample. Leaves out those that fall outside it.
std::vector<Edge> on_own_clock(const std::vector<Edge>& edges, const RecordedChannel& trigger,
                               const RecordedChannel& channel) {
  std::vector<Edge> moved;
  for (const Edge& edge : edges) {
    const double since_start_s = trigger.clock->began_s[edge.sweep] -
                                 channel.clock->began_s[edge.sweep] +
                                 static_cast<double>(edge.sample) * trigger.clock->interval_s;
    const double nearest = std::round(since_start_s / channel.clock->interval_s);
    if (!(nearest >= 0 && nearest < static_cast<double>(channel.sweep_lengths[edge.sweep])))
      continue;
    const Edge own = {edge.sweep, static_cast<std::size_t>(nearest)};
    if (moved.empty() || moved.back() != own) moved.push_back(own);
  }
  return moved;
}

// Up to where the next sweep starts. Where no edge follows another, up to the recording's end.
std::size_t natural_length(const std::vector<Edge>& edges, const std::vector<std::size_t>& lengths,
                           std::size_t before) {
  std::size_t apart = kEndless;
  std::size_t left = kEndless;
  for (std::size_t i = 0; i < edges.size(); ++i) {
    if (i > 0 && edges[i].sweep == edges[i - 1].sweep) {
      apart = std::min(apart, edges[i].sample - edges[i - 1].sample);
    }
    left = std::min(left, lengths[edges[i].sweep] - edges[i].sample);
  }
  if (apart == kEndless) return before + left;
  return apart > before ? apart : before + apart;
}

std::vector<Cut> by_trigger(Recording& recording, std::size_t channel, const CutPlan& plan,
                            std::vector<std::string>& warnings) {
  const std::vector<std::size_t>& lengths = recording.channels[channel].sweep_lengths;
  const bool other_clock = has_another_clock(recording, channel, plan.trigger->channel);
  const std::size_t before = samples_in(recording, channel, plan.before_s);
  std::vector<Edge> edges = find_edges(recording, *plan.trigger);
  const std::size_t triggers = edges.size();
  if (other_clock)
    edges =
        on_own_clock(edges, recording.channels[plan.trigger->channel], recording.channels[channel]);
  if (edges.empty()) recording.refuse("no trigger falls within the averaged channel's time");
  const std::size_t length =
      wanted_length(recording, channel, plan).value_or(natural_length(edges, lengths, before));
  if (length <= before) recording.refuse("--sweep-ms includes --before-ms, and must be longer");
  std::vector<Cut> cuts;
  std::size_t inside = 0;
  std::size_t unfit = triggers - edges.size();
  const Edge* last = nullptr;
  for (const Edge& edge : edges) {
    if (last != nullptr && last->sweep == edge.sweep &&
        edge.sample < last->sample + length - before) {
      ++inside;
      continue;
    }
    last = &edge;
    if (edge.sample < before || edge.sample - before + length > lengths[edge.sweep]) {
      ++unfit;
    } else {
      add_cut(recording, cuts, edge.sweep, edge.sample - before, length);
    }
  }
  if (cuts.empty()) {
    recording.refuse("no trigger has room for a whole sweep. Shorten --before-ms or --sweep-ms");
  }
  const auto warn = [&](std::size_t count, std::string_view cause) {
    if (count == 0) return;
    warnings.push_back(
        fmt::format("{}: {} of {} triggers left out, {}", recording.name, count, triggers, cause));
  };
  warn(inside, "for falling within a sweep");
  warn(unfit, "too near the recording's start or end");
  return cuts;
}

}  // namespace

std::size_t samples_in(const Recording& recording, std::size_t channel, double seconds) {
  const double interval_s = recording.interval_of(channel);
  if (interval_s == 0) recording.refuse("these options need time to rise in equal steps");
  constexpr double kMoreThanAnyFile = 1e15;
  return static_cast<std::size_t>(
      std::clamp(std::round(seconds / interval_s), 0.0, kMoreThanAnyFile));
}

std::vector<Cut> cut_sweeps(Recording& recording, std::size_t channel, const CutPlan& plan,
                            std::vector<std::string>& warnings) {
  if (plan.trigger) return by_trigger(recording, channel, plan, warnings);
  if (plan.period_s) return by_period(recording, channel, plan, warnings);
  if (recording.gap_free) {
    warnings.push_back(fmt::format(
        "{}: a gap-free recording is taken as one sweep. --trigger-channel or --period-ms cuts it",
        recording.name));
  }
  return as_recorded(recording, channel, plan);
}

}  // namespace photorig

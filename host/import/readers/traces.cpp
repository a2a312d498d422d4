#include "host/import/readers/traces.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "host/import/units.h"
#include "protocols/text/number_table.h"

namespace photorig {
namespace {

using Family = std::vector<ExportedTrace>;

// Times that go on from sweep to sweep say when each was taken, not where its stimulus lies.
bool has_running_times(const Family& family) {
  const auto overlaps = [](const ExportedTrace& one, const ExportedTrace& next) {
    const double samples = static_cast<double>(one.values.size());
    return next.start_s <= one.start_s + (samples - 1) * one.interval_s;
  };
  return family.size() > 1 && std::ranges::adjacent_find(family, overlaps) == family.end();
}

class TraceRecording final : public Recording {
 public:
  TraceRecording(std::string file_name, std::vector<ExportedTrace> traces) {
    name = std::move(file_name);
    std::erase_if(traces, [](const ExportedTrace& trace) { return trace.values.empty(); });
    if (traces.empty()) refuse("the file holds no samples");
    std::set<std::string> parts;
    std::map<std::pair<std::string, std::string>, std::size_t> numbers;
    std::vector<Family> families;
    for (ExportedTrace& trace : traces) {
      parts.insert(trace.part);
      const auto [entry, is_new] = numbers.try_emplace({trace.part, trace.name}, families.size());
      if (is_new) families.emplace_back();
      families[entry->second].push_back(std::move(trace));
    }
    for (Family& family : families) add_family(family, parts.size() > 1);
    if (parts.size() > 1) {
      unchosen_warning = fmt::format(
          "{}: only \"{}\" is taken, since the file's {} parts may differ in their "
          "stimulus. --list shows the others, and --channel picks one",
          name, channels[0].name, parts.size());
    }
  }

  Samples read(std::size_t channel, std::size_t sweep, std::size_t first,
               std::size_t /*count*/) override {
    return {sweeps_[channel][sweep].data() + first};
  }

 private:
  void add_family(Family& family, bool names_its_part) {
    const bool running = has_running_times(family);
    const std::size_t first = channels.size();
    for (ExportedTrace& trace : family) {
      const double start_s = running ? 0 : trace.start_s;
      std::size_t channel = first;
      while (channel < channels.size() && !fit_in(channels[channel], trace, start_s)) ++channel;
      if (channel == channels.size()) {
        require_few_channels(*this, channel + 1);
        const std::string repeat = channel == first ? "" : fmt::format(" #{}", channel - first + 1);
        channels.push_back(
            {.name =
                 fmt::format("{}{}{}", names_its_part ? trace.part + " " : "", trace.name, repeat),
             .unit = trace.unit,
             .clock = ChannelClock{.part = trace.part + repeat, .start_s = start_s}});
        sweeps_.emplace_back();
      }
      RecordedChannel& its = channels[channel];
      if (its.clock->interval_s == 0) its.clock->interval_s = trace.interval_s;
      its.clock->began_s.push_back(trace.start_s);
      its.sweep_lengths.push_back(trace.values.size());
      if (!trace.warning.empty() && its.warnings.empty())
        its.warnings.push_back(fmt::format("{}: {}", name, trace.warning));
      sweeps_[channel].push_back(std::move(trace.values));
    }
    for (std::size_t i = first; channels.size() > first + 1 && i < channels.size(); ++i) {
      channels[i].warnings.push_back(fmt::format(
          "{}: {} of {} sweeps are left out, for another rate, unit or first time. --list shows "
          "them as channels of their own, such as \"{}\"",
          name, family.size() - sweeps_[i].size(), family.size(),
          channels[i == first ? first + 1 : first].name));
    }
  }

  // Brings the trace to the channel's unit, if it can be one of its sweeps.
  static bool fit_in(const RecordedChannel& channel, ExportedTrace& trace, double start_s) {
    const ChannelClock& clock = *channel.clock;
    const std::size_t samples = std::min(trace.values.size(), channel.sweep_lengths.front());
    if (clock.interval_s > 0 && trace.interval_s > 0 &&
        !is_same_rate(clock.interval_s, trace.interval_s, samples)) {
      return false;
    }
    if (std::abs(start_s - clock.start_s) > clock.interval_s / 2) return false;
    if (trace.unit == channel.unit) return true;
    const std::optional<double> factor = conversion_factor(trace.unit, channel.unit);
    if (!factor) return false;
    for (double& value : trace.values) value *= *factor;
    return true;
  }

  std::vector<std::vector<std::vector<double>>> sweeps_;  // of each channel
};

}  // namespace

std::unique_ptr<Recording> recording_of_traces(std::string name,
                                               std::vector<ExportedTrace> traces) {
  return std::make_unique<TraceRecording>(std::move(name), std::move(traces));
}

bool is_same_rate(double interval_s, double other_s, std::size_t samples) {
  constexpr std::size_t kFewest = 50;  // or short sweeps would hide any difference
  return std::abs(interval_s - other_s) * static_cast<double>(std::max(samples, kFewest)) <
         interval_s / 2;
}

std::optional<std::size_t> first_uneven_time(std::span<const double> times) {
  const double step = mean_step(times);
  const auto is_near = [&](double time, double due) { return std::abs(time - due) < 0.45 * step; };
  // A missing row is looked for first, since it puts all the rows before it off the line too.
  for (std::size_t i = 1; i < times.size(); ++i) {
    if (!(times[i] > times[i - 1])) return i;
  }
  for (std::size_t i = 1; i < times.size(); ++i) {
    if (!is_near(times[i], times[i - 1] + step)) return i;
  }
  for (std::size_t i = 1; i < times.size(); ++i) {
    if (!is_near(times[i], times[0] + static_cast<double>(i) * step)) return i;
  }
  return std::nullopt;
}

double mean_step(std::span<const double> times) {
  if (times.size() < 2) return 0;
  const double step = (times.back() - times.front()) / static_cast<double>(times.size() - 1);
  return parse_number(fmt::format("{:.12g}", step)).value_or(0);
}

void number_repeats(std::vector<std::string>& names) {
  std::map<std::string, int> seen;
  for (std::string& name : names) {
    if (const int repeat = ++seen[name]; repeat > 1) name += fmt::format(" #{}", repeat);
  }
}

void require_few_channels(const Recording& recording, std::size_t channels) {
  if (channels <= kMaxImportedChannels) return;
  recording.refuse(
      fmt::format("the file has more than {} channels, with each step, series or rate "
                  "counted apart. Save fewer at a time",
                  kMaxImportedChannels));
}

}  // namespace photorig

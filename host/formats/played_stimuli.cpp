#include "host/formats/played_stimuli.h"

#include <algorithm>

#include "host/formats/traces.h"
#include "host/results/stimulus_panel.h"

namespace photorig {
namespace {

constexpr std::size_t kColumnsInAll = 40'000;
constexpr std::size_t kFewestColumns = 400;

// Empty for a single LED's own signal: the level has that of the stimulus already.
std::string label_of(const TraceSignal& signal) {
  if (signal.role == TraceSignal::Role::kCurrent) return "Current (" + signal.unit + ")";
  if (signal.name == kTransmissionSignal) return "Lamp (share)";
  return signal.name == kLevelSignal ? "Light (level)" : "";
}

// A level that was held for several samples ends in a step.
display::Series corners_of(const std::vector<double>& values, double rate_hz) {
  display::Series line;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (i > 0 && values[i] == values[i - 1]) continue;
    const double time_s = static_cast<double>(i) / rate_hz;
    if (i > 1 && values[i - 1] == values[i - 2]) line.add(time_s, values[i - 1]);
    line.add(time_s, values[i]);
  }
  line.add(static_cast<double>(values.size()) / rate_hz, values.back());
  return line;
}

}  // namespace

const display::Table& PlayedStimuli::table(AnalysedSession& session, const AnalysisSetup& setup,
                                           std::span<const Sweep> sweeps, std::size_t channel) {
  if (experiment_ != setup.number || channel_ != channel) {
    experiment_ = setup.number;
    channel_ = channel;
    read_.clear();
    table_ = display::Table(display::kPlayedTable);
  }
  const std::size_t columns =
      std::max(kColumnsInAll / std::max<std::size_t>(setup.conditions.size(), 1), kFewestColumns);
  Tracer tracer(setup);
  for (const Sweep& listed : sweeps) {
    const bool is_known = listed.condition >= 1 && listed.condition <= std::ssize(setup.conditions);
    if (!listed.ok() || !is_known || read_.contains(listed.condition)) continue;
    const Sweep sweep = session.sweep(listed.number);
    if (!sweep.ok() || sweep.codes.empty() || !setup.experiment.method->could_play(sweep, setup))
      continue;
    read_.insert(sweep.condition);
    Traces traces{.samples = static_cast<std::size_t>(sweep.samples), .sweeps = {sweep.number}};
    tracer.add_stimulus(sweep, traces);
    for (const TraceSignal& signal : traces.signals) {
      const std::string label = label_of(signal);
      const auto [least, most] = std::ranges::minmax(signal.values);
      if (label.empty() || (least == 0 && most == 0)) continue;
      display::Series line = corners_of(signal.values, setup.apparatus.rate_hz);
      if (line.x.size() > 2 * columns) line = decimated(line, {0, line.x.back()}, columns);
      for (std::size_t i = 0; i < line.x.size(); ++i) {
        // The average's first row is as late as its channel's conversion.
        const std::array<TableCell, 4> cells = {
            sweep.condition, label, line.x[i] - setup.apparatus.channel(channel).skew_s, line.y[i]};
        table_.add(cells);
      }
    }
  }
  return table_;
}

}  // namespace photorig

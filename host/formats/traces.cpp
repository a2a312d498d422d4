#include "host/formats/traces.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "protocols/stimulus/stimulus.h"

namespace photorig {
namespace {

// The samples of a segment for which the shutter is told to be open end before this one.
std::size_t closing_of(const Sweep& sweep, std::size_t part) {
  if (!sweep.epochs[part].has(Epoch::kShutterOpen) ||
      sweep.find_mark(part, MarkKind::kComparatorAlreadyPast) != nullptr) {
    return 0;
  }
  const Mark* trigger = sweep.find_mark(part, MarkKind::kComparator);
  return trigger == nullptr ? sweep.end_of(part)
                            : static_cast<std::size_t>(trigger->sample - sweep.first_sample + 1);
}

// Where the wedge stood, or was between the marks that tell of its motion.
class WedgePath {
 public:
  WedgePath(const Sweep& sweep, const Apparatus& apparatus) : standing_(sweep.wedge_steps) {
    const WedgeSpec& wedge = apparatus.rig.wedge;
    for (const Mark& mark : sweep.marks) {
      const std::optional<double> steps = wedge.free_running()
                                              ? encoder_steps(mark, wedge)
                                              : std::optional<double>(mark.wedge_steps);
      if (!steps) continue;
      steps_[static_cast<double>(mark.sample - sweep.first_sample) +
             static_cast<double>(mark.ticks) / apparatus.period_ticks] = *steps;
    }
  }

  std::optional<double> steps_at(std::size_t sample) const {
    if (standing_ || steps_.empty()) return standing_;
    const auto time = static_cast<double>(sample);
    const auto after = steps_.upper_bound(time);
    if (after == steps_.begin()) return after->second;
    const auto before = std::prev(after);
    if (after == steps_.end()) return before->second;
    return std::lerp(before->second, after->second,
                     (time - before->first) / (after->first - before->first));
  }

 private:
  std::optional<double> standing_;
  std::map<double, double> steps_;
};

std::span<double> lengthen(TraceSignal& signal, std::size_t samples, double value = 0) {
  signal.values.resize(signal.values.size() + samples, value);
  return std::span(signal.values).last(samples);
}

void fill_transmission(const Sweep& sweep, const Apparatus& apparatus, double wavelength_nm,
                       std::span<double> transmission) {
  const WedgePath path(sweep, apparatus);
  for (std::size_t part = 0; part < sweep.epochs.size(); ++part) {
    const std::size_t end = std::min(closing_of(sweep, part), transmission.size());
    for (std::size_t i = sweep.start_of(part); i < end; ++i) {
      const std::optional<double> steps = path.steps_at(i);
      transmission[i] =
          steps ? std::pow(10.0, -apparatus.rig.wedge.density(*steps, wavelength_nm)) : NAN;
    }
  }
}

}  // namespace

TraceSignal& Traces::signal(std::string_view name, std::string_view unit, double delay_s) {
  const auto found = std::ranges::find(signals, name, &TraceSignal::name);
  if (found != signals.end()) return *found;
  signals.push_back({std::string(name), std::string(unit), delay_s});
  signals.back().values.reserve(samples * sweeps.size());
  return signals.back();
}

Traces Tracer::traces_of(int condition, std::string name, std::string cell) const {
  std::string stimulus = setup_.experiment.method->protocol;
  for (const auto& [quantity, value] : setup_.condition(condition).quantities)
    stimulus += fmt::format(", {} {:.7g}", quantity, value);
  return {.name = std::move(name),
          .cell = std::move(cell),
          .experiment = setup_.number,
          .condition = condition,
          .stimulus = std::move(stimulus),
          .status = std::string(sweep_status::kOk),
          .rate_hz = setup_.apparatus.rate_hz};
}

std::int64_t Tracer::onset(const Sweep& sweep) const {
  const Condition& condition = setup_.condition(sweep.condition);
  if (!condition.find("wavelength_nm"))
    return setup_.apparatus.samples(condition.find("before_ms").value_or(0) / 1000);
  for (std::size_t part = 0; part < sweep.epochs.size(); ++part) {
    if (sweep.epochs[part].has(Epoch::kShutterOpen))
      return static_cast<std::int64_t>(sweep.start_of(part));
  }
  return 0;
}

void add_channels(const Apparatus& apparatus, std::span<const std::uint16_t> codes,
                  Traces& traces) {
  // An input with nothing on it measures nothing.
  const std::size_t channels = apparatus.rig.monitor.volts_per_level ? kPairChannels : 1;
  for (std::size_t channel = 0; channel < channels; ++channel) {
    const ChannelScale scale = apparatus.channel(channel);
    const std::span<double> values =
        lengthen(traces.signal(scale.name, scale.unit, scale.skew_s), traces.samples);
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = scale.value(codes[i * kPairChannels + channel]);
  }
}

void Tracer::add_stimulus(const Sweep& sweep, Traces& traces) {
  const Rig& rig = setup_.apparatus.rig;
  const Condition& condition = setup_.condition(sweep.condition);
  if (const std::optional<double> wavelength_nm = condition.find("wavelength_nm")) {
    // A scan's background is steady, and may come from a source that the board does not drive.
    lengthen(traces.signal(kLevelSignal), traces.samples, condition.find("mean_level").value_or(0));
    fill_transmission(sweep, setup_.apparatus, *wavelength_nm,
                      lengthen(traces.signal(kTransmissionSignal), traces.samples));
    return;
  }
  const std::span<double> level = lengthen(traces.signal(kLevelSignal), traces.samples);
  const double full = sweep.wedge_steps ? full_level(rig, *sweep.wedge_steps) : 1;
  for (std::size_t part = 0; part < sweep.epochs.size(); ++part) {
    const Epoch& segment = sweep.epochs[part];
    if (segment.has(Epoch::kPlayWave) && wave_.empty())
      wave_ = setup_.experiment.method->plan(setup_.experiment.settings, setup_.apparatus)->wave();
    const std::size_t start = sweep.start_of(part);
    const std::size_t end =
        rig.light.through_shutter ? closing_of(sweep, part) : sweep.end_of(part);
    const std::size_t last = std::min(end, level.size());
    if (segment.light.amplitude == 0 && start < last) {
      std::ranges::fill(level.subspan(start, last - start),
                        full * source_fraction(segment, wave_, 0));
      continue;
    }
    for (std::size_t i = start; i < last; ++i)
      level[i] = full * source_fraction(segment, wave_, static_cast<std::int64_t>(i - start));
  }
}

}  // namespace photorig

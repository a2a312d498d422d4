#include "host/formats/traces.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "host/formats/text.h"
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

// One that an export has for something else is set apart.
std::string name_of_input(const std::string& name) {
  constexpr std::string_view kTaken =
      " cell clipped condition current damaged experiment gap interrupted level n part rejected "
      "sample_rate_hz spike start_s status stimulus sweep time_s transmission unit ";
  const bool clashes = kTaken.find(" " + name + " ") != kTaken.npos || name.starts_with("led_") ||
                       name.starts_with("input_") || name.ends_with("_sd") ||
                       name.ends_with("_sem") || name.ends_with("_n") || name.ends_with("_unit");
  return (clashes ? "input_" : "") + plain_name(name);
}

const Course* course_of(const Epoch& epoch, int output) {
  if (epoch.light.output == output) return &epoch.light;
  const auto found = std::ranges::find(epoch.others, output, &Course::output);
  return found == epoch.others.end() ? nullptr : &*found;
}

bool is_lit(const Course& light) { return light.level != 0 || !light.is_steady(); }

const LightSpec& light_on(const Rig& rig, int output) {
  const auto found = std::ranges::find(rig.leds, output, &LightSpec::channel);
  return found == rig.leds.end() ? rig.light : *found;
}

// The shutter opens, and not for an LED.
bool flashes_lamp(const Sweep& sweep, const Rig& rig) {
  const auto opens = [](const Epoch& epoch) { return epoch.has(Epoch::kShutterOpen); };
  const auto is_shuttered = [&](const Epoch& epoch) {
    return is_lit(epoch.light) && light_on(rig, epoch.light.output).through_shutter;
  };
  return std::ranges::any_of(sweep.epochs, opens) &&
         std::ranges::none_of(sweep.epochs, is_shuttered);
}

double share_at_cell(const Rig& rig, const LightSpec& light, const Sweep& sweep) {
  if (!sweep.wedge_steps || !light.through_wedge) return 1;
  return full_level({.light = light, .wedge = rig.wedge}, *sweep.wedge_steps);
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

std::vector<OutputScale> named_outputs(const Apparatus& apparatus) {
  std::vector<OutputScale> outputs = outputs_of(apparatus);
  if (apparatus.rig.leds.empty()) {
    std::erase_if(outputs, [](const OutputScale& output) { return !output.is_current; });
  }
  // "uv-1" and "uv_1" would be one signal.
  std::set<std::string> taken;
  for (OutputScale& output : outputs) {
    while (!taken.insert(signal_of(output).name).second) output.name += "_";
  }
  return outputs;
}

TraceSignal signal_of(const Apparatus& apparatus, std::size_t channel) {
  const ChannelScale& scale = apparatus.channel(channel);
  TraceSignal signal{.name = channel < kPairChannels ? scale.name : name_of_input(scale.name),
                     .unit = scale.unit,
                     .role = TraceSignal::Role::kElectrode,
                     .meaning = "The cell's response",
                     .delay_s = scale.skew_s,
                     .channel = channel,
                     .gain = apparatus.rig.response.gain};
  if (channel == kMonitorChannel) {
    signal.role = TraceSignal::Role::kMonitor;
    signal.meaning = "The light monitor's output";
  } else if (channel != kResponseChannel) {
    signal.meaning = "The input " + scale.name;
    signal.gain = apparatus.rig.inputs.at(channel - kPairChannels).gain;
  }
  return signal;
}

TraceSignal signal_of(const OutputScale& output) {
  if (output.is_current)
    return {output.name, output.unit(), TraceSignal::Role::kCurrent, "The commanded current"};
  return {.name = "led_" + plain_name(output.name),
          .meaning = fmt::format("The commanded light of the LED {} at the cell, from 0 to 1",
                                 output.name)};
}

std::span<double> Traces::lengthen(const TraceSignal& signal, double value) {
  auto found = std::ranges::find(signals, signal.name, &TraceSignal::name);
  if (found == signals.end()) {
    found = signals.insert(found, signal);
    found->values.reserve(samples * sweeps.size());
  }
  found->values.resize(found->values.size() + samples, value);
  return std::span(found->values).last(samples);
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

std::int64_t Tracer::trigger_of(const Sweep& sweep) {
  for (std::size_t part = 0; part < sweep.epochs.size(); ++part) {
    if (sweep.epochs[part].has(Epoch::kSweepTrigger))
      return static_cast<std::int64_t>(sweep.start_of(part));
  }
  return 0;
}

void add_channels(const Apparatus& apparatus, std::span<const std::uint16_t> codes,
                  Traces& traces) {
  const std::size_t channels = apparatus.channels.size();
  for (std::size_t channel = 0; channel < channels; ++channel) {
    // An input with nothing on it measures nothing.
    if (channel == kMonitorChannel && !apparatus.rig.monitor.volts_per_level) continue;
    const ChannelScale& scale = apparatus.channel(channel);
    const std::span<double> values = traces.lengthen(signal_of(apparatus, channel));
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = scale.value(codes[i * channels + channel]);
  }
}

std::vector<std::size_t> Tracer::outputs_in(const Sweep& sweep) const {
  std::vector<std::size_t> places;
  for (std::size_t place = 0; place < outputs_.size(); ++place) {
    const OutputScale& output = outputs_[place];
    const auto gives = [&](const Epoch& epoch) {
      const Course* course = course_of(epoch, output.output);
      return course == nullptr ? output.safe != 0 : output.is_current || is_lit(*course);
    };
    if (std::ranges::any_of(sweep.epochs, gives)) places.push_back(place);
  }
  return places;
}

void Tracer::fill(const Sweep& sweep, const OutputScale* output, std::span<double> values) {
  const Rig& rig = setup_.apparatus.rig;
  const bool is_current = output != nullptr && output->is_current;
  for (std::size_t part = 0; part < sweep.epochs.size(); ++part) {
    const Epoch& epoch = sweep.epochs[part];
    const int number = output != nullptr ? output->output : epoch.light.output;
    const Course* course = course_of(epoch, number);
    const LightSpec& light = light_on(rig, number);
    const bool plays_wave = course == &epoch.light && epoch.has(Epoch::kPlayWave);
    if (plays_wave && wave_.empty())
      wave_ = setup_.experiment.method->plan(setup_.experiment.settings, setup_.apparatus)->wave();
    const std::span<const std::uint16_t> wave(wave_.data(), plays_wave ? wave_.size() : 0);
    const double share = is_current ? 1 : share_at_cell(rig, light, sweep);
    const auto value_at = [&](std::size_t sample) {
      if (course == nullptr) return is_current ? 0 : share * light.safe_level;
      const double level = level_at(*course, static_cast<std::int64_t>(sample), wave);
      return is_current ? setup_.apparatus.current_na(level) : share * (level / kFullLevel);
    };
    const std::size_t start = sweep.start_of(part);
    const std::size_t end = std::min(
        !is_current && light.through_shutter ? closing_of(sweep, part) : sweep.end_of(part),
        values.size());
    if (start >= end) continue;
    if (course == nullptr || course->is_steady()) {
      std::ranges::fill(values.subspan(start, end - start), value_at(0));
      continue;
    }
    for (std::size_t i = start; i < end; ++i) values[i] = value_at(i - start);
  }
}

void Tracer::add_stimulus(const Sweep& sweep, Traces& traces) {
  const TraceSignal level{.name = std::string(kLevelSignal),
                          .meaning = "The LED's commanded light at the cell, from 0 to 1"};
  const Condition& condition = setup_.condition(sweep.condition);
  const std::optional<double> wavelength_nm = condition.find("wavelength_nm");
  if (wavelength_nm && flashes_lamp(sweep, setup_.apparatus.rig)) {
    // Its background is steady, and may come from a source that the board does not drive.
    traces.lengthen(level, condition.find("mean_level").value_or(0));
    fill_transmission(
        sweep, setup_.apparatus, *wavelength_nm,
        traces.lengthen(
            {.name = std::string(kTransmissionSignal),
             .meaning = "The share of the lamp's light that the shutter and wedge let through"}));
  } else {
    fill(sweep, nullptr, traces.lengthen(level));
  }
  for (const std::size_t place : outputs_in(sweep))
    fill(sweep, &outputs_[place], traces.lengthen(signal_of(outputs_[place])));
}

}  // namespace photorig

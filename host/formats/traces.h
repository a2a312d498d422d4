// Averages and single sweeps with their stimulus, in the lab's units, as every format takes them.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "host/methods/analysis.h"
#include "host/session/outputs.h"

namespace photorig {

// The stimulus's level at the cell, whichever LED gives it, and the share of the lamp's light that
// shutter and wedge let through.
inline constexpr std::string_view kLevelSignal = "level";
inline constexpr std::string_view kTransmissionSignal = "transmission";

// Those that have signals of their own: the LEDs of a rig that names them, and the current.
std::vector<OutputScale> named_outputs(const Apparatus& apparatus);

struct TraceSignal {
  enum class Role : std::uint8_t { kElectrode, kMonitor, kLight, kCurrent };

  std::string name;
  std::string unit;  // empty for light
  Role role = Role::kLight;
  std::string meaning;
  double delay_s = 0;          // from a sample's tick to its conversion
  std::size_t channel = 0;     // of an input
  double gain = 0;             // of an electrode, in mV at the converter per unit
  std::int64_t n = 0;          // of an input's average
  bool is_scatter = false;     // about such an average
  std::vector<double> values;  // one trace after the other

  bool is_stimulus() const { return role == Role::kLight || role == Role::kCurrent; }
  bool is_response() const { return role == Role::kElectrode && channel == kResponseChannel; }
  // As a column of a table: "left_mV".
  std::string title() const { return unit.empty() ? name : name + "_" + unit; }
};

// Both as yet without values.
TraceSignal signal_of(const Apparatus& apparatus, std::size_t channel);
TraceSignal signal_of(const OutputScale& output);

// Traces of one cell on one time axis: a condition's average, its sweeps of one status and length,
// or a piece of the continuous recording.
struct Traces {
  std::string name;  // "average_e1_c2", "sweeps_e1_c2"
  std::string cell;  // empty if the session's only one has no name
  int experiment = 0;
  int condition = 0;
  std::string stimulus;  // "pulse, mean_level 0.1, ..."
  std::string status;
  double rate_hz = 0;
  std::size_t samples = 0;  // in each
  std::int64_t onset = 0;   // the sample at time 0
  double onset_s = 0;       // its time: 0, but for the continuous recording
  std::int64_t n = 0;       // of an average
  std::vector<std::int64_t> sweeps;
  std::vector<double> starts_s;      // of each sweep, in the session
  std::vector<TraceSignal> signals;  // the inputs come first, by channel

  std::size_t count() const { return samples == 0 ? 0 : signals.front().values.size() / samples; }
  std::span<const double> trace(const TraceSignal& signal, std::size_t index) const {
    return std::span(signal.values).subspan(index * samples, samples);
  }
  double time_s(const TraceSignal& signal, std::size_t sample) const {
    return static_cast<double>(static_cast<std::int64_t>(sample) - onset) / rate_hz +
           signal.delay_s + onset_s;
  }
  // Room for one more trace of the signal of that name, which is made if there is none.
  std::span<double> lengthen(const TraceSignal& signal, double value = 0);
};

// Adds `traces.samples` values of each channel that is wired.
void add_channels(const Apparatus& apparatus, std::span<const std::uint16_t> codes, Traces& traces);

// Turns one experiment's sweeps into traces.
class Tracer {
 public:
  explicit Tracer(const AnalysisSetup& setup)
      : setup_(setup), outputs_(named_outputs(setup.apparatus)) {}

  // As yet without any signal.
  Traces traces_of(int condition, std::string name, std::string cell) const;
  // The sample at which the sweep gave the trigger output, or 0.
  static std::int64_t trigger_of(const Sweep& sweep);
  // Those of named_outputs() that give anything during the sweep, by their places there.
  std::vector<std::size_t> outputs_in(const Sweep& sweep) const;
  // For a sweep that is whole. Adds `traces.samples` values.
  void add_stimulus(const Sweep& sweep, Traces& traces);

 private:
  // Of one output, or else of each epoch's light.
  void fill(const Sweep& sweep, const OutputScale* output, std::span<double> values);

  const AnalysisSetup& setup_;
  std::vector<OutputScale> outputs_;
  std::vector<std::uint16_t> wave_;
};

}  // namespace photorig

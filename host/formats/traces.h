// Averages and single sweeps with their stimulus, in the lab's units, as every format takes them.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "host/methods/analysis.h"

namespace photorig {

// The signals that are not a channel's: the LED's level at the cell, and the share of the lamp's
// light that shutter and wedge let through.
inline constexpr std::string_view kLevelSignal = "level";
inline constexpr std::string_view kTransmissionSignal = "transmission";

struct TraceSignal {
  std::string name;
  std::string unit;            // empty for the light
  double delay_s = 0;          // from a sample's tick to its conversion
  std::vector<double> values;  // one trace after the other
};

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
  std::vector<TraceSignal> signals;  // the response comes first

  std::size_t count() const { return samples == 0 ? 0 : signals.front().values.size() / samples; }
  std::span<const double> trace(const TraceSignal& signal, std::size_t index) const {
    return std::span(signal.values).subspan(index * samples, samples);
  }
  double time_s(const TraceSignal& signal, std::size_t sample) const {
    return static_cast<double>(static_cast<std::int64_t>(sample) - onset) / rate_hz +
           signal.delay_s + onset_s;
  }
  // Made if there is none of that name.
  TraceSignal& signal(std::string_view name, std::string_view unit = "", double delay_s = 0);
};

// Adds `traces.samples` values of each channel that is wired.
void add_channels(const Apparatus& apparatus, std::span<const std::uint16_t> codes, Traces& traces);

// Turns one experiment's sweeps into traces.
class Tracer {
 public:
  explicit Tracer(const AnalysisSetup& setup) : setup_(setup) {}

  // As yet without any signal.
  Traces traces_of(int condition, std::string name, std::string cell) const;
  // The sample that is time 0 in the averages or, in a scan, at which the shutter opens.
  std::int64_t onset(const Sweep& sweep) const;
  // For a sweep that is whole. Adds `traces.samples` values.
  void add_stimulus(const Sweep& sweep, Traces& traces);

 private:
  const AnalysisSetup& setup_;
  std::vector<std::uint16_t> wave_;
};

}  // namespace photorig

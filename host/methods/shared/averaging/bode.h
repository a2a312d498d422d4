// Rows of bode.csv, whichever method measured them.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "host/methods/analysis.h"
#include "host/numerics/unwrapping.h"
#include "host/quality/run_down.h"

namespace photorig {

struct BodeRow {
  BodePoint point;
  std::optional<double> gain_se;
  std::optional<double> phase_se_deg;
  std::int64_t n = 0;
  std::optional<int> condition;  // none if several were pooled
  // The light that the monitor saw, over the commanded light.
  std::optional<Phasor> light;
  // Of single sweeps with the light, where that is noise.
  std::optional<double> coherence;

  // Counts a disturbance of this size, at any phase, in both errors.
  void widen(double disturbance);
  // The same for a distortion, as a share of the response. It counts up to 15%, so that
  // the phase stays.
  void widen_by_share(double share);
  // Takes the response back to the experiment's start, and counts the error of that.
  void take_back(const RunDown::Correction& change);
  // Whether the response stands out from the noise, so that it has a phase.
  bool is_clear() const;
};

// The gain at the lowest frequency that is clear of the noise, and negative if the response goes
// down. 0 if there is no such frequency.
double steady_gain(std::vector<BodeRow> rows);

// Of one curve. `condition` is one of its conditions.
Finding phase_finding(std::vector<BodeRow> rows, int condition);

// Writes one curve, in the order of frequency and with its phase unwrapped.
void write_bode(TableWriter& writer, const AnalysisSetup& setup, std::string_view method,
                std::string_view reference, double mean_level, std::vector<BodeRow> rows);

// What holding each output for a sample leaves of a sinusoid.
double hold_gain(double turns_per_sample);

// What a baseline's steady drift adds to a sinusoid that is fitted over whole cycles from phase 0.
Phasor drift_bias(double drift_per_s, double frequency_hz);

}  // namespace photorig

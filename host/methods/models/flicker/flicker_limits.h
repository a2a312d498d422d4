// The frequencies at which the response to a sinusoid has fallen to its criteria.
#pragma once

#include <string>
#include <string_view>

#include "host/methods/models/flicker/smooth_gain.h"

namespace photorig {

// One mean level at one modulation.
struct FlickerCurve {
  std::vector<MeasuredGain> points;  // in any order
  double amplitude = 1;              // of the light: a gain times this is a response
  std::string unit;                  // of that
  bool has_blanks = false;           // so that pick-up is out of the gains
  // The response at fusion. If none, it is a tenth of the largest.
  std::optional<double> fusion_criterion;
};

struct FlickerLimit {
  std::string_view measure;        // corner, half_gain, fusion or detection
  std::string criterion;           // in words
  std::optional<double> response;  // that meets it
  std::optional<double> frequency_hz;
  std::optional<double> se_hz;
  // Without a value: frequencies that were played, and that it lies above or below.
  std::optional<double> above_hz;
  std::optional<double> below_hz;
  std::string text;  // why there is no value, and what to do

  std::string_view status() const;
  // The bounds, if any, and then `text`.
  std::string reason() const;
};

struct FlickerLimits {
  std::vector<FlickerLimit> limits;  // always all four
  std::optional<SmoothGain> curve;
  // The share of the fusion criterion that pick-up may reach, for all that was measured.
  double open_to_pick_up = 0;
};

FlickerLimits flicker_limits(FlickerCurve measured);

// What F = N |mean z|^2 / variance exceeds with that chance, if N cycles hold no response.
double f_limit(double cycles, double chance);

}  // namespace photorig

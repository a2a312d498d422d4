// One step of the search for a pigment's peak: the estimate so far, and where to look next.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "host/methods/models/pigment/pigment_choice.h"

namespace photorig {

struct SearchStep {
  std::optional<PeakInterval> peak;
  std::optional<PigmentChoice> choice;  // once three wavelengths have a value
  bool precise = false;
  bool checked = false;      // the template has been tested wherever the cell can answer
  bool spans_curve = false;  // or at enough wavelengths to do, if no ramp is left
  std::optional<double> next_nm;
};

// `floor_log` gives the least sensitivity at which a wavelength yields a value.
SearchStep search_step(const Visits& visits, const std::vector<double>& wavelengths_nm,
                       const std::function<double(double)>& floor_log, double target_se_nm);

}  // namespace photorig

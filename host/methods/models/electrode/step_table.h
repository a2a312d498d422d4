// Responses to steps, from a table or a recording made elsewhere.
#pragma once

#include <string>
#include <vector>

#include "host/methods/fit.h"
#include "host/methods/models/electrode/step_sweeps.h"

namespace photorig {

struct TabledSteps {
  // Under voltage clamp, the steps are in mV and the responses in nA.
  bool clamped = false;
  StepSweeps sweeps;
  std::string note;  // which sweeps were left out, if any
  std::vector<std::string> warnings;
};

// The step is that of the options, or else of the table's column of commands. Throws InputError.
TabledSteps steps_in_table(const NumberTable& table, const FitOptions& options);

}  // namespace photorig

// What the response to a step of current says of the electrode and of the membrane.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "host/methods/fit.h"
#include "host/methods/models/electrode/step_sweeps.h"

namespace photorig {

struct StepReading {
  enum class State : std::uint8_t { kInCell, kOutside, kInseparable, kTooShort, kNoResponse };

  State state = State::kNoResponse;
  // Each is none where the sweeps do not give it.
  std::optional<Estimate> input_resistance;
  std::optional<Estimate> membrane_tau;
  std::optional<Estimate> bridge_error;
  std::optional<Estimate> total_resistance;
  std::vector<Estimate> others;
  // Why numbers are missing, or what else stands against them.
  std::vector<std::string> warnings;
  Finding cut_short;
  Finding nonlinear;

  // For choosing the next steps, even where they are too rough to report.
  std::optional<Estimate> charging_ms;
  double membrane_mv = 0;  // at the end of the step
  double deflection_mv = 0;

  // time_s, response_mv, fitted_mv and residual_mv in each bin, from the resting potential.
  FitTable curve;

  std::string_view state_name() const;
};

// `sweeps` must have one at least.
StepReading read_steps(const StepSweeps& sweeps);

// Without the warnings of the two findings. Throws InputError if it has no number.
FitResult fit_result_of(const StepReading& reading, const StepSweeps& sweeps);

}  // namespace photorig

// Bridge error, input resistance and time constant, from steps of current.
#include "host/methods/models/electrode/electrode_fit.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/methods/electrode/electrode_analysis.h"
#include "host/methods/models/electrode/clamp_reading.h"
#include "host/methods/models/electrode/step_reading.h"
#include "host/methods/models/electrode/step_table.h"
#include "host/methods/presentation.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

FitResult fit_current_steps(const StepSweeps& sweeps) {
  const StepReading reading = read_steps(sweeps);
  FitResult result = fit_result_of(reading, sweeps);
  for (const Finding& finding : {reading.cut_short, reading.nonlinear}) {
    if (finding.warns()) result.warnings.push_back(finding.spoken());
  }
  return result;
}

FitResult fit_table(const NumberTable& table, const FitOptions& options) {
  const TabledSteps steps = steps_in_table(table, options);
  FitResult result =
      steps.clamped ? fit_clamp_steps(steps.sweeps) : fit_current_steps(steps.sweeps);
  result.warnings.insert(result.warnings.begin(), steps.warnings.begin(), steps.warnings.end());
  if (!steps.note.empty()) result.labels["note"] = steps.note;
  return result;
}

// The bridge is balanced again between experiments, and the cell changes, so they are not pooled.
FitResult fit_session(AnalysedSession& session, const std::vector<int>& experiments,
                      const FitOptions& options) {
  if (!options.empty()) {
    throw InputError(fmt::format("{} is for tables and recordings. A session knows its steps",
                                 options.begin()->first));
  }
  std::vector<int> suited;
  for (const ExperimentSummary& each : session.summary().experiments) {
    if (each.protocol == "electrode" && each.sweeps > 0 &&
        std::ranges::count(experiments, each.number) > 0)
      suited.push_back(each.number);
  }
  if (suited.empty()) throw InputError("this fit needs the sweeps of an electrode experiment");
  FitResult result = fit_of_steps(*session.analyse(suited.back()));
  if (suited.size() > 1) {
    result.labels["note"] =
        fmt::format("this is experiment {}, the last of {} on the cell. --experiment takes another",
                    suited.back(), suited.size());
  }
  return result;
}

FitPresentation present() {
  FitPresentation its;
  its.figures = {{"",
                  {"time_s", "Time from onset (s)"},
                  {{.name = "response_mv", .label = "From rest (mV)", .fitted = "fitted_mv"},
                   {"residual_mv", "Residual (mV)"}}}};
  its.layout = {.recording = FitLayout::Takes::kEachSweep,
                .usual_headers = {{"time_s", "response"}, {"time_s", "response", "current_nA"}},
                .has_times = true,
                .converts_response = true};
  its.headlines = {"input_resistance_mohm", "membrane_tau_ms", "bridge_error_mohm"};
  return its;
}

}  // namespace

FitKind electrode_fit() {
  return {"electrode",
          "Bridge error, input resistance and time constant, from steps of current",
          {{"--current-na", "The step of current, or a list with one for each sweep"},
           {"--step-mv", "The step of voltage in its place, under voltage clamp"},
           {"--onset-ms", "When the step begins, on the file's times"},
           {"--step-ms", "How long it lasts (default: to the end)"}},
          fit_table,
          fit_session,
          present};
}

}  // namespace photorig

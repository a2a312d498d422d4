#include "host/methods/models/electrode/clamp_reading.h"

#include <algorithm>
#include <cmath>

#include "host/methods/models/electrode/step_curve.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr double kLeastWidthInTaus = 5;
// What is this much slower than the transient is a creep of the leak, and no part of its charge.
constexpr double kSlowestPartInTaus = 5;

double picofarads_of(const StepCurve::Charging& part) { return -1e6 * part.mohm * part.tau_s; }

// The access resistance comes from charge and time constant, since any filter blunts the peak.
struct Transient {
  std::size_t main = 0;
  std::size_t parts = 0;
  double width_s = 0;  // of the step

  // Slower parts count as far as they have come.
  double steady_us(const StepCurve& curve) const {
    double sum = curve.total_mohm();
    for (const StepCurve::Charging& part : std::span(curve.chargings).subspan(parts))
      sum -= part.mohm * std::exp(-width_s / part.tau_s);
    return sum;
  }
  double tau_s(const StepCurve& curve) const { return curve.chargings[main].tau_s; }
  // Its charge for each mV.
  double picofarads(const StepCurve& curve) const {
    double sum = 0;
    for (std::size_t i = 0; i < parts; ++i) sum += picofarads_of(curve.chargings[i]);
    return sum;
  }
  double access_mohm(const StepCurve& curve) const {
    return 1 / (1e-6 * picofarads(curve) / tau_s(curve) + steady_us(curve));
  }
  double input_mohm(const StepCurve& curve) const {
    return 1 / steady_us(curve) - access_mohm(curve);
  }
  double capacitance_pf(const StepCurve& curve) const {
    const double share = input_mohm(curve) * steady_us(curve);
    return picofarads(curve) / (share * share);
  }
};

std::optional<Transient> transient_of(const StepCurve& curve, const StepTiming& timing) {
  std::optional<Transient> found;
  double largest_pf = 0;
  for (std::size_t i = 0; i < curve.chargings.size(); ++i) {
    const StepCurve::Charging& part = curve.chargings[i];
    if (kLeastWidthInTaus * part.tau_s > timing.width_s() || picofarads_of(part) <= largest_pf)
      continue;
    largest_pf = picofarads_of(part);
    found = Transient{i, 0, timing.width_s()};
  }
  if (!found || found->tau_s(curve) < timing.interval_s) return std::nullopt;
  for (const StepCurve::Charging& part : curve.chargings)
    found->parts += part.tau_s < kSlowestPartInTaus * found->tau_s(curve) ? 1U : 0U;
  return found->picofarads(curve) > 0 ? found : std::nullopt;
}

}  // namespace

FitResult fit_clamp_steps(const StepSweeps& sweeps) {
  const FittedStep fit(sweeps);
  const std::optional<Transient> transient = transient_of(fit.curve(), sweeps.timing());
  const Transient whole = transient.value_or(Transient{.width_s = sweeps.timing().width_s()});
  const Estimate conductance = fit.estimate("", "", std::bind_front(&Transient::steady_us, whole));
  if (!stands_out(conductance))
    throw InputError("the steps give no steady current that stands out from the noise");
  if (conductance.value < 0)
    throw InputError("the current flows against the step. Check the sign of --step-mv");
  FitResult result{.labels = {{"state", "in_cell"}}, .tables = {fit.residual_table("na")}};
  const auto add = [&](const char* name, const char* unit,
                       const std::function<double(const StepCurve&)>& of) {
    result.estimates.push_back(fit.estimate(name, unit, of));
  };
  if (transient) {
    add("input_resistance", "mohm", std::bind_front(&Transient::input_mohm, *transient));
    add("membrane_tau", "ms", [&](const StepCurve& curve) {
      return transient->input_mohm(curve) * transient->capacitance_pf(curve) / 1000;
    });
    add("access_resistance", "mohm", std::bind_front(&Transient::access_mohm, *transient));
    add("capacitance", "pf", std::bind_front(&Transient::capacitance_pf, *transient));
    add("clamp_tau", "ms", [&](const StepCurve& curve) { return 1000 * transient->tau_s(curve); });
  } else {
    result.labels["state"] = "inseparable";
    result.warnings.emplace_back(
        "pipette and membrane cannot be told apart, so only their total resistance is given: no "
        "transient shows that is slower than a sample and over within the step. Either the pipette "
        "is not in a cell, or the amplifier cancels the cell's capacitance");
  }
  add("total_resistance", "mohm",
      [&](const StepCurve& curve) { return 1 / whole.steady_us(curve); });
  if (fit.misfit_mohm() > 0.05 * std::ranges::max(sweeps.mean_mohm()))
    result.warnings.emplace_back(kMisfitWarning);
  if (sweeps.timing().shows_rest()) result.estimates.push_back({"holding", "na", sweeps.rest_mv()});
  result.estimates.push_back({"step", "mv", sweeps.typical_na()});
  result.estimates.push_back({"sweeps", "", static_cast<double>(sweeps.size())});
  return result;
}

}  // namespace photorig

#include "host/methods/models/electrode/step_reading.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "host/methods/models/electrode/step_curve.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

using State = StepReading::State;
using Charging = StepCurve::Charging;

// A sharp electrode of 250 MOhm with 3 pF charges as slowly as this.
constexpr double kSlowestElectrodeS = 0.00075;
// A slower one gives itself away if the bridge is balanced: the trace first jumps the wrong way, by
// most of what then charges.
constexpr double kSlowestBalancedElectrodeS = 0.002;
constexpr double kBalancedShare = 0.6;
constexpr double kLeastTauOverElectrodes = 6;
constexpr double kLeastTauInSamples = 1.5;
// What the samples may hide, as standard deviations: the lag of a filter of 8 kHz or of a quarter
// of a sample, and some of the electrode's capacitance.
constexpr double kHiddenLagS = 4e-5;
constexpr double kHiddenLagInSamples = 0.25;
constexpr double kHiddenPf = 0.3;
// With the electrode in a deep bath, and nothing neutralised.
constexpr double kLargestElectrodePf = 20;
constexpr double kLargestNeutralisedPf = 6;
// The amplifier is zeroed in the bath, and a tip potential adds a few millivolts.
constexpr double kBathMv = 10;
constexpr double kLeastWidthInTaus = 3;
constexpr double kLargestAsymmetry = 0.15;
constexpr double kLargestLinearMv = 25;
// Of the input resistance. Less than this does not change what a user makes of it.
constexpr double kNotableShare = 0.05;

// Which of a curve's chargings is what.
struct Parts {
  std::size_t first_of_cell = 0;  // those before it are the electrode's
  std::optional<std::size_t> membrane;
  bool shows_capacitance = false;  // of the electrode

  double electrode_tau_s(const StepCurve& curve) const {
    return first_of_cell > 0 ? curve.chargings[first_of_cell - 1].tau_s : 0;
  }
  // The electrode's capacitance delays the current on its way in and the potential on its way out.
  // Both make the cell's exponential seem larger when it is followed back to the edge.
  double mohm_of(const StepCurve& curve, std::size_t i) const {
    const double share = 1 - electrode_tau_s(curve) / curve.chargings[i].tau_s;
    return curve.chargings[i].mohm * share * share;
  }
  double electrode_pf(const StepCurve& curve) const {
    return 1e6 * electrode_tau_s(curve) / curve.chargings[first_of_cell - 1].mohm;
  }
  // The cell charges that capacitance along with its own.
  double membrane_tau_s(const StepCurve& curve) const {
    return curve.chargings[*membrane].tau_s -
           (shows_capacitance ? 1e-6 * electrode_pf(curve) * mohm_of(curve, *membrane) : 0);
  }
  double cell_mohm(const StepCurve& curve) const {
    double sum = 0;
    for (std::size_t i = first_of_cell; i < curve.chargings.size(); ++i) sum += mohm_of(curve, i);
    return sum;
  }
};

Parts parts_of(const StepCurve& curve, const StepTiming& timing) {
  Parts parts;
  for (const Charging& each : curve.chargings) {
    const bool is_balanced = parts.first_of_cell == 0 && each.tau_s < kSlowestBalancedElectrodeS &&
                             curve.jump_mohm < -kBalancedShare * std::abs(each.mohm);
    if (!is_balanced &&
        each.tau_s >= std::max(kSlowestElectrodeS, kLeastTauInSamples * timing.interval_s))
      break;
    ++parts.first_of_cell;
  }
  for (std::size_t i = parts.first_of_cell; i < curve.chargings.size(); ++i) {
    if (curve.chargings[i].mohm > (parts.membrane ? curve.chargings[*parts.membrane].mohm : 0))
      parts.membrane = i;
  }
  // A quick part with more capacitance than any electrode is a dendrite's, or a coupled cell's.
  while (parts.first_of_cell > 0 && parts.membrane &&
         parts.electrode_pf(curve) > kLargestElectrodePf &&
         parts.electrode_tau_s(curve) >= kLeastTauInSamples * timing.interval_s)
    --parts.first_of_cell;
  if (parts.first_of_cell > 0 && parts.membrane) {
    const double pf = parts.electrode_pf(curve);
    parts.shows_capacitance = pf > 0 && pf < kLargestNeutralisedPf &&
                              1e-6 * pf * parts.mohm_of(curve, *parts.membrane) <
                                  curve.chargings[*parts.membrane].tau_s / 2;
  }
  return parts;
}

// A lag of the edge makes the membrane's part seem larger, by this share.
double hidden_share(const StepCurve& curve, const Parts& parts, const StepTiming& timing) {
  const double of_samples_s = kHiddenLagInSamples * timing.interval_s;
  const double lag_s = curve.filter_delay_s > 0
                           ? of_samples_s
                           : std::clamp(kHiddenLagS, of_samples_s, 2 * of_samples_s);
  return lag_s / curve.chargings[*parts.membrane].tau_s;
}

Estimate widened(Estimate estimate, double by) {
  const double se = std::hypot(*estimate.se, by);
  *estimate.degrees_of_freedom =
      std::min(*estimate.degrees_of_freedom * std::pow(se / *estimate.se, 4), 1000.0);
  estimate.se = se;
  return estimate;
}

void read_without_membrane(StepReading& reading, const StepSweeps& sweeps, const FittedStep& fit) {
  const std::vector<Charging>& chargings = fit.curve().chargings;
  const double rest_mv = sweeps.rest_mv();
  const bool is_quick = chargings.empty() || chargings.back().tau_s < kSlowestBalancedElectrodeS;
  if (is_quick && sweeps.timing().shows_rest() && std::abs(rest_mv) < kBathMv) {
    reading.state = State::kOutside;
    reading.bridge_error = reading.total_resistance;
    reading.bridge_error->name = "bridge_error";
    reading.warnings.push_back(fmt::format(
        "no membrane charges and the potential is {:.1f} mV, so the electrode is taken to be "
        "outside a cell. The bridge error is its resistance less the bridge's setting",
        rest_mv));
  } else if (chargings.empty() && !stands_out(*reading.total_resistance)) {
    reading.total_resistance.reset();
    reading.warnings.emplace_back(
        "the steps give no response that stands out from the noise. Check that the current reaches "
        "the amplifier and that the electrode is in a cell, or use a larger current");
  } else if (!is_quick && chargings.back().mohm < 0) {
    reading.total_resistance.reset();
    reading.warnings.emplace_back(
        "the potential charges against the current, as no membrane does. Check the signs of the "
        "current and of the amplifier's gain");
  } else {
    reading.state = State::kInseparable;
    reading.warnings.push_back(fmt::format(
        "electrode and membrane cannot be told apart, so only their total resistance is given: {}",
        chargings.empty()
            ? "no charging shows after the step's edge. Either the electrode is outside a cell, or "
              "the membrane is too fast for the sample rate, or its response is lost in the noise"
            : fmt::format("all charges within a time constant of {:.2g} ms, which may be the "
                          "electrode's own. Neutralise its capacitance, and sample faster",
                          1000 * chargings.back().tau_s)));
  }
}

void judge_length(StepReading& reading, const StepTiming& timing) {
  const double tau_ms = reading.charging_ms->value;
  const double taus = 1000 * timing.width_s() / tau_ms;
  Finding& finding = reading.cut_short;
  finding.value = 100 * std::exp(-taus);
  finding.text = "the membrane has charged when the step ends";
  if (taus >= kLeastWidthInTaus) return;
  if (taus < 1) reading.state = State::kTooShort;
  finding.verdict = Finding::Verdict::kWarning;
  finding.text = fmt::format(
      "the step of {:.3g} ms is too short for this membrane, so input resistance and time "
      "constant are {}. Use steps of {:.0f} ms or more",
      1000 * timing.width_s(), taus < 1 ? "not given" : "extrapolated", 5 * tau_ms);
}

void judge_linearity(StepReading& reading, const std::optional<Estimate>& asymmetry) {
  Finding& finding = reading.nonlinear;
  if (asymmetry) {
    finding.value = 100 * std::expm1(asymmetry->value);
    finding.text = "onset and offset have much the same time constant";
  }
  if (asymmetry && std::abs(asymmetry->value) > kLargestAsymmetry && stands_out(*asymmetry)) {
    finding.verdict = Finding::Verdict::kWarning;
    finding.text = fmt::format(
        "the time constant is {:.0f}% {} after the offset than after the onset, so the membrane "
        "rectifies and the results hold for this current only. Use a smaller one",
        std::abs(*finding.value), asymmetry->value > 0 ? "longer" : "shorter");
  } else if (std::abs(reading.membrane_mv) > kLargestLinearMv) {
    finding.verdict = Finding::Verdict::kWarning;
    finding.text = fmt::format(
        "the step moves the membrane by {:.0f} mV, over which few are linear. Use a smaller "
        "current",
        reading.membrane_mv);
  }
}

void tell_of_other_chargings(StepReading& reading, const StepCurve& curve, const Parts& parts) {
  for (std::size_t i = parts.first_of_cell; i < curve.chargings.size(); ++i) {
    const double mohm = parts.mohm_of(curve, i);
    if (i == parts.membrane || std::abs(mohm) < kNotableShare * parts.cell_mohm(curve)) continue;
    const bool is_slower = i > parts.membrane;
    reading.warnings.push_back(fmt::format(
        "{}: {:.3g} MOhm with {:.3g} ms. The time constant given is that of the largest part, and "
        "the input resistance is that of all together{}",
        mohm < 0 && is_slower ? "the response sags" : "the response has a further time constant",
        mohm, 1000 * curve.chargings[i].tau_s,
        is_slower ? " at the step's end"
                  : ". If this part is the electrode's, it belongs to the bridge error"));
  }
}

void read_membrane(StepReading& reading, const StepSweeps& sweeps, const FittedStep& fit,
                   const Parts& parts) {
  const std::size_t own = parts.membrane.value();
  const double width_s = sweeps.timing().width_s();
  // What is slower than the membrane counts as far as it has come, and is not extrapolated.
  const auto yet_to_come = [&](const StepCurve& curve) {
    double mohm = 0;
    for (const Charging& each : std::span(curve.chargings).subspan(own + 1))
      mohm += each.mohm * std::exp(-width_s / each.tau_s);
    return mohm;
  };
  const auto input_mohm = [&](const StepCurve& curve) {
    return parts.cell_mohm(curve) - yet_to_come(curve);
  };
  const StepCurve& found = fit.curve();
  reading.total_resistance = fit.estimate("total_resistance", "mohm", [&](const StepCurve& curve) {
    return curve.total_mohm() - yet_to_come(curve);
  });
  const double edge_s = parts.electrode_tau_s(found) + found.filter_delay_s / 2;
  if (found.chargings[own].tau_s < kLeastTauOverElectrodes * edge_s) {
    reading.state = State::kInseparable;
    reading.warnings.push_back(fmt::format(
        "electrode and membrane cannot be told apart, so only their total resistance is given: the "
        "time constants of {:.2g} and {:.2g} ms are too close. Neutralise the electrode's "
        "capacitance, and open the amplifier's filter",
        1000 * edge_s, 1000 * found.chargings[own].tau_s));
    return;
  }
  reading.state = State::kInCell;
  const double doubt = hidden_share(found, parts, sweeps.timing());
  const double own_mohm = parts.mohm_of(found, own);
  const auto bridge_mohm = [&](const StepCurve& curve) {
    return curve.total_mohm() - parts.cell_mohm(curve);
  };
  reading.bridge_error =
      widened(fit.estimate("bridge_error", "mohm", bridge_mohm), doubt * own_mohm);
  reading.membrane_mv = reading.deflection_mv - sweeps.typical_na() * reading.bridge_error->value;
  reading.charging_ms = fit.estimate("membrane_tau", "ms", [&](const StepCurve& curve) {
    return 1000 * parts.membrane_tau_s(curve);
  });
  judge_length(reading, sweeps.timing());
  if (reading.state == State::kTooShort) return reading.total_resistance.reset();
  reading.membrane_tau = widened(*reading.charging_ms, kHiddenPf * own_mohm / 1000);
  reading.input_resistance =
      widened(fit.estimate("input_resistance", "mohm", input_mohm), doubt * own_mohm);
  if (found.chargings.size() == parts.first_of_cell + 1) {
    const Estimate capacitance = fit.estimate("capacitance", "pf", [&](const StepCurve& curve) {
      return 1e6 * parts.membrane_tau_s(curve) / input_mohm(curve);
    });
    reading.others.push_back(
        widened(capacitance, std::hypot(doubt * capacitance.value, kHiddenPf)));
  }
  // It rests on a sample or two, and on the shape of the filter, so it has no honest error.
  if (parts.shows_capacitance)
    reading.others.push_back({"electrode_tau", "ms", 1000 * parts.electrode_tau_s(found)});
  judge_linearity(reading, fit.asymmetry(own));
  tell_of_other_chargings(reading, found, parts);
  if (fit.misfit_mohm() > kNotableShare * reading.input_resistance->value)
    reading.warnings.emplace_back(kMisfitWarning);
}

}  // namespace

std::string_view StepReading::state_name() const {
  return std::array{"in_cell", "outside", "inseparable", "too_short", "no_response"}.at(
      static_cast<std::size_t>(state));
}

StepReading read_steps(const StepSweeps& sweeps) {
  const FittedStep fit(sweeps);
  StepReading reading{
      .total_resistance = fit.estimate("total_resistance", "mohm", &StepCurve::total_mohm),
      .cut_short = {.check = quality_check::kCutShort,
                    .unit = "%",
                    .text = "no membrane was seen to charge"},
      .nonlinear = {.check = quality_check::kNonlinear,
                    .unit = "%",
                    .text = "onset and offset could not be compared"},
      .deflection_mv = sweeps.typical_na() * fit.curve().mohm_after(sweeps.timing().width_s()),
      .curve = fit.residual_table("mv")};
  const Parts parts = parts_of(fit.curve(), sweeps.timing());
  if (parts.membrane && parts.cell_mohm(fit.curve()) > 0) {
    read_membrane(reading, sweeps, fit, parts);
  } else {
    read_without_membrane(reading, sweeps, fit);
  }
  return reading;
}

FitResult fit_result_of(const StepReading& reading, const StepSweeps& sweeps) {
  if (reading.state == State::kNoResponse) throw InputError(reading.warnings.front());
  FitResult result{.labels = {{"state", std::string(reading.state_name())}},
                   .tables = {reading.curve},
                   .warnings = reading.warnings};
  for (const std::optional<Estimate>& each : {reading.input_resistance, reading.membrane_tau,
                                              reading.bridge_error, reading.total_resistance}) {
    if (each) result.estimates.push_back(*each);
  }
  result.estimates.insert(result.estimates.end(), reading.others.begin(), reading.others.end());
  if (reading.state == State::kInCell && reading.cut_short.warns()) {
    for (const char* key : {"input_resistance_mohm_is", "membrane_tau_ms_is"})
      result.labels[key] = "extrapolated";
  }
  if (sweeps.timing().shows_rest()) result.estimates.push_back({"rest", "mv", sweeps.rest_mv()});
  result.estimates.push_back({"current", "na", sweeps.typical_na()});
  result.estimates.push_back({"sweeps", "", static_cast<double>(sweeps.size())});
  return result;
}

}  // namespace photorig

#include "firmware-sim/bench/electrode_circuit.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace photorig::sim {
namespace {

constexpr double kLongestStepS = 5e-6;
constexpr double kRestingMv = 1e-9;
// The roots of s^4 + 10 s^3 + 45 s^2 + 105 s + 105, and where that filter is down by 3 dB.
constexpr std::array<std::complex<double>, 2> kBesselPoles = {
    {{-2.8962106028, 0.8672341289}, {-2.1037893972, 2.6574180419}}};
constexpr double kBesselCorner = 2.1139176749;

}  // namespace

ElectrodeCircuit::ElectrodeCircuit(const CircuitSettings& settings) : settings_(settings) {
  if (!settings.filter_hz) return;
  for (std::size_t i = 0; i < modes_.size(); ++i) {
    const std::complex<double> own = kBesselPoles[i];
    modes_[i].pole_per_s = own * (2 * std::numbers::pi * *settings.filter_hz / kBesselCorner);
    modes_[i].weight = 2;
    for (const std::complex<double> other :
         {std::conj(own), kBesselPoles[1 - i], std::conj(kBesselPoles[1 - i])})
      modes_[i].weight *= other / (other - own);
  }
}

bool ElectrodeCircuit::is_at_rest() const {
  return current_na_ == 0 && std::max({std::abs(membrane_mv_), std::abs(electrode_mv_),
                                       std::abs(sag_mv_), std::abs(added_mv_)}) < kRestingMv;
}

void ElectrodeCircuit::advance(double interval_s, bool in_cell) {
  if (interval_s <= 0 || is_at_rest()) return;
  const CircuitSettings& its = settings_;
  const double electrode_tau_s = 1e-6 * its.electrode_mohm * its.electrode_pf;
  // A lone exponential is exact over any interval.
  const bool is_plain =
      electrode_tau_s == 0 && its.sag_share == 0 && !its.rectification_mv && !its.filter_hz;
  const long steps = is_plain ? 1 : std::lround(std::ceil(interval_s / kLongestStepS));
  const double step_s = interval_s / static_cast<double>(steps);

  // Of the electrode's departure from the commanded current: at a step's end, and on average.
  const double left = electrode_tau_s > 0 ? std::exp(-step_s / electrode_tau_s) : 0;
  const double mean_left = (1 - left) * electrode_tau_s / step_s;
  const double per_mohm = electrode_tau_s > 0 ? 1 / its.electrode_mohm : 0;
  const double sag_gain = its.sag_share / (1 - its.sag_share);
  const double sag_moves = -std::expm1(-step_s / its.sag_tau_s);
  const double cell_mohm = in_cell ? its.input_resistance_mohm : 0;
  const double bridge_mv = current_na_ * (its.electrode_mohm - its.bridge_error_mohm);
  const std::array mode_keeps = {std::exp(modes_[0].pole_per_s * step_s),
                                 std::exp(modes_[1].pole_per_s * step_s)};
  if (!in_cell) membrane_mv_ = sag_mv_ = 0;

  double conductance = 1;  // over that at rest
  double moves = -std::expm1(-step_s / its.membrane_tau_s);
  for (long step = 0; step < steps; ++step) {
    if (its.rectification_mv) {
      conductance = (1 + std::exp(std::min(membrane_mv_ / *its.rectification_mv, 5.0))) / 2;
      moves = -std::expm1(-step_s * conductance / its.membrane_tau_s);
    }
    // Solved for the membrane's new potential, which keeps the quickest electrode stable.
    const double mv_per_na = cell_mohm * moves / conductance;
    const double pushed_na = current_na_ + mean_left * (electrode_mv_ * per_mohm - current_na_);
    membrane_mv_ = (membrane_mv_ * (1 - moves) - sag_gain * sag_mv_ * moves / conductance +
                    mv_per_na * pushed_na) /
                   (1 + mv_per_na * mean_left * per_mohm);
    sag_mv_ += sag_moves * (membrane_mv_ - sag_mv_);
    const double settled_mv = membrane_mv_ + current_na_ * its.electrode_mohm;
    const double mean_mv = settled_mv + mean_left * (electrode_mv_ - settled_mv) - bridge_mv;
    electrode_mv_ = settled_mv + left * (electrode_mv_ - settled_mv);
    if (!its.filter_hz) continue;
    for (std::size_t i = 0; i < modes_.size(); ++i)
      modes_[i].mv = mean_mv + mode_keeps[i] * (modes_[i].mv - mean_mv);
  }
  added_mv_ = its.filter_hz
                  ? (modes_[0].weight * modes_[0].mv + modes_[1].weight * modes_[1].mv).real()
                  : electrode_mv_ - bridge_mv;
}

}  // namespace photorig::sim

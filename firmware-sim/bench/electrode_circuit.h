// What an injected current adds to the amplifier's output.
//
//   current --+-- electrode's resistance --+-- membrane      output = filter(V - bridge x current)
//             |  V                         |
//        its capacitance              its capacitance
#pragma once

#include <array>
#include <complex>
#include <optional>

namespace photorig::sim {

struct CircuitSettings {
  double input_resistance_mohm = 30;
  double membrane_tau_s = 0.006;
  double bridge_error_mohm = 0;  // the electrode's resistance, less what the bridge takes off
  double electrode_mohm = 0;
  double electrode_pf = 0;  // what neutralisation has left
  // A slow conductance takes back this share of a steady deflection.
  double sag_share = 0;
  double sag_tau_s = 0.05;
  // Half of the resting conductance grows e-fold with this much depolarisation.
  std::optional<double> rectification_mv;
  std::optional<double> filter_hz;  // a Bessel low-pass with four poles
};

class ElectrodeCircuit {
 public:
  explicit ElectrodeCircuit(const CircuitSettings& settings);

  void set_current_na(double current_na) { current_na_ = current_na; }
  void advance(double interval_s, bool in_cell);
  double added_mv() const { return added_mv_; }

 private:
  struct FilterMode {
    std::complex<double> pole_per_s;
    std::complex<double> weight;
    std::complex<double> mv;
  };

  bool is_at_rest() const;

  CircuitSettings settings_;
  std::array<FilterMode, 2> modes_{};  // each stands for its conjugate too
  double current_na_ = 0;
  double membrane_mv_ = 0;
  double electrode_mv_ = 0;  // at the amplifier's input
  double sag_mv_ = 0;
  double added_mv_ = 0;
};

}  // namespace photorig::sim

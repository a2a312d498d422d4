// The physics of a bench with many LEDs, several impaled cells and a current command. No board is
// wired to it.
//
//   LEDs -> pigment -> cells -> electrodes      current -> the first electrode and its membrane
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "firmware-sim/cells/cell.h"

namespace photorig::sim {

struct Led {
  Spectrum photons;       // for each nm, at any scale
  double full_level = 1;  // all its photons at full drive, with the classic bench's LED as 1
};

// `width_nm` is the full width at half height, in photons.
Led gaussian_led(double peak_nm, double width_nm);
// Evenly from 340 to 640 nm.
std::vector<Led> twelve_leds();

struct LedArraySettings {
  std::uint64_t seed = 1;
  std::vector<Led> leds = twelve_leds();
  std::size_t cells = 1;
  double noise_mv = 0;  // rms, of each electrode by itself
  double input_resistance_mohm = 30;
  double membrane_tau_s = 0.006;
  double bridge_error_mohm = 0;  // the electrode's resistance, less what the bridge takes off
};

class LedArray {
 public:
  using CellMaker = std::function<std::unique_ptr<Cell>(std::uint64_t seed)>;

  // The first cell gets the settings' seed, and the others their own. Throws InputError for an LED
  // that gives no light between 250 and 850 nm.
  LedArray(const LedArraySettings& settings, const Spectrum& pigment, const CellMaker& make_cell);

  void set_drive(std::size_t led, double fraction) { leds_.at(led).drive = fraction; }
  void set_current_na(double current_na) { current_na_ = current_na; }

  // Lets time pass with the inputs as they stand, and draws new noise.
  void advance(double interval_s);

  // Both have the classic bench's LED as 1.
  double emitted_level() const;
  double absorbed_level() const;
  double electrode_mv(std::size_t cell) const;

 private:
  struct Source {
    double full_level = 0;
    double absorptance = 0;  // over its whole spectrum
    double drive = 0;
  };
  struct Electrode {
    std::unique_ptr<Cell> cell;
    Noise noise;
    double noise_mv = 0;
  };

  LedArraySettings settings_;
  std::vector<Source> leds_;
  std::vector<Electrode> electrodes_;
  double current_na_ = 0;
  double membrane_mv_ = 0;  // what the current has added
};

}  // namespace photorig::sim

// What the electrode's lead picks up from the mains and from the light's driver.
#pragma once

#include <cmath>
#include <complex>
#include <cstdint>
#include <vector>

#include "firmware-sim/cells/cell.h"

namespace photorig::sim {

struct PickupSettings {
  double hum_mv = 0;
  double hum_hz = 50;
  double artefact_mv = 0;             // at full drive
  double hum_wander_hz = 0;           // rms
  std::vector<double> hum_harmonics;  // from the second on, as shares of hum_mv
};

// The mains' frequency strays about its nominal value, and the harmonics follow it.
class MainsHum {
 public:
  MainsHum(const PickupSettings& settings, std::uint64_t seed);

  // Time only goes forwards, and the result does not depend on the steps that it takes.
  double mv(double time_s);

 private:
  double strayed_rad(double time_s);

  double amplitude_mv_;
  double nominal_hz_;
  double wander_hz_;
  Noise noise_;
  std::vector<std::complex<double>> harmonics_;
  double offset_hz_ = 0;
  double knot_s_ = 0;
  double knot_rad_ = 0;
};

// The artefact follows the drive through a shared ground, and doubles for a moment at each edge
// through stray capacitance. No light is involved, so neither shutter nor wedge affects it.
class Pickup {
 public:
  static constexpr double kEdgeS = 0.001;

  Pickup(const PickupSettings& settings, std::uint64_t seed)
      : artefact_mv_(settings.artefact_mv), hums_(settings.hum_mv != 0), hum_(settings, seed) {}

  void advance(double drive, double interval_s) {
    if (artefact_mv_ == 0) return;
    edge_ = edge_ + drive - drive_;
    drive_ = drive;
    if (edge_ == 0) return;
    edge_ *= std::exp(-interval_s / kEdgeS);
    if (std::abs(edge_) < 1e-12) edge_ = 0;
  }

  double mv(double time_s) {
    const double artefact_mv = artefact_mv_ * (drive_ + edge_);
    return hums_ ? artefact_mv + hum_.mv(time_s) : artefact_mv;
  }

 private:
  double artefact_mv_;
  bool hums_;
  MainsHum hum_;
  double drive_ = 0;
  double edge_ = 0;
};

}  // namespace photorig::sim

#include "host/methods/models/pigment/led_band.h"

#include <cmath>

namespace photorig {
namespace {

// A pigment is nearly a cubic over this stretch, even on its steep limb.
constexpr double kStretchNm = 40;
constexpr double kNegligibleShare = 1e-6;

}  // namespace

// Two lines stand for each stretch, with its photons and their first three moments: Gauss's rule.
LedBand::LedBand(const LightSpec& led) {
  const auto& [wavelengths_nm, photons] = led.emission;
  for (std::size_t from = 0, to = 0; from < photons.size(); from = to) {
    double share = 0;
    double mean_nm = 0;
    for (; to < photons.size() && wavelengths_nm[to] < wavelengths_nm[from] + kStretchNm; ++to) {
      share += photons[to];
      mean_nm += photons[to] * wavelengths_nm[to];
    }
    if (share < kNegligibleShare) continue;
    mean_nm /= share;
    double variance = 0;
    double third = 0;
    for (std::size_t i = from; i < to; ++i) {
      variance += photons[i] / share * std::pow(wavelengths_nm[i] - mean_nm, 2);
      third += photons[i] / share * std::pow(wavelengths_nm[i] - mean_nm, 3);
    }
    if (!(variance > 1e-6)) {
      lines_.emplace_back(mean_nm, share);
      continue;
    }
    const double lean_nm = third / variance / 2;
    const double apart_nm = std::sqrt(variance + lean_nm * lean_nm);
    lines_.emplace_back(mean_nm + lean_nm - apart_nm, share * (1 + lean_nm / apart_nm) / 2);
    lines_.emplace_back(mean_nm + lean_nm + apart_nm, share * (1 - lean_nm / apart_nm) / 2);
  }
  if (lines_.empty()) lines_.emplace_back(led.wavelength_nm, 1);
}

}  // namespace photorig

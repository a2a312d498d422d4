#include "firmware-sim/bench/led_array.h"

#include <fmt/format.h>

#include <cmath>

#include "protocols/errors.h"

namespace photorig::sim {
namespace {

constexpr int kShortestNm = 250;
constexpr int kLongestNm = 850;
constexpr std::uint32_t kNoiseStream = 70;
// So that no cell of one bench is a cell of the bench with the next seed.
constexpr std::uint64_t kSeedStride = std::uint64_t{1} << 40;

double absorptance(const Led& led, std::size_t number, const Spectrum& pigment) {
  double emitted = 0;
  double absorbed = 0;
  for (int wavelength_nm = kShortestNm; wavelength_nm <= kLongestNm; ++wavelength_nm) {
    const double photons = led.photons(wavelength_nm);
    emitted += photons;
    absorbed += photons * pigment(wavelength_nm);
  }
  if (!(emitted > 0)) {
    throw InputError(fmt::format("the spectrum of LED {} has no light between {} and {} nm", number,
                                 kShortestNm, kLongestNm));
  }
  return absorbed / emitted;
}

}  // namespace

Led gaussian_led(double peak_nm, double width_nm) {
  return {[peak_nm, width_nm](double wavelength_nm) {
    const double half_widths = 2 * (wavelength_nm - peak_nm) / width_nm;
    return std::exp2(-half_widths * half_widths);
  }};
}

std::vector<Led> twelve_leds() {
  constexpr int kCount = 12;
  constexpr double kWidthNm = 20;
  std::vector<Led> leds;
  leds.reserve(kCount);
  for (int i = 0; i < kCount; ++i) {
    leds.push_back(gaussian_led(std::round(std::lerp(340.0, 640.0, i / (kCount - 1.0))), kWidthNm));
  }
  return leds;
}

LedArray::LedArray(const LedArraySettings& settings, const Spectrum& pigment,
                   const CellMaker& make_cell)
    : settings_(settings) {
  leds_.reserve(settings.leds.size());
  for (const Led& led : settings.leds) {
    leds_.push_back({led.full_level, absorptance(led, leds_.size(), pigment)});
  }
  electrodes_.reserve(settings.cells);
  for (std::size_t i = 0; i < settings.cells; ++i) {
    const std::uint64_t seed = settings.seed + i * kSeedStride;
    electrodes_.push_back({make_cell(seed), Noise(seed, kNoiseStream)});
  }
}

void LedArray::advance(double interval_s) {
  const double level = absorbed_level();
  for (Electrode& electrode : electrodes_) {
    electrode.cell->advance(level, interval_s);
    electrode.noise_mv = settings_.noise_mv * electrode.noise.gaussian();
  }
  const double final_mv = current_na_ * settings_.input_resistance_mohm;
  const double left_mv =
      (membrane_mv_ - final_mv) * std::exp(-interval_s / settings_.membrane_tau_s);
  membrane_mv_ = final_mv + (std::abs(left_mv) < kNegligible ? 0 : left_mv);
}

double LedArray::emitted_level() const {
  double level = 0;
  for (const Source& led : leds_) level += led.drive * led.full_level;
  return level;
}

double LedArray::absorbed_level() const {
  double level = 0;
  for (const Source& led : leds_) level += led.drive * led.full_level * led.absorptance;
  return level;
}

double LedArray::electrode_mv(std::size_t cell) const {
  const Electrode& electrode = electrodes_.at(cell);
  const double injected_mv = membrane_mv_ + current_na_ * settings_.bridge_error_mohm;
  return electrode.cell->response() + electrode.noise_mv + (cell == 0 ? injected_mv : 0);
}

}  // namespace photorig::sim

// What a spectrum's values measure, from the words that a file uses for it.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace photorig {

// A ratio is light divided by a reference: transmittance, reflectance or absorbance.
enum class Quantity { kUnknown, kEnergy, kQuanta, kCounts, kRatio };

std::string_view quantity_name(Quantity quantity);

struct SpectrumUnit {
  Quantity quantity = Quantity::kUnknown;
  std::string text;  // such as "uW/cm2/nm"; empty if the file names none
  // One of the unit in W, or in photons a second, per cm² and nm. None for a relative spectrum.
  std::optional<double> size;
  // A value stands for this to its power.
  std::optional<double> log_base;
  // For a warning: what was assumed, or why a unit gives no absolute value.
  std::string doubt;
};

// From a header such as "Irradiance [µWatt/cm²]", "photons_per_cm2_s_nm" or "Transmission (%)".
SpectrumUnit spectrum_unit_in(std::string_view header);

}  // namespace photorig

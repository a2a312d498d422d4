// An LED's photons by wavelength, from its peak and width or from a measured spectrum.
#pragma once

#include <filesystem>
#include <string>

#include "protocols/rig/signals.h"

namespace photorig {

// An emission stands at each whole nm from its first to its last, so its photons add up to 1.

// `width_nm` is the full width at half height.
Emission gaussian_emission(double peak_nm, double width_nm);
// Empty for an LED of which only the peak is known. Throws InputError.
Emission emission_of(const Settings& rig, const std::string& led, const SpectrumFiles& spectra);

double peak_nm(const Emission& emission);
// Where a photon has the mean energy of all, which is also the mean wavelength of the power.
double mean_energy_nm(const Emission& emission);

// Reads the files that the LEDs name, from `folder`. Throws InputError.
SpectrumFiles read_spectrum_files(const Settings& rig, const std::filesystem::path& folder);

}  // namespace photorig

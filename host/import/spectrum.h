// A spectrometer's export.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/import/byte_source.h"
#include "host/import/spectrum_unit.h"

namespace photorig {

struct SpectrumChoice {
  std::string column;                // a header, or a number from 1; empty to find it
  std::optional<Quantity> quantity;  // in the place of what the file says
};

struct Spectrum {
  std::string name;
  std::vector<double> wavelengths_nm;  // two or more, never falling
  std::vector<double> values;
  SpectrumUnit unit;
  std::vector<std::string> warnings;

  // The value, or what it is the logarithm of.
  double linear(std::size_t i) const;
  // In proportion to photons a nm. None unless the values are energy or quanta.
  std::optional<double> relative_photons(std::size_t i) const;
  // None unless the unit is absolute.
  std::optional<double> photons_per_cm2_s_nm(std::size_t i) const;
};

// Throws InputError, with the cause where the file is no spectrum.
Spectrum read_spectrum(ByteSource file, const SpectrumChoice& choice = {});

}  // namespace photorig

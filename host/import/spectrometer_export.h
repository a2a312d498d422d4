// What the makers' programs write around the table of a spectrum.
#pragma once

#include <optional>

#include "host/import/byte_source.h"
#include "host/import/spectrum_unit.h"
#include "protocols/text/labelled_table.h"

namespace photorig {

struct SpectrometerExport {
  LabelledTable read;
  SpectrumUnit unit;             // as far as the lines above the table tell
  std::optional<double> pixels;  // the same
};

// Knows Ocean Optics, Avantes, LI-COR and Thorlabs; anything else must be a plain table. Throws
// InputError.
SpectrometerExport read_spectrometer_export(ByteSource file);

}  // namespace photorig

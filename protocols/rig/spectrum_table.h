// Finds one spectrum in a table as a spectrometer or a spreadsheet saved it.
#pragma once

#include <map>
#include <string>

#include "protocols/text/source_text.h"

namespace photorig {

struct SpectrumTable {
  std::multimap<double, double> rows;  // by nm, and at three wavelengths or more
  std::string quantity;                // "energy" or "quanta", if the column's header tells
};

// `column` is a header or a number from 1, and may be empty if there is no choice. Messages call it
// `column_key`. Throws InputError.
SpectrumTable read_spectrum_table(const SourceText& file, const std::string& column,
                                  const std::string& column_key);

}  // namespace photorig

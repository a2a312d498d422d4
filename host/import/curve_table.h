// A table of values against wavelength: a spectrum, or a sensitivity.
#pragma once

#include "host/import/table_shape.h"

namespace photorig {

inline constexpr double kShortestSpectrumNm = 100;
inline constexpr double kLongestSpectrumNm = 5000;

bool names_wavelength(const NumberColumn& column);

// By its name, or else by rising or falling through wavelengths. Where each curve has its own, the
// one that belongs to the column `values`.
std::optional<std::size_t> find_wavelengths(const NumberTable& table,
                                            std::optional<std::size_t> values = {});

// Throws InputError if the header names a unit that is no length.
double nanometres_a_unit(const NumberTable& table, std::size_t column);

// Turns a table whose wavelengths run along a row. Returns whether it did.
bool put_wavelengths_in_a_column(LabelledTable& read);

// All but the blank ones at either end of `values`. Throws InputError at a gap between them, in
// either column.
std::vector<std::size_t> rows_of_curve(const NumberTable& table, std::size_t wavelengths,
                                       std::size_t values);

}  // namespace photorig

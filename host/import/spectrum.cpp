#include "host/import/spectrum.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include "host/import/curve_table.h"
#include "host/import/spectrometer_export.h"
#include "host/numerics/photons.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

using Words = std::initializer_list<std::string_view>;

bool is_one_of(const std::string& key, Words words) { return std::ranges::count(words, key) > 0; }

bool mentions(const std::string& key, Words stems) {
  return std::ranges::any_of(stems, [&](auto stem) { return key.find(stem) != std::string::npos; });
}

[[noreturn]] void refuse(const NumberTable& table, std::string_view cause) {
  throw InputError(fmt::format("{}: {}", table.name, cause));
}

std::size_t wavelength_column(const NumberTable& table, std::optional<std::size_t> values = {}) {
  if (const std::optional<std::size_t> found = find_wavelengths(table, values)) return *found;
  refuse(table, fmt::format("this is not a spectrum: no column is called wavelength, or rises "
                            "through values between {} and {} nm{}",
                            kShortestSpectrumNm, kLongestSpectrumNm,
                            table.has_header() ? ". It has " + column_choices(table) : ""));
}

// The calibrated or processed column before the raw sample, and that before dark and reference.
int rank(const NumberColumn& column) {
  const std::string key = column.key();
  if (!has_number(column) || names_wavelength(column)) return 0;
  if (counts_rows(column) || mentions(key, {"pixel", "index"})) return 1;
  if (key == "value") return 6;
  const SpectrumUnit unit = spectrum_unit_in(column.header);
  const bool is_processed =
      unit.quantity != Quantity::kUnknown && unit.quantity != Quantity::kCounts;
  if (is_one_of(key, {"d", "r", "ref", "sd", "se", "sem", "std"}) || key.starts_with("ref_") ||
      mentions(key, {"dark", "reference", "bkg", "background", "wavenum", "calibration"})) {
    return 2;
  }
  // AvaSoft gives irradiance and, beside it, the photons that it worked out from that.
  if (unit.quantity == Quantity::kEnergy) return 5;
  return is_processed || key == "p" || mentions(key, {"processed", "corrected"}) ? 4 : 3;
}

std::size_t value_column(const NumberTable& table, std::size_t wavelengths) {
  std::vector<int> ranks;
  ranks.reserve(table.columns.size());
  for (const NumberColumn& column : table.columns) ranks.push_back(rank(column));
  ranks[wavelengths] = -1;
  const auto best = std::ranges::max_element(ranks);
  if (*best < 0) refuse(table, "this is not a spectrum: it has wavelengths, but no values");
  if (std::ranges::count(ranks, *best) > 1) {
    refuse(table, fmt::format("several columns could be the spectrum. Choose one with --column: {}",
                              column_choices(table)));
  }
  return static_cast<std::size_t>(best - ranks.begin());
}

bool has_repeats(std::vector<double> values) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  std::ranges::sort(values);
  const auto distinct = std::unique(values.begin(), values.end()) - values.begin();
  return distinct > 1 && 3 * distinct <= 2 * std::ssize(values);
}

// In a long table, --column may name a spectrum by its label. Returns whether it did.
bool keep_labelled_spectrum(LabelledTable& read, const std::string& wanted) {
  const NumberTable& table = read.table;
  const std::size_t x = wavelength_column(table);
  if (!has_repeats(table.columns[x].values)) return false;
  const auto labels = std::ranges::find_if(read.labels, [&](const ColumnLabels& each) {
    return each.names.size() > 1 && 2 * each.names.size() <= table.lines.size();
  });
  if (labels == read.labels.end()) return false;
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < table.lines.size(); ++row) {
    if (!wanted.empty() && lower_case(labels->at(row)) == lower_case(wanted)) rows.push_back(row);
  }
  if (rows.empty()) {
    refuse(table,
           fmt::format("several spectra stand one under another. Choose one with --column: {}",
                       short_list(labels->names)));
  }
  keep_rows(read, rows);
  return true;
}

std::size_t chosen_column(LabelledTable& read, const std::string& wanted) {
  const NumberTable& table = read.table;
  const bool was_in_rows = put_wavelengths_in_a_column(read);
  if (keep_labelled_spectrum(read, wanted) || wanted.empty())
    return value_column(table, wavelength_column(table));
  if (!was_in_rows || table.columns.size() != 2) return named_column(table, wanted);
  if (find_column(table, wanted) != 1U) {
    read.warn(fmt::format(
        "the file has one spectrum, laid out in a row, so --column {} is not needed", wanted));
  }
  return 1;
}

void fill(Spectrum& spectrum, LabelledTable& read, std::size_t x, std::size_t y) {
  const NumberTable& table = read.table;
  std::vector<std::size_t> rows = rows_of_curve(table, x, y);
  const std::vector<double>& written = table.columns[x].values;
  if (rows.size() < 2) table.refuse(rows[0], "one row is not a spectrum");
  if (rows.size() < written.size()) {
    read.warn(fmt::format("{} has values only from {} to {}", column_title(table, y),
                          written[rows.front()], written[rows.back()]));
  }
  const auto wavelength_of = [&](std::size_t row) { return written[row]; };
  const bool is_in_order = std::ranges::is_sorted(rows, {}, wavelength_of) ||
                           std::ranges::is_sorted(rows, std::greater(), wavelength_of);
  std::ranges::stable_sort(rows, {}, wavelength_of);
  const double scale = nanometres_a_unit(table, x);
  for (const std::size_t row : rows) {
    const double nm = written[row] * scale;
    if (nm < kShortestSpectrumNm || nm > kLongestSpectrumNm) {
      table.refuse(row, fmt::format("{} nm is no wavelength from {} to {} nm", nm,
                                    kShortestSpectrumNm, kLongestSpectrumNm));
    }
    spectrum.wavelengths_nm.push_back(nm);
    spectrum.values.push_back(table.columns[y].values[row]);
    if (!std::isfinite(spectrum.linear(spectrum.values.size() - 1))) {
      table.refuse(
          row, fmt::format("the header says that {} is a logarithm, but it is too large for one",
                           spectrum.values.back()));
    }
  }
  if (spectrum.wavelengths_nm.front() == spectrum.wavelengths_nm.back()) {
    refuse(table, "this is not a spectrum: every row has the same wavelength");
  }
  if (is_in_order) return;
  if (has_repeats(spectrum.wavelengths_nm)) {
    refuse(table,
           "the wavelengths come again and again, as of several spectra. Give each a column, or a "
           "name in a column of text");
  }
  read.warn("the wavelengths are out of order, and have been sorted");
}

// A column may give the unit, as in our own output.
SpectrumUnit unit_of(const SpectrometerExport& exported, std::size_t y) {
  const NumberTable& table = exported.read.table;
  // What stands above the table describes the processed column, not the raw ones beside it.
  if (is_one_of(table.columns[y].key(), {"d", "r", "s"}) && table.find({"p"}))
    return spectrum_unit_in("counts");
  SpectrumUnit unit = spectrum_unit_in(table.columns[y].header);
  if (unit.log_base || !unit.doubt.empty() || !unit.text.empty()) return unit;
  if (exported.unit.quantity != Quantity::kUnknown) return exported.unit;
  if (unit.quantity != Quantity::kUnknown && table.columns[y].key() == "relative_photons")
    return unit;
  if (const std::optional<std::string> label = sole_label(exported.read, "unit"))
    unit = spectrum_unit_in(*label);
  const std::optional<std::string> quantity = sole_label(exported.read, "quantity");
  if (quantity && unit.quantity == Quantity::kUnknown) {
    unit.quantity = quantity == "ratio" ? Quantity::kRatio : spectrum_unit_in(*quantity).quantity;
  }
  if (const auto absolute = table.find({"photons_per_cm2_s_nm"});
      absolute && !has_number(table.columns[*absolute])) {
    unit.size.reset();
  }
  return unit;
}

}  // namespace

double Spectrum::linear(std::size_t i) const {
  return unit.log_base ? std::pow(*unit.log_base, values[i]) : values[i];
}

std::optional<double> Spectrum::relative_photons(std::size_t i) const {
  if (unit.quantity == Quantity::kQuanta) return linear(i);
  if (unit.quantity == Quantity::kEnergy) return linear(i) * photons_a_joule(wavelengths_nm[i]);
  return std::nullopt;
}

std::optional<double> Spectrum::photons_per_cm2_s_nm(std::size_t i) const {
  if (!unit.size) return std::nullopt;
  return *relative_photons(i) * *unit.size;
}

Spectrum read_spectrum(ByteSource file, const SpectrumChoice& choice) {
  SpectrometerExport exported = read_spectrometer_export(std::move(file));
  LabelledTable& read = exported.read;
  const NumberTable& table = read.table;
  const std::size_t y = chosen_column(read, choice.column);
  const std::size_t x = wavelength_column(table, y);
  if (x == y) {
    refuse(table, fmt::format("column {} holds the wavelengths. Choose another with --column: {}",
                              y + 1, column_choices(table)));
  }
  Spectrum spectrum{.name = table.name, .unit = unit_of(exported, y)};
  fill(spectrum, read, x, y);
  if (choice.quantity && *choice.quantity != spectrum.unit.quantity) {
    if (spectrum.unit.quantity != Quantity::kUnknown) {
      read.warn(fmt::format("the file says {}, but is taken as {}",
                            quantity_name(spectrum.unit.quantity),
                            quantity_name(*choice.quantity)));
    }
    spectrum.unit = {.quantity = *choice.quantity, .log_base = spectrum.unit.log_base};
  }
  if (!spectrum.unit.doubt.empty()) read.warn(spectrum.unit.doubt);
  spectrum.warnings = std::move(read.warnings);
  if (exported.pixels && static_cast<double>(spectrum.values.size()) < *exported.pixels) {
    spectrum.warnings.push_back(
        fmt::format("{}: the header tells of {} pixels, but {} follow. The file may be cut off",
                    table.name, *exported.pixels, spectrum.values.size()));
  }
  return spectrum;
}

}  // namespace photorig

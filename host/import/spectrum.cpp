#include "host/import/spectrum.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/analysis/photons.h"
#include "host/import/spectrometer_export.h"
#include "host/import/sweep_table.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr double kShortestNm = 100;
constexpr double kLongestNm = 5000;

using Words = std::initializer_list<std::string_view>;

bool is_one_of(const std::string& key, Words words) { return std::ranges::count(words, key) > 0; }

bool mentions(const std::string& key, Words stems) {
  return std::ranges::any_of(stems, [&](auto stem) { return key.find(stem) != std::string::npos; });
}

[[noreturn]] void refuse(const NumberTable& table, std::string_view cause) {
  throw InputError(fmt::format("{}: {}", table.name, cause));
}

bool is_wavelength(double nm) { return nm >= kShortestNm && nm <= kLongestNm; }

bool could_be_wavelengths(const NumberColumn& column) {
  std::vector<double> values = column.values;
  std::erase_if(values, [](double value) { return std::isnan(value); });
  return values.size() > 1 && values.front() != values.back() &&
         std::ranges::all_of(values, is_wavelength) &&
         (std::ranges::is_sorted(values) || std::ranges::is_sorted(values, std::greater()));
}

std::size_t wavelength_column(const NumberTable& table) {
  std::vector<std::size_t> likely;
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    const std::string key = table.columns[i].key();
    if (is_one_of(key, {"w", "wl", "nm", "wave", "\xCE\xBB"}) || key.starts_with("wave_") ||
        key.starts_with("wl_") || key.starts_with("\xCE\xBB_") ||
        mentions(key, {"wavelength", "w.length", "lambda", "wellenl", "longueur"})) {
      return i;
    }
    const bool is_other = key == "t" || key.starts_with("t_") ||
                          mentions(key, {"time", "freq", "pixel", "index", "wavenum", "shift"});
    if (!is_other && could_be_wavelengths(table.columns[i])) likely.push_back(i);
  }
  if (!likely.empty()) return likely.front();
  refuse(table, fmt::format("this is not a spectrum: no column is called wavelength, or rises "
                            "through values between {} and {} nm{}",
                            kShortestNm, kLongestNm,
                            table.has_header() ? ". It has " + table.headers() : ""));
}

bool counts_rows(const NumberColumn& column) {
  const std::vector<double>& values = column.values;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (values[i] != values[0] + static_cast<double>(i)) return false;
  }
  return values[0] == 0 || values[0] == 1;
}

std::size_t named_column(const NumberTable& table, const std::string& wanted) {
  if (const auto found = table.find({NumberColumn{.header = wanted}.key()})) return *found;
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    const std::string& header = table.columns[i].header;
    const std::string_view name =
        trimmed(std::string_view(header).substr(0, header.find_first_of("([")));
    if (wanted == std::to_string(i + 1) || lower_case(name) == lower_case(wanted)) return i;
  }
  refuse(table,
         fmt::format("there is no column {}. The file has {} columns{}", wanted,
                     table.columns.size(), table.has_header() ? ": " + table.headers() : ""));
}

// The calibrated or processed column before the raw sample, and that before dark and reference.
int rank(const NumberColumn& column) {
  const std::string key = column.key();
  if (!has_number(column)) return 0;
  if (counts_rows(column) || mentions(key, {"pixel", "index"})) return 1;
  if (key == "value") return 6;
  const SpectrumUnit unit = spectrum_unit_in(column.header);
  const bool is_processed =
      unit.quantity != Quantity::kUnknown && unit.quantity != Quantity::kCounts;
  if (is_one_of(key, {"d", "r", "ref"}) || key.starts_with("ref_") ||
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
                              table.has_header() ? table.headers()
                                                 : fmt::format("1 to {}", table.columns.size())));
  }
  return static_cast<std::size_t>(best - ranks.begin());
}

double nanometres_a_unit(const NumberColumn& column) {
  const std::string unit = lower_case(plain_micro(column.suffix()));
  return unit == "um" ? 1e3 : unit == "m" ? 1e9 : 1;
}

void fill(Spectrum& spectrum, const NumberTable& table, std::size_t x, std::size_t y) {
  const std::vector<double>& written = table.complete_numbers(x);
  const std::vector<double>& values = table.complete_numbers(y);
  if (written.size() < 2) table.refuse(0, "one row is not a spectrum");
  const double scale = nanometres_a_unit(table.columns[x]);
  std::vector<std::size_t> rows(written.size());
  std::iota(rows.begin(), rows.end(), 0);
  std::ranges::stable_sort(rows, {}, [&](std::size_t row) { return written[row]; });
  for (const std::size_t row : rows) {
    if (!is_wavelength(written[row] * scale)) {
      table.refuse(row, fmt::format("{} nm is no wavelength from {} to {} nm", written[row] * scale,
                                    kShortestNm, kLongestNm));
    }
    spectrum.wavelengths_nm.push_back(written[row] * scale);
    spectrum.values.push_back(values[row]);
  }
  if (spectrum.wavelengths_nm.front() == spectrum.wavelengths_nm.back()) {
    refuse(table, "this is not a spectrum: every row has the same wavelength");
  }
  if (!std::ranges::is_sorted(written) && !std::ranges::is_sorted(written, std::greater())) {
    spectrum.warnings.push_back(
        fmt::format("{}: the wavelengths are out of order, and have been sorted", table.name));
  }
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
  const SpectrometerExport exported = read_spectrometer_export(std::move(file));
  const NumberTable& table = exported.table;
  const std::size_t x = wavelength_column(table);
  const std::size_t y =
      choice.column.empty() ? value_column(table, x) : named_column(table, choice.column);
  if (x == y) refuse(table, fmt::format("column {} holds the wavelengths", choice.column));
  Spectrum spectrum{.name = table.name, .unit = spectrum_unit_in(table.columns[y].header)};
  fill(spectrum, table, x, y);

  // What stands above the table describes the processed column, not the raw ones beside it.
  if (is_one_of(table.columns[y].key(), {"d", "r", "s"}) && table.find({"p"})) {
    spectrum.unit = spectrum_unit_in("counts");
  } else if (spectrum.unit.quantity == Quantity::kUnknown ||
             (exported.unit.quantity != Quantity::kUnknown && spectrum.unit.text.empty())) {
    spectrum.unit = exported.unit;
  }
  if (choice.quantity && *choice.quantity != spectrum.unit.quantity) {
    if (spectrum.unit.quantity != Quantity::kUnknown) {
      spectrum.warnings.push_back(fmt::format("{}: the file says {}, but is taken as {}",
                                              table.name, quantity_name(spectrum.unit.quantity),
                                              quantity_name(*choice.quantity)));
    }
    spectrum.unit = {*choice.quantity};
  }
  if (exported.pixels && static_cast<double>(spectrum.values.size()) < *exported.pixels) {
    spectrum.warnings.push_back(
        fmt::format("{}: the header tells of {} pixels, but {} follow. The file may be cut off",
                    table.name, *exported.pixels, spectrum.values.size()));
  }
  return spectrum;
}

}  // namespace photorig

// A cell's spectral sensitivity: pigment templates or a measured curve, and what screens them.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "firmware-sim/cells/cell.h"
#include "protocols/errors.h"
#include "protocols/rig/curve.h"
#include "protocols/text/number_table.h"

namespace photorig::sim {
namespace {

constexpr const char* kFileKey = "simulation.cell.sensitivity_file";
constexpr const char* kColumnKey = "simulation.cell.sensitivity_column";
constexpr const char* kA2Key = "simulation.cell.a2_share";
constexpr double kFilterWidthNm = 10;

double square(double x) { return x * x; }

std::size_t sensitivity_column(const Settings& settings, const NumberTable& table,
                               std::size_t wavelengths) {
  const std::string wanted = settings.text(kColumnKey);
  if (wanted.empty() && table.columns.size() == 2) return 1 - wavelengths;
  const auto found = wanted.empty() ? table.find({"sensitivity", "log_sensitivity"})
                                    : table.find({NumberColumn{.header = wanted}.key()});
  if (!found) {
    settings.refuse({kColumnKey, kFileKey}, fmt::format("{} must name a column of {}, which has {}",
                                                        kColumnKey, kFileKey, table.headers()));
  }
  return *found;
}

Spectrum measured_spectrum(const Settings& settings, const std::filesystem::path& folder) {
  std::filesystem::path path = settings.text(kFileKey);
  if (exists(folder / path) || !exists(path)) path = folder / path;
  NumberTable table;
  try {
    table = parse_number_table(read_text_file(path));
  } catch (const InputError& error) {
    settings.refuse({kFileKey}, fmt::format("{}: {}", kFileKey, error.what()));
  }
  const std::size_t x = table.find({"wavelength_nm", "wavelength", "wl", "nm"}).value_or(0);
  const std::size_t y = sensitivity_column(settings, table, x);
  const bool logarithmic = ("_" + table.columns[y].key()).find("_log") != std::string::npos;

  std::map<double, double> sorted;
  for (std::size_t row = 0; row < table.lines.size(); ++row) {
    const double value = table.numbers(y)[row];
    if (std::isnan(value)) continue;
    const double linear = logarithmic ? std::pow(10.0, value) : std::max(value, 0.0);
    if (!sorted.emplace(table.complete_numbers(x)[row], linear).second) {
      table.refuse(row, "this wavelength has come before");
    }
  }
  std::vector<double> wavelengths_nm;
  std::vector<double> values;
  for (const auto& [wavelength_nm, value] : sorted) {
    wavelengths_nm.push_back(wavelength_nm);
    values.push_back(value);
  }
  const double peak = values.empty() ? 0 : std::ranges::max(values);
  if (peak <= 0) settings.refuse({kFileKey}, fmt::format("{} has no positive value", kFileKey));
  return [=](double wavelength_nm) {
    if (wavelength_nm < wavelengths_nm.front() || wavelength_nm > wavelengths_nm.back()) return 0.0;
    return interpolate(wavelengths_nm, values, wavelength_nm) / peak;
  };
}

Spectrum pigment(double (*shape)(double, double), double lambda_max_nm) {
  const double peak = shape(lambda_max_nm, lambda_max_nm);
  return [=](double wavelength_nm) { return shape(lambda_max_nm, wavelength_nm) / peak; };
}

Spectrum with_peak_at_one(const Spectrum& spectrum) {
  double peak = kNegligible;
  for (int wavelength_nm = 200; wavelength_nm <= 1000; ++wavelength_nm) {
    peak = std::max(peak, spectrum(wavelength_nm));
  }
  return [=](double wavelength_nm) { return spectrum(wavelength_nm) / peak; };
}

Spectrum mixed(const Spectrum& first, const Spectrum& second, double second_share) {
  return with_peak_at_one([=](double wavelength_nm) {
    return std::lerp(first(wavelength_nm), second(wavelength_nm), second_share);
  });
}

// The share of the light that a column of pigment absorbs.
Spectrum self_screened(const Spectrum& absorbance, double density) {
  const double depth = density * std::numbers::ln10;
  return [=](double wavelength_nm) {
    return std::expm1(-depth * absorbance(wavelength_nm)) / std::expm1(-depth);
  };
}

Spectrum filtered(const Spectrum& absorptance, double density, double edge_nm) {
  return with_peak_at_one([=](double wavelength_nm) {
    const double blocked = 1 / (1 + std::exp((wavelength_nm - edge_nm) / kFilterWidthNm));
    return absorptance(wavelength_nm) * std::pow(10.0, -density * blocked);
  });
}

Spectrum main_pigment(const Settings& settings, const std::filesystem::path& folder) {
  if (settings.has(kFileKey)) {
    if (settings.has(kA2Key)) {
      settings.refuse({kA2Key}, fmt::format("give {} or {}, not both", kA2Key, kFileKey));
    }
    return measured_spectrum(settings, folder);
  }
  if (settings.has(kColumnKey)) {
    settings.refuse({kColumnKey}, fmt::format("{} needs {}", kColumnKey, kFileKey));
  }
  const double a1_nm = settings.number("simulation.cell.lambda_max_nm");
  const double a2_nm = settings.optional_number("simulation.cell.a2_lambda_max_nm").value_or(a1_nm);
  const double a2_share = settings.number(kA2Key);
  if (a2_share == 0) return a1_pigment(a1_nm);
  return mixed(a1_pigment(a1_nm), pigment(govardovskii_a2, a2_nm), a2_share);
}

}  // namespace

double govardovskii(double lambda_max_nm, double wavelength_nm) {
  const double x = lambda_max_nm / wavelength_nm;
  const double a = 0.8795 + 0.0459 * std::exp(-square(lambda_max_nm - 300) / 11940);
  const double alpha = 1 / (std::exp(69.7 * (a - x)) + std::exp(28 * (0.922 - x)) +
                            std::exp(-14.9 * (1.104 - x)) + 0.674);
  const double beta_peak_nm = 189 + 0.315 * lambda_max_nm;
  const double beta_width_nm = -40.5 + 0.195 * lambda_max_nm;
  return alpha + 0.26 * std::exp(-square((wavelength_nm - beta_peak_nm) / beta_width_nm));
}

double govardovskii_a2(double lambda_max_nm, double wavelength_nm) {
  const double x = lambda_max_nm / wavelength_nm;
  const double steepness = 62.7 + 1.834 * std::exp((lambda_max_nm - 625) / 54.2);
  const double a = 0.875 + 0.0268 * std::exp((lambda_max_nm - 665) / 40.7);
  const double alpha = 1 / (std::exp(steepness * (a - x)) + std::exp(20.85 * (0.9101 - x)) +
                            std::exp(-10.37 * (1.1123 - x)) + 0.5343);
  const double beta_peak_nm = 216.7 + 0.287 * lambda_max_nm;
  const double beta_width_nm = 317 - 1.149 * lambda_max_nm + 0.00124 * square(lambda_max_nm);
  return alpha + 0.37 * std::exp(-square((wavelength_nm - beta_peak_nm) / beta_width_nm));
}

Spectrum a1_pigment(double lambda_max_nm) { return pigment(govardovskii, lambda_max_nm); }

Spectrum make_spectrum(const Settings& settings, const std::filesystem::path& folder) {
  Spectrum spectrum = main_pigment(settings, folder);
  if (const double share = settings.number("simulation.cell.second_pigment_share"); share > 0) {
    spectrum =
        mixed(spectrum, a1_pigment(settings.number("simulation.cell.second_pigment_nm")), share);
  }
  if (const double density = settings.number("simulation.cell.self_screening_density");
      density > 0) {
    spectrum = self_screened(spectrum, density);
  }
  if (const double density = settings.number("simulation.cell.filter_density"); density > 0) {
    spectrum = filtered(spectrum, density, settings.number("simulation.cell.filter_edge_nm"));
  }
  return spectrum;
}

}  // namespace photorig::sim

#include "protocols/rig/emission.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "protocols/errors.h"
#include "protocols/rig/curve.h"
#include "protocols/rig/spectrum_table.h"
#include "protocols/text/text_bytes.h"

namespace photorig {
namespace {

// A spectrometer's floor is told only from this much of the spectrum without light.
constexpr std::size_t kLeastDarkNm = 80;
constexpr double kDarkShare = 0.02;  // of the peak
constexpr double kDeviationsAMad = 1.4826;

double quantile(std::vector<double> values, double share) {
  const auto place = values.begin() + std::lround(share * static_cast<double>(values.size() - 1));
  std::ranges::nth_element(values, place);
  return *place;
}

std::span<const double> about(std::span<const double> values, std::size_t middle,
                              std::size_t reach) {
  const std::size_t first = std::max(middle, reach) - reach;
  return values.subspan(first, std::min(middle + reach + 1, values.size()) - first);
}

double median(std::span<const double> values) {
  return quantile({values.begin(), values.end()}, 0.5);
}

// From second differences, which a band's smooth flank hardly raises.
double noise_of(std::span<const double> values) {
  if (values.size() < 3) return 0;
  std::vector<double> bends(values.size() - 2);
  for (std::size_t i = 0; i < bends.size(); ++i) {
    bends[i] = std::abs(values[i] - 2 * values[i + 1] + values[i + 2]);
  }
  return kDeviationsAMad * median(bends) / std::sqrt(6.0);
}

// The mean of the rows within each nm, and straight lines where the rows are further apart.
Emission by_whole_nm(const std::multimap<double, double>& rows) {
  std::vector<double> at_nm;
  std::vector<double> means;
  for (auto row = rows.begin(); row != rows.end();) {
    const auto end = rows.lower_bound(std::floor(row->first + 0.5) + 0.5);
    double count = 0;
    double sum_nm = 0;
    double sum = 0;
    do {
      ++count;
      sum_nm += row->first;
      sum += row->second;
      ++row;
    } while (row != end && row != rows.end());
    at_nm.push_back(sum_nm / count);
    means.push_back(sum / count);
  }
  Emission grid;
  for (long nm = std::lround(at_nm.front()); nm <= std::lround(at_nm.back()); ++nm) {
    grid.wavelengths_nm.push_back(static_cast<double>(nm));
    grid.photons.push_back(interpolate(at_nm, means, static_cast<double>(nm)));
  }
  return grid;
}

struct Floor {
  double level = 0;
  double scatter = 0;
};

Floor floor_of(const std::vector<double>& values) {
  if (values.size() < kLeastDarkNm) return {};
  const double noise = noise_of(values);
  const double low = quantile(values, 0.1);
  const double dark_below =
      low + std::max(kDarkShare * (std::ranges::max(values) - low), 5 * noise);
  std::vector<double> dark = values;
  std::erase_if(dark, [&](double value) { return value > dark_below; });
  if (dark.size() < kLeastDarkNm) return {};
  const double level = median(dark);
  for (double& value : dark) value = std::abs(value - level);
  return {level, kDeviationsAMad * median(dark)};
}

// A floor of a few thousandths, summed over hundreds of nm, outweighs what a pigment catches on an
// LED's flank. So only the bands that stand clear of it are kept, each down to where it sinks in.
// A hot pixel is too narrow to be one, and the blind ends of a spectrometer's range are too rough.
void remove_floor(std::vector<double>& values) {
  const Floor floor = floor_of(values);
  for (double& value : values) value -= floor.level;
  std::vector<double> kept(values.size());
  for (std::size_t first = 0; first < values.size(); ++first) {
    bool is_light = false;
    std::size_t end = first;
    for (; end < values.size(); ++end) {
      const double smooth = median(about(values, end, 2));
      if (std::max(smooth, values[end]) <= 2 * floor.scatter) break;
      is_light = is_light || smooth > 6 * std::max(floor.scatter, noise_of(about(values, end, 10)));
    }
    for (; first < end; ++first) kept[first] = is_light ? std::max(values[first], 0.0) : 0;
  }
  values = std::move(kept);
}

// Leaves none of the zeros at the ends but the innermost, and makes the area 1.
Emission tidied(const Emission& whole) {
  const auto is_lit = [](double photons) { return photons > 0; };
  const std::vector<double>& photons = whole.photons;
  const double area = std::accumulate(photons.begin(), photons.end(), 0.0);
  if (!(area > 0) || !std::isfinite(area)) return {};
  const auto first =
      std::max<std::ptrdiff_t>(std::ranges::find_if(photons, is_lit) - photons.begin() - 1, 0);
  const auto end = std::min(
      photons.rend() - std::find_if(photons.rbegin(), photons.rend(), is_lit) + 1, ssize(photons));
  Emission emission{{whole.wavelengths_nm.begin() + first, whole.wavelengths_nm.begin() + end},
                    {photons.begin() + first, photons.begin() + end}};
  for (double& share : emission.photons) share /= area;
  return emission;
}

Emission measured_emission(const Settings& rig, const std::string& key, const SourceText& file) {
  const SpectrumTable table = read_spectrum_table(file, rig.text(key + "_column"), key + "_column");
  const std::string quantity =
      rig.has(key + "_quantity") ? rig.text(key + "_quantity") : table.quantity;
  if (quantity.empty()) {
    throw InputError(fmt::format(R"({} does not say what it holds. Set {}_quantity to "energy" )"
                                 R"(for watts or irradiance, or to "quanta" for photons)",
                                 file.name, key));
  }
  Emission emission = by_whole_nm(table.rows);
  remove_floor(emission.photons);
  for (std::size_t i = 0; i < emission.photons.size() && quantity == "energy"; ++i) {
    emission.photons[i] *= emission.wavelengths_nm[i];
  }
  emission = tidied(emission);
  if (emission.photons.empty()) {
    throw InputError(fmt::format("{} shows no light above its noise", file.name));
  }
  return emission;
}

}  // namespace

Emission gaussian_emission(double peak_nm, double width_nm) {
  constexpr double kWidths = 3;  // from the peak, where 1e-11 of it is left
  Emission emission;
  const long last_nm = std::lround(peak_nm + kWidths * width_nm);
  for (long nm = std::max(std::lround(peak_nm - kWidths * width_nm), 100L); nm <= last_nm; ++nm) {
    const double half_widths = 2 * (static_cast<double>(nm) - peak_nm) / width_nm;
    emission.wavelengths_nm.push_back(static_cast<double>(nm));
    emission.photons.push_back(std::exp2(-half_widths * half_widths));
  }
  return tidied(emission);
}

Emission emission_of(const Settings& rig, const std::string& led, const SpectrumFiles& spectra) {
  const std::string table = "leds." + led;
  const std::string key = table + ".spectrum";
  if (!rig.has(key)) {
    if (!rig.has(table + ".width_nm")) return {};
    return gaussian_emission(rig.number(table + ".wavelength_nm"), rig.number(table + ".width_nm"));
  }
  const auto file = spectra.find(led);
  if (file == spectra.end()) {
    rig.refuse({key}, fmt::format("{}: {} is not at hand", key, rig.text(key)));
  }
  try {
    return measured_emission(rig, key, file->second);
  } catch (const InputError& error) {
    rig.refuse({key}, fmt::format("{}: {}", key, error.what()));
  }
}

double peak_nm(const Emission& emission) {
  const auto peak = std::ranges::max_element(emission.photons) - emission.photons.begin();
  return emission.wavelengths_nm.at(static_cast<std::size_t>(peak));
}

double mean_energy_nm(const Emission& emission) {
  return 1 / std::inner_product(emission.photons.begin(), emission.photons.end(),
                                emission.wavelengths_nm.begin(), 0.0, std::plus(), std::divides());
}

SpectrumFiles read_spectrum_files(const Settings& rig, const std::filesystem::path& folder) {
  constexpr std::size_t kMaxSpectrumBytes = std::size_t{4} << 20;
  SpectrumFiles files;
  for (const std::string& led : rig.names_in("leds")) {
    const std::string key = fmt::format("leds.{}.spectrum", led);
    if (!rig.has(key)) continue;
    const std::filesystem::path path = folder / rig.text(key);
    try {
      files[led] = decode_text(
          path.string(),
          read_text_bytes(path, {kMaxSpectrumBytes, "an LED's spectrum may have at most 4 MiB"}));
    } catch (const InputError& error) {
      rig.refuse({key}, fmt::format("{}: {}", key, error.what()));
    }
  }
  return files;
}

}  // namespace photorig

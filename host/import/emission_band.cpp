#include "host/import/emission_band.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr double kEdgeShare = 0.01;
// A spectrum whose commonest value is below this share of its peak is mostly dark.
constexpr double kDarkShare = 0.1;
constexpr double kNarrowestNm = 10;
// Spectrometers hardly see shorter light, so their calibration makes a band of the stray light
// there.
constexpr double kStrayBelowNm = 280;
constexpr double kStrayShare = 0.05;
constexpr double kLeastPeakToNoise = 10;

double median(std::vector<double> values) {
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

// The middle of the densest quarter of them. A median would lie on a broad band's flank.
double commonest(std::vector<double> values) {
  std::ranges::sort(values);
  const std::size_t span = values.size() / 4;
  std::size_t best = 0;
  for (std::size_t i = 0; i + span < values.size(); ++i) {
    if (values[i + span] - values[i] < values[best + span] - values[best]) best = i;
  }
  return values[best + span / 2];
}

// A running median over 2 nm, which a hot pixel does not move.
std::vector<double> smoothed(const Spectrum& spectrum) {
  const std::vector<double>& values = spectrum.values;
  const std::ptrdiff_t size = std::ssize(values);
  const double step_nm = (spectrum.wavelengths_nm.back() - spectrum.wavelengths_nm.front()) /
                         static_cast<double>(size - 1);
  const auto reach = static_cast<std::ptrdiff_t>(std::min(std::round(1 / step_nm), 10.0));
  std::vector<double> result;
  result.reserve(values.size());
  for (std::ptrdiff_t i = 0; i < size; ++i) {
    result.push_back(median({values.begin() + std::max<std::ptrdiff_t>(i - reach, 0),
                             values.begin() + std::min(i + reach + 1, size)}));
  }
  return result;
}

// From second differences. 0 where there are too few points to tell noise from the curve.
double noise_of(std::span<const double> values, std::size_t fewest) {
  if (values.size() < fewest) return 0;
  std::vector<double> bends;
  for (std::size_t i = 2; i < values.size(); ++i) {
    bends.push_back(std::abs(values[i] - 2 * values[i - 1] + values[i - 2]));
  }
  return median(bends) / (0.6745 * std::sqrt(6.0));
}

// Which points lie in a band: a stretch above 1% of the peak. Calibration makes much of the noise
// at a spectrum's ends, so a band apart from the peak's must stand out from its own noise.
std::vector<bool> in_bands(const Spectrum& spectrum, const std::vector<double>& smooth,
                           std::size_t peak, double dark) {
  const auto is_lit = [&](double value) {
    return value - dark > kEdgeShare * (smooth[peak] - dark);
  };
  std::vector<bool> lit(smooth.size());
  for (auto end = smooth.begin();;) {
    const auto start = std::find_if(end, smooth.end(), is_lit);
    if (start == smooth.end()) return lit;
    end = std::find_if_not(start, smooth.end(), is_lit);
    const auto from = static_cast<std::size_t>(start - smooth.begin());
    const auto to = static_cast<std::size_t>(end - smooth.begin());
    const double noise = noise_of(std::span(spectrum.values).subspan(from, to - from), 3);
    const bool stands_out =
        spectrum.wavelengths_nm[from] >= kStrayBelowNm &&
        spectrum.wavelengths_nm[to - 1] - spectrum.wavelengths_nm[from] >= kNarrowestNm &&
        *std::max_element(start, end) - dark > kLeastPeakToNoise * noise;
    for (std::size_t i = from; i < to; ++i) lit[i] = stands_out || (peak >= from && peak < to);
  }
}

}  // namespace

EmissionBand emission_band(const Spectrum& written) {
  Spectrum spectrum = written;
  for (std::size_t i = 0; i < written.values.size(); ++i) spectrum.values[i] = written.linear(i);
  const Quantity quantity = spectrum.unit.quantity;
  if (quantity == Quantity::kRatio) {
    throw InputError(
        fmt::format("{}: this spectrum is divided by a reference, as a transmittance or "
                    "reflectance is, so it is "
                    "not that of a light. If it is relative irradiance, give --quantity energy",
                    spectrum.name));
  }
  const std::vector<double>& nm = spectrum.wavelengths_nm;
  const std::vector<double> smooth = smoothed(spectrum);
  const auto peak = static_cast<std::size_t>(std::ranges::max_element(smooth) - smooth.begin());
  // A dark offset over hundreds of nanometres would outweigh a narrow band.
  const double typical = commonest(spectrum.values);
  const double dark = typical < kDarkShare * smooth[peak] ? typical : 0;
  const double height = smooth[peak] - dark;
  if (!(height > kLeastPeakToNoise * noise_of(spectrum.values, 100))) {
    throw InputError(fmt::format("{}: no light stands out from the noise", spectrum.name));
  }
  const std::vector<bool> lit = in_bands(spectrum, smooth, peak, dark);
  std::size_t from = peak;
  std::size_t to = peak;
  double power = 0;
  double moment = 0;
  double stray = 0;
  for (std::size_t i = 0; i < nm.size(); ++i) {
    const double width_nm = (nm[std::min(i + 1, nm.size() - 1)] - nm[i > 0 ? i - 1 : 0]) / 2;
    const double share = (spectrum.values[i] - dark) / height * width_nm /
                         (quantity == Quantity::kQuanta ? nm[i] : 1);
    (lit[i] ? power : stray) += share;
    if (!lit[i]) continue;
    moment += share * nm[i];
    from = std::min(from, i);
    to = std::max(to, i);
  }
  EmissionBand band{
      .peak_nm = nm[peak], .from_nm = nm[from], .to_nm = nm[to], .mean_nm = moment / power};
  if (power <= 0 || !std::isfinite(band.mean_nm)) {
    throw InputError(fmt::format("{}: no light stands out from the noise", spectrum.name));
  }
  const auto warn = [&](std::string_view text) {
    band.warnings.push_back(fmt::format("{}: {}", spectrum.name, text));
  };
  if (quantity == Quantity::kCounts) {
    warn("raw counts are taken as energy, though they are not corrected for the spectrometer");
  } else if (quantity == Quantity::kUnknown) {
    warn(
        "the file does not say whether it holds energy or quanta, and is taken as energy. "
        "--quantity settles it");
  }
  if (stray > kStrayShare * (power + stray)) {
    warn(fmt::format(
        "{:.0f}% of the signal is noise, stray light or narrow lines, and is not counted",
        100 * stray / (power + stray)));
  }
  if (std::max(smooth.front(), smooth.back()) - dark > kDarkShare * height) {
    warn("the light goes on beyond an end of the spectrum");
  }
  return band;
}

}  // namespace photorig

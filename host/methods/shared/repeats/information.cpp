#include "host/methods/shared/repeats/information.h"

#include <gsl/gsl_cdf.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace photorig {
namespace {

constexpr double kLn2 = std::numbers::ln2;
constexpr double kFalseAlarm = 1e-3;
// Of the mean's power. Rounding leaves less.
constexpr double kLeastResidual = 1e-12;
// A band has a say in the repeats' sizes if its mean has so many times the power that noise gives.
constexpr double kClearPower = 4;
constexpr std::size_t kFewestForJackknife = 4;
constexpr double kOddPower = 3;
constexpr double kFewestForOdd = 20;

double square(double value) { return value * value; }

// Less their mean.
std::vector<double> centred(std::vector<double> values) {
  const double mean =
      std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
  for (double& value : values) value -= mean;
  return values;
}

double sum_of_squares(const std::vector<double>& values) {
  return std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
}

// With how each repeat departs from the mean, as means over the coefficients.
struct SortedBand : BandPowers {
  std::vector<double> along;    // the departure times the mean
  std::vector<double> left;     // the same of the residual
  std::vector<double> squares;  // of the residual
};

SortedBand sort_band(const SpectralBand& band, const std::vector<double>& times_s,
                     bool less_steady_change) {
  const std::size_t count = band.repeats.front().size();
  const auto n = static_cast<double>(band.repeats.size());
  const auto k = static_cast<double>(count);
  SortedBand sorted{{band.frequency_hz, band.width_hz, n, k, k * (n - 1)}};
  std::vector<Phasor> mean(count);
  for (const std::vector<Phasor>& repeat : band.repeats) {
    for (std::size_t j = 0; j < count; ++j) mean[j] += repeat[j] / n;
  }
  for (const Phasor& value : mean) sorted.mean += std::norm(value) / k;

  const double leverage = sum_of_squares(times_s) * sorted.mean;
  for (std::size_t i = 0; i < times_s.size(); ++i) {
    Phasor product;
    for (std::size_t j = 0; j < count; ++j)
      product += std::conj(mean[j]) * (band.repeats[i][j] - mean[j]) / k;
    sorted.along.push_back(product.real());
    if (leverage > 0) sorted.change += times_s[i] * product / leverage;
  }

  const bool removes = less_steady_change && leverage > 0 && sorted.freedom > 1;
  const double made_up = removes ? sorted.freedom / (sorted.freedom - 1) : 1;
  if (removes) --sorted.freedom;
  for (std::size_t i = 0; i < times_s.size(); ++i) {
    const Phasor steady = removes ? times_s[i] * sorted.change : Phasor();
    double squares = 0;
    for (std::size_t j = 0; j < count; ++j)
      squares += std::norm(band.repeats[i][j] - (1.0 + steady) * mean[j]);
    sorted.squares.push_back(made_up * squares / k);
    sorted.left.push_back(sorted.along[i] - steady.real() * sorted.mean);
    sorted.residual += sorted.squares.back() / n;
  }
  sorted.change_variance = leverage > 0 ? sorted.noise() / (2 * k * leverage) : HUGE_VAL;
  return sorted;
}

// Of the mean's power, in units of the noise's squared.
double variance_of_mean(const BandPowers& band, bool signal_scatters) {
  const double power = band.mean / band.noise();
  if (signal_scatters) return square(power) / (band.coefficients + 1);
  return std::max(2 * power - 1 / band.repeats, 0.0) / (band.repeats * band.coefficients);
}

std::vector<SortedBand> sort_bands(const RepeatSpectra& spectra) {
  const std::vector<double> times_s = centred(spectra.times_s);
  std::vector<SortedBand> bands;
  bands.reserve(spectra.bands.size());
  for (const SpectralBand& each : spectra.bands) {
    SortedBand& band = bands.emplace_back(sort_band(each, times_s, spectra.less_steady_change));
    band.snr_se = std::sqrt(variance_of_mean(band, spectra.signal_scatters) +
                            square(band.mean / band.noise()) / band.freedom);
  }
  return bands;
}

bool is_clear(const BandPowers& band) {
  return band.mean * band.repeats > kClearPower * band.noise();
}

// A narrow response shows in one band, and a faint one in all together.
bool responds(const std::vector<SortedBand>& bands, double overlap) {
  double excess = 0;
  double variance = 0;
  for (const BandPowers& band : bands) {
    if (band.chance() * static_cast<double>(bands.size()) < kFalseAlarm) return true;
    // Without a signal, the mean's share of all the power has a beta distribution.
    const double all = band.coefficients + band.freedom;
    const double expected = band.coefficients / all;
    const double own = band.coefficients * band.repeats * band.mean;
    excess += own / (own + band.freedom * band.noise()) - expected;
    variance += overlap * expected * (1 - expected) / (all + 1);
  }
  return excess > gsl_cdf_ugaussian_Qinv(kFalseAlarm / 4) * std::sqrt(variance);
}

double jackknife_variance(const std::vector<SortedBand>& bands, std::size_t repeats) {
  const auto n = static_cast<double>(repeats);
  std::vector<double> rates(repeats);
  for (const SortedBand& band : bands) {
    for (std::size_t i = 0; i < repeats; ++i) {
      const double mean = band.mean - 2 * band.left[i] / (n - 1) + band.squares[i] / square(n - 1);
      const double residual = n * (band.residual - band.squares[i] / (n - 1)) / (n - 1);
      rates[i] += band.width_hz * std::log1p(mean / residual) / kLn2;
    }
  }
  return sum_of_squares(centred(rates)) * (n - 1) / n;
}

void measure_sizes(const std::vector<SortedBand>& bands, const RepeatSpectra& spectra,
                   InformationRate& rate) {
  std::vector<double> departures(spectra.times_s.size());
  double weight = 0;
  double noise = 0;
  for (const SortedBand& band : bands) {
    if (!is_clear(band)) continue;
    const double each = band.coefficients / band.noise();
    weight += each * band.signal();
    noise += spectra.overlap * each * band.mean / 2;
    for (std::size_t i = 0; i < departures.size(); ++i) departures[i] += each * band.along[i];
  }
  if (!rate.responds || weight == 0) return;
  for (double& departure : departures) {
    departure /= weight;
    rate.sizes.push_back(1 + departure);
  }
  const std::vector<double> times_s = centred(spectra.times_s);
  const auto n = static_cast<double>(times_s.size());
  if (n < 3) return;
  const double along_line =
      square(std::inner_product(times_s.begin(), times_s.end(), departures.begin(), 0.0)) /
      sum_of_squares(times_s);
  const double scatter = (sum_of_squares(departures) - along_line) / (n - 2);
  rate.wander_se = std::sqrt(std::max(scatter - noise / square(weight), 0.0) / n);
}

std::optional<std::size_t> odd_repeat(const std::vector<SortedBand>& bands,
                                      const RepeatSpectra& spectra) {
  std::vector<double> powers(spectra.times_s.size());
  double coefficients = 0;
  for (const SortedBand& band : bands) {
    if (!is_clear(band)) continue;
    coefficients += band.coefficients / spectra.overlap;
    for (std::size_t i = 0; i < powers.size(); ++i)
      powers[i] += band.coefficients * band.squares[i] / band.residual;
  }
  if (powers.size() < 3 || coefficients < kFewestForOdd) return std::nullopt;
  const auto worst = std::ranges::max_element(powers);
  const double others =
      (std::reduce(powers.begin(), powers.end()) - *worst) / static_cast<double>(powers.size() - 1);
  if (*worst <= kOddPower * others) return std::nullopt;
  return static_cast<std::size_t>(worst - powers.begin());
}

}  // namespace

double BandPowers::chance() const {
  const double ratio = mean * repeats / noise();
  if (!(ratio > 1)) return 1;
  // Beyond these the threshold hardly moves, and GSL's series converge slowly.
  return gsl_cdf_fdist_Q(std::min(ratio, 1e6), std::min(2 * coefficients, 400.0),
                         std::min(2 * freedom, 2000.0));
}

std::vector<BandPowers> powers_of(const RepeatSpectra& spectra) {
  const std::vector<SortedBand> bands = sort_bands(spectra);
  return {bands.begin(), bands.end()};
}

std::optional<InformationRate> information_of(const RepeatSpectra& spectra) {
  const std::vector<SortedBand> bands = sort_bands(spectra);
  InformationRate rate;
  double variance = 0;
  double per_log_gain = 0;
  for (const BandPowers& band : bands) {
    if (!(band.residual > kLeastResidual * band.mean)) return std::nullopt;
    const double bits = band.width_hz / kLn2;
    const double total = 1 + band.snr();
    rate.bits_per_s += bits * std::log(total);
    rate.raw_bits_per_s += bits * std::log1p(band.raw_snr());
    variance += spectra.overlap * square(bits * band.snr_se / total);
    const double scatter = variance_of_mean(band, spectra.signal_scatters) +
                           square(1 - 1 / band.repeats) / band.freedom;
    rate.bias_bits_per_s += bits * (1 / band.freedom - scatter / square(total)) / 2;
    per_log_gain += 2 * bits * band.snr() / total;
  }
  rate.responds = responds(bands, spectra.overlap);
  rate.odd_repeat = odd_repeat(bands, spectra);
  measure_sizes(bands, spectra, rate);
  variance += square(per_log_gain * rate.wander_se);

  // The jackknife knows few repeats too poorly to stand alone, but it sees unsteady noise.
  if (const std::size_t repeats = spectra.times_s.size(); repeats >= kFewestForJackknife) {
    const auto freedom = static_cast<double>(repeats - 1);
    const double seen = jackknife_variance(bands, repeats);
    if (std::isfinite(seen) && seen * freedom > variance * gsl_cdf_chisq_Qinv(0.01, freedom)) {
      variance = seen;
      rate.degrees_of_freedom = freedom;
    }
  }
  rate.se = std::sqrt(variance + square(rate.bias_bits_per_s));
  return rate;
}

}  // namespace photorig

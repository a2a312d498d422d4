#include "host/methods/models/bumps/decompound_spectrum.h"

#include <gsl/gsl_pow_int.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "host/methods/shared/averaging/pulse_shape.h"
#include "host/numerics/fourier.h"
#include "host/numerics/least_squares.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kFewestBins = 6;
// The band ends where the power has fallen to this share, since amplifiers' filters and the bump's
// finer details rule beyond. The paper's fit has no floor, and must stay clear of the noise.
constexpr double kBandDepth = 1e-4;
constexpr double kPaperBandDepth = 1e-3;
constexpr double kBandInCorners = 5;
constexpr double kBandInRates = 0.35;
constexpr double kHighestInRates = 0.45;  // beyond it, hum may be left
constexpr double kMainsMarginHz = 2;
constexpr int kAliases = 3;
// A noise that the data do not need goes to 0 ever more slowly, and to no purpose.
constexpr std::size_t kMostSteps = 30;

bool is_mains(double frequency_hz) {
  return std::min(std::abs(frequency_hz - 50), std::abs(frequency_hz - 60)) < kMainsMarginHz;
}

// A sweep that ends away from where it began leaks power into all frequencies, and would bury the
// spectrum's steep fall. Taking out the straight line between its ends prevents that. The
// ends are means, or a single sample's white noise would pass for a slow bump.
Trace with_matched_ends(Trace sweep) {
  const std::size_t part = sweep.size() / 64 + 1;
  const double first = mean_of(std::span(sweep).first(part));
  const double slope =
      (mean_of(std::span(sweep).last(part)) - first) / static_cast<double>(sweep.size() - part);
  for (std::size_t i = 0; i < sweep.size(); ++i) sweep[i] -= first + slope * static_cast<double>(i);
  return sweep;
}

}  // namespace

double BumpShape::duration_s() const {
  return std::ldexp(tau_s, 2 * n + 1) * std::pow(std::tgamma(n + 1), 2) / std::tgamma(2 * n + 1);
}

DecompoundSpectrum::DecompoundSpectrum(const Ensemble& ensemble, const BumpOptions& options)
    : as_in_paper_(options.method == BumpMethod::kPaper), rate_hz_(1 / ensemble.interval_s) {
  for (const Trace& sweep : ensemble.sweeps) {
    transforms_.push_back(fourier_transform(as_in_paper_ ? sweep : with_matched_ends(sweep)));
  }
  // Any error in a sweep's baseline goes into frequency 0, so only the paper's method uses that.
  for (std::size_t bin = as_in_paper_ ? 0 : 1; bin < transforms_.front().size(); ++bin) {
    const double frequency_hz =
        rate_hz_ * static_cast<double>(bin) / static_cast<double>(ensemble.samples());
    if (is_mains(frequency_hz) || frequency_hz > kHighestInRates * rate_hz_) continue;
    bins_.push_back(bin);
    frequencies_hz_.push_back(frequency_hz);
  }
  std::vector<std::size_t> all(transforms_.size());
  std::iota(all.begin(), all.end(), 0);
  choose_band(power(all), options);
}

void DecompoundSpectrum::choose_band(const std::vector<double>& power, const BumpOptions& options) {
  const auto peak = std::ranges::max_element(power);
  const auto fallen_hz = [&](double share) {
    const auto low = std::find_if(peak, power.end(), [&](double p) { return p < share * *peak; });
    return low == power.end() ? HUGE_VAL
                              : frequencies_hz_[static_cast<std::size_t>(low - power.begin())];
  };
  corner_hz_ = fallen_hz(0.1);
  if (corner_hz_ > kBandInRates * rate_hz_ || std::ranges::min(power) <= 0) {
    throw InputError(
        "the sweeps differ from each other by little but white noise, so they show no bumps. "
        "Lower the recording's noise, or sample faster if the bumps are brief");
  }
  const double top_hz =
      std::min({fallen_hz(as_in_paper_ ? kPaperBandDepth : kBandDepth), kBandInCorners * corner_hz_,
                kBandInRates * rate_hz_, options.max_hz.value_or(HUGE_VAL)});
  std::erase_if(frequencies_hz_, [&](double frequency_hz) { return frequency_hz > top_hz; });
  bins_.resize(frequencies_hz_.size());
  if (bins_.size() < kFewestBins) {
    throw InputError(
        "the spectrum has too few frequencies to give the bump's shape. Record longer sweeps, or "
        "raise --max-hz if it was given");
  }
}

std::vector<double> DecompoundSpectrum::power(Subset sweeps) const {
  const auto count = static_cast<double>(sweeps.size());
  std::vector<double> power;
  for (const std::size_t bin : bins_) {
    std::complex<double> mean;
    for (const std::size_t sweep : sweeps) mean += transforms_[sweep][bin] / count;
    double squares = 0;
    for (const std::size_t sweep : sweeps) squares += std::norm(transforms_[sweep][bin] - mean);
    power.push_back(squares / (count - 1) / (rate_hz_ * rate_hz_));
  }
  return power;
}

double DecompoundSpectrum::model(const SpectrumFit& fit, double frequency_hz) const {
  const int aliases = as_in_paper_ ? 0 : kAliases;
  double sum = 0;
  for (int alias = -aliases; alias <= aliases; ++alias) {
    const double x = 2 * std::numbers::pi * (frequency_hz + alias * rate_hz_) * fit.shape.tau_s;
    sum += gsl_pow_int(1 + x * x, -fit.shape.n - 1);
  }
  return fit.plateau * sum + fit.floor + (as_in_paper_ ? 0 : fit.pink / frequency_hz);
}

// The paper lays templates over the logarithm. The default takes the deviance of Whittle's
// likelihood, which unlike the logarithm is not biased by the scatter of few sweeps.
double DecompoundSpectrum::residual(const SpectrumFit& fit, const std::vector<double>& power,
                                    std::size_t i) const {
  const double excess = power[i] / model(fit, frequencies_hz_[i]) - 1;
  if (as_in_paper_) return std::log1p(excess);
  return std::copysign(std::sqrt(2 * std::max(excess - std::log1p(excess), 0.0)), excess);
}

double DecompoundSpectrum::misfit(const SpectrumFit& fit, const std::vector<double>& power) const {
  double squares = 0;
  for (std::size_t i = 0; i < power.size(); ++i) squares += std::pow(residual(fit, power, i), 2);
  return squares;
}

SpectrumFit DecompoundSpectrum::refit(const SpectrumFit& start,
                                      const std::vector<double>& power) const {
  // The parameters are 1 at the start. The noises are squares, to keep them from going negative.
  const double floor_unit = std::max(start.floor, 1e-3 * power.back());
  const double pink_unit = std::max(start.pink, 1e-3 * power.back() * frequencies_hz_.back());
  const auto fit_of = [&](std::span<const double> p) {
    const BumpShape shape{start.shape.n, start.shape.tau_s * std::exp(p[0] - 1)};
    if (as_in_paper_) return SpectrumFit{shape, power.front()};
    return SpectrumFit{shape, start.plateau * std::exp(p[1] - 1), floor_unit * p[2] * p[2],
                       pink_unit * p[3] * p[3]};
  };
  const std::optional<LeastSquares> best = least_squares(
      [&](std::span<const double> p, std::span<double> out) {
        const SpectrumFit fit = fit_of(p);
        for (std::size_t i = 0; i < out.size(); ++i) out[i] = residual(fit, power, i);
      },
      power.size(), std::vector<double>(as_in_paper_ ? 1 : 4, 1.0), kMostSteps);
  if (!best) throw InputError("the sweeps' fluctuations come from too few of them to show bumps");
  SpectrumFit fit = fit_of(best->parameters);
  fit.misfit = best->squares;
  return fit;
}

std::vector<SpectrumFit> DecompoundSpectrum::fit_each_n(const std::vector<double>& power) const {
  std::vector<SpectrumFit> fits;
  for (int n = as_in_paper_ ? 1 : 0; n <= kLargestBumpN; ++n) {
    const double tau_s =
        std::sqrt(std::pow(10.0, 1.0 / (n + 1)) - 1) / (2 * std::numbers::pi * corner_hz_);
    fits.push_back(refit({{n, tau_s},
                          std::ranges::max(power),
                          power.back() / 4,
                          power.back() * frequencies_hz_.back() / 4},
                         power));
  }
  std::ranges::sort(fits, {}, &SpectrumFit::misfit);
  return fits;
}

}  // namespace photorig

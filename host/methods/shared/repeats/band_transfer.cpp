#include "host/methods/shared/repeats/band_transfer.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include "host/numerics/fourier.h"

namespace photorig {
namespace {

constexpr double kTwoPi = 2 * std::numbers::pi;
constexpr double kBandShare = 0.08;
// Of the strongest band's power. The converter's steps give about this much.
constexpr double kLeastLight = 1e-7;
// A response of so many times its variance, when squared, is clear.
constexpr double kClear = 12;
constexpr int kShapings = 2;
// A bin with this share of its band's light is trusted as much as the band's curve.
constexpr double kWeakBin = 0.1;
constexpr std::size_t kMostImpulsePoints = 400;

bool is_clear(const BandTransfer& band) {
  return band.light > 0 && std::norm(band.response) > kClear * band.variance;
}

}  // namespace

std::vector<BinBand> bands_of(std::size_t first, std::size_t end, const std::vector<bool>& spoilt,
                              std::size_t wanted) {
  std::vector<BinBand> bands;
  BinBand next{first, first};
  for (std::size_t bin = first; bin < end; ++bin) {
    next.end = bin + 1;
    if (bin >= spoilt.size() || !spoilt[bin]) next.used.push_back(bin);
    const auto width = static_cast<std::size_t>(kBandShare * static_cast<double>(next.first));
    const std::size_t count = std::max(kFewestBinsInBand, std::min(wanted, 2 * next.first / 3));
    if (next.used.size() < count || next.end - next.first < width) continue;
    bands.push_back(std::exchange(next, {bin + 1, bin + 1}));
  }
  if (next.used.size() >= std::max(kFewestBinsInBand, bands.empty() ? 0 : wanted / 2)) {
    bands.push_back(std::move(next));
  } else if (!bands.empty()) {
    bands.back().end = end;
    bands.back().used.insert(bands.back().used.end(), next.used.begin(), next.used.end());
  }
  return bands;
}

// Gain and phase change within a band, and a plain mean over it would come out too small. So each
// band is fitted with the delay of the whole, and then with the course that its neighbours show.
LinearFilter::LinearFilter(std::span<const Phasor> light, std::span<const Phasor> response,
                           std::vector<BinBand> bands, double step_hz,
                           std::span<const double> noise)
    : light_(light), response_(response), bands_(std::move(bands)), step_hz_(step_hz) {
  if (bands_.empty()) return;
  weigh_light();
  find_delay();
  fit_bands(noise);
  for (int pass = 0; pass < kShapings; ++pass) {
    shape_bands();
    fit_bands(noise);
  }
}

void LinearFilter::weigh_light() {
  double strongest = 0;
  for (const BinBand& band : bands_) {
    double power = 0;
    double moment = 0;
    for (const std::size_t bin : band.used) {
      power += std::norm(light_[bin]);
      moment += std::norm(light_[bin]) * static_cast<double>(bin);
    }
    const double centre = power > 0 ? moment / power : static_cast<double>(band.first);
    transfers_.push_back({centre * step_hz_, power / static_cast<double>(band.used.size())});
    strongest = std::max(strongest, transfers_.back().light);
  }
  for (BandTransfer& each : transfers_) {
    if (each.light < kLeastLight * strongest) each.light = 0;
  }
}

void LinearFilter::find_delay() {
  std::vector<Phasor> products(bands_.back().end);
  for (std::size_t b = 0; b < bands_.size(); ++b) {
    if (transfers_[b].light == 0) continue;
    for (const std::size_t bin : bands_[b].used)
      products[bin] = std::conj(light_[bin]) * response_[bin] / std::sqrt(transfers_[b].light);
  }
  const std::size_t length = std::bit_ceil(4 * products.size());
  const std::vector<double> correlation = inverse_fourier_transform(products, length);
  const auto causal = std::span(correlation).first(length / 4);
  const auto peak = std::ranges::max_element(causal, {}, [](double x) { return std::abs(x); });
  delay_s_ = static_cast<double>(peak - causal.begin()) / (static_cast<double>(length) * step_hz_);
}

Phasor LinearFilter::shape(const BandTransfer& band, std::size_t bin) const {
  const double off_hz = static_cast<double>(bin) * step_hz_ - band.frequency_hz;
  return std::exp(off_hz * (band.slope + off_hz * band.bend - Phasor(0, kTwoPi * delay_s_)));
}

void LinearFilter::fit_bands(std::span<const double> noise) {
  std::vector<double> weights(bands_.size());
  for (std::size_t b = 0; b < bands_.size(); ++b) {
    BandTransfer& band = transfers_[b];
    const auto count = static_cast<double>(bands_[b].used.size());
    Phasor product;
    double power = 0;
    for (const std::size_t bin : bands_[b].used) {
      const Phasor shaped = light_[bin] * shape(band, bin);
      product += std::conj(shaped) * response_[bin];
      weights[b] += std::norm(shaped);
      power += std::norm(response_[bin]);
    }
    if (band.light == 0) {
      band.misfit = power / count;
      continue;
    }
    band.response = product / weights[b];
    band.misfit = std::max(power - std::norm(product) / weights[b], 0.0) / (count - 1);
    band.linear = power / count - band.misfit;
  }
  // One band's misfit has too few degrees of freedom to give its error alone.
  for (std::size_t b = 0; b < bands_.size(); ++b) {
    if (transfers_[b].light == 0) continue;
    const double below = transfers_[b == 0 ? b : b - 1].misfit;
    const double above = transfers_[std::min(b + 1, bands_.size() - 1)].misfit;
    const double misfit = (below + transfers_[b].misfit + above) / 3;
    transfers_[b].variance = std::max(misfit, noise.empty() ? 0 : noise[b]) / weights[b];
  }
}

void LinearFilter::shape_bands() {
  struct Step {
    double hz;
    Phasor slope;
    double variance;  // of the neighbour's logarithm
  };
  for (std::size_t b = 0; b < bands_.size(); ++b) {
    BandTransfer& band = transfers_[b];
    band.slope = band.bend = 0;
    if (!is_clear(band)) continue;
    const double width_hz = static_cast<double>(bands_[b].end - bands_[b].first) * step_hz_;
    std::vector<Step> steps;
    for (const std::size_t other : {b - 1, b + 1}) {
      if (other >= bands_.size() || !is_clear(transfers_[other])) continue;
      const BandTransfer& next = transfers_[other];
      const double hz = next.frequency_hz - band.frequency_hz;
      if (std::abs(hz) < width_hz / 2) continue;
      const Phasor ratio = next.response / band.response * std::polar(1.0, kTwoPi * hz * delay_s_);
      steps.push_back(
          {std::abs(hz), std::log(ratio) / hz, next.variance / std::norm(next.response)});
    }
    if (steps.size() == 1) band.slope = steps[0].slope;
    if (steps.size() < 2) continue;
    const Step& low = steps[0];
    const Step& high = steps[1];
    band.slope = (low.slope * high.hz + high.slope * low.hz) / (low.hz + high.hz);
    const double variance =
        low.variance / (low.hz * low.hz) + high.variance / (high.hz * high.hz) +
        band.variance / std::norm(band.response) * std::pow(1 / low.hz + 1 / high.hz, 2);
    if (std::norm(high.slope - low.slope) > kClear * variance)
      band.bend = (high.slope - low.slope) / (low.hz + high.hz);
  }
}

std::vector<Phasor> LinearFilter::predicted() const {
  std::vector<Phasor> bins(bands_.empty() ? 0 : bands_.back().end);
  for (std::size_t b = 0; b < bands_.size(); ++b) {
    for (std::size_t bin = bands_[b].first; bin < bands_[b].end; ++bin)
      bins[bin] = transfers_[b].response * shape(transfers_[b], bin) * light_[bin];
  }
  return bins;
}

ImpulseResponse LinearFilter::impulse_response() const {
  // Far above the last clear band there is only noise to add.
  constexpr double kBeyondClear = 1.3;
  double top_hz = 0;
  for (std::size_t b = 0; b < bands_.size(); ++b) {
    const bool goes_on =
        top_hz == 0 || is_clear(transfers_[b - 1]) || transfers_[b].frequency_hz < top_hz;
    if (goes_on && is_clear(transfers_[b]))
      top_hz = kBeyondClear * static_cast<double>(bands_[b].end) * step_hz_;
  }
  if (top_hz == 0) return {};
  ImpulseResponse impulse;
  std::vector<Phasor> filter;
  double variance = 0;
  for (std::size_t b = 0; b < bands_.size() && transfers_[b].frequency_hz <= top_hz; ++b) {
    const BandTransfer& band = transfers_[b];
    filter.resize(bands_[b].end);
    if (band.light == 0) continue;
    for (std::size_t bin = bands_[b].first; bin < bands_[b].end; ++bin)
      filter[bin] = band.response * shape(band, bin);
    for (const std::size_t bin : bands_[b].used) {
      filter[bin] += (response_[bin] - filter[bin] * light_[bin]) * std::conj(light_[bin]) /
                     (std::norm(light_[bin]) + kWeakBin * band.light);
    }
    variance += 2 * band.variance * static_cast<double>(bands_[b].used.size()) *
                static_cast<double>(bands_[b].end - bands_[b].first);
  }
  // A steady light is not among the bins. The gain for it is taken from the slowest that is.
  if (bands_[0].first == 1) filter[0] = filter[1].real();
  impulse.se = std::sqrt(variance) * step_hz_;
  impulse.top_hz = static_cast<double>(filter.size() - 1) * step_hz_;

  constexpr double kShownDelays = 6;
  constexpr double kShownPeriods = 8;
  const std::size_t length = std::bit_ceil(16 * filter.size());
  const std::vector<double> course = inverse_fourier_transform(filter, length);
  const double rate_hz = static_cast<double>(length) * step_hz_;
  const double shown_s =
      std::min(std::max(kShownDelays * delay_s_, kShownPeriods / impulse.top_hz), 0.5 / step_hz_);
  const auto after = static_cast<std::ptrdiff_t>(shown_s * rate_hz);
  const std::ptrdiff_t stride = after / static_cast<std::ptrdiff_t>(kMostImpulsePoints) + 1;
  for (std::ptrdiff_t i = -(after / 8 / stride) * stride; i <= after; i += stride) {
    impulse.times_s.push_back(static_cast<double>(i) / rate_hz);
    impulse.values.push_back(rate_hz *
                             course[static_cast<std::size_t>(i + std::ssize(course)) % length]);
  }
  return impulse;
}

}  // namespace photorig

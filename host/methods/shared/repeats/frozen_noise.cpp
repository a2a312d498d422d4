#include "host/methods/shared/repeats/frozen_noise.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/numerics/fourier.h"

namespace photorig {
namespace {

constexpr double kSlack = 1e-6;  // of a bin
constexpr double kLargestDistortion = 0.02;

std::vector<BinBand> bands_for(const FrozenNoise& noise, const NoiseReading& reading,
                               std::size_t wanted = 0) {
  const auto end_at = [&](double hz) {
    return static_cast<std::size_t>(std::clamp(std::floor(hz / noise.step_hz + kSlack) + 1, 1.0,
                                               static_cast<double>(noise.light.size())));
  };
  const std::size_t first = end_at(reading.from_hz - 2 * kSlack * noise.step_hz);
  const std::size_t end = end_at(reading.to_hz);
  if (first >= end) return {};
  const std::size_t cut = std::clamp(end_at(noise.cutoff_hz), first, end);
  std::vector<BinBand> bands = bands_of(first, cut, noise.spoilt, wanted);
  const std::vector<BinBand> above = bands_of(cut, end, noise.spoilt, wanted);
  if (bands.empty() || above.empty()) return bands_of(first, end, noise.spoilt, wanted);
  bands.insert(bands.end(), above.begin(), above.end());
  return bands;
}

// Each less `common`.
RepeatSpectra spectra_of(const FrozenNoise& noise, const std::vector<BinBand>& bands,
                         const std::vector<Phasor>& common, bool less_steady_change) {
  RepeatSpectra spectra{{}, noise.times_s, 1, !noise.has_even_power, less_steady_change};
  for (const BinBand& bins : bands) {
    SpectralBand& band = spectra.bands.emplace_back();
    band.width_hz = static_cast<double>(bins.end - bins.first) * noise.step_hz;
    for (const std::size_t bin : bins.used)
      band.frequency_hz +=
          static_cast<double>(bin) * noise.step_hz / static_cast<double>(bins.used.size());
    for (const auto& repeat : noise.repeats) {
      std::vector<Phasor>& values = band.repeats.emplace_back();
      values.reserve(bins.used.size());
      for (const std::size_t bin : bins.used) values.push_back(Phasor(repeat[bin]) - common[bin]);
    }
  }
  return spectra;
}

// How the mean response follows the light without delay, over some of the bins.
struct PromptPart {
  Phasor gain;
  double variance = 0;
  double least_power = 0;  // of all the response there, over the light's
};

std::optional<PromptPart> prompt_part(const FrozenNoise& noise, const std::vector<BinBand>& bands,
                                      const std::vector<Phasor>& mean,
                                      const std::vector<double>& floors, double from_hz,
                                      double to_hz) {
  PromptPart part;
  double light = 0;
  double scatter = 0;
  for (std::size_t b = 0; b < bands.size(); ++b) {
    for (const std::size_t bin : bands[b].used) {
      const double hz = static_cast<double>(bin) * noise.step_hz;
      if (hz <= from_hz || hz > to_hz) continue;
      light += std::norm(noise.light[bin]);
      part.gain += std::conj(noise.light[bin]) * mean[bin];
      part.variance += std::norm(noise.light[bin]) * floors[b];
      part.least_power += std::norm(mean[bin]) - floors[b];
      scatter += floors[b] * floors[b];
    }
  }
  if (!(light > 0)) return std::nullopt;
  return PromptPart{part.gain / light, part.variance / (light * light),
                    (part.least_power - 2 * std::sqrt(scatter)) / light};
}

// Far above its corner a cell's gain falls steeply, though its phase may have stopped turning.
// Pick-up neither turns nor falls.
std::optional<Phasor> find_pick_up(const FrozenNoise& noise, const std::vector<BinBand>& bands,
                                   const std::vector<Phasor>& mean,
                                   const std::vector<double>& floors, double delay_s,
                                   double top_hz) {
  constexpr double kBeyondDoubt = 9;
  if (delay_s * top_hz < 1) return std::nullopt;
  const auto lower = prompt_part(noise, bands, mean, floors, 0.5 * top_hz, 0.75 * top_hz);
  const auto upper = prompt_part(noise, bands, mean, floors, 0.75 * top_hz, top_hz);
  if (!lower || !upper) return std::nullopt;
  const double power = std::norm(upper->gain);
  if (power <= kBeyondDoubt * upper->variance) return Phasor();
  if (upper->least_power > 2 * power || lower->least_power > 3 * power) return std::nullopt;
  return upper->gain;
}

std::vector<NoiseBand> joined(const LinearFilter& filter, const std::vector<BandPowers>& powers) {
  std::vector<NoiseBand> bands;
  for (const BandTransfer& transfer : filter.bands()) {
    bands.push_back({transfer});
    if (!powers.empty()) bands.back().powers = powers[bands.size() - 1];
  }
  return bands;
}

// The noise's power in the mean.
std::vector<double> floors_of(const std::vector<BandPowers>& powers) {
  std::vector<double> floors(powers.size());
  std::ranges::transform(powers, floors.begin(),
                         [](const BandPowers& band) { return band.noise() / band.repeats; });
  return floors;
}

// Distortion scatters a band's gain by the same amount in every repeat, and only more bins average
// it out. The cell's delay tells how wide a band can be.
std::size_t bins_for_curve(double delay_s, double step_hz) {
  constexpr double kMostBins = 18;
  constexpr double kMostTurns = 0.125;
  return static_cast<std::size_t>(kMostTurns / std::max(delay_s * step_hz, kMostTurns / kMostBins));
}

void sum_up(NoiseResult& result, const std::vector<BinBand>& bands, double step_hz) {
  double misfit = 0;
  double all = 0;
  double floor = 0;
  double variance = 0;
  for (std::size_t b = 0; b < bands.size(); ++b) {
    const NoiseBand& band = result.bands[b];
    const auto bins = static_cast<double>(bands[b].end - bands[b].first);
    misfit += bins * band.transfer.misfit;
    all += bins * (band.transfer.misfit + band.transfer.linear);
    const double unexplained = band.transfer.misfit + (band.powers ? band.powers->residual : 0);
    if (unexplained > 0)
      result.linear_bits_per_s +=
          bins * step_hz * std::log2(1 + band.transfer.linear / unexplained);
    if (!band.powers) continue;
    const double own = bins * band.powers->noise() / band.powers->repeats;
    floor += own;
    variance += own * own * (1 / (band.powers->coefficients - 1) + 1 / band.powers->freedom);
  }
  if (all > 0) result.explained_share = 1 - misfit / all;
  if (result.responds() && all > floor)
    result.distortion =
        DistortionShare{(misfit - floor) / (all - floor), std::sqrt(variance) / (all - floor)};
}

}  // namespace

std::vector<Phasor> density_bins(std::span<const double> values, double rate_hz) {
  std::vector<Phasor> bins = fourier_transform(values);
  const double scale = std::sqrt(2 / (static_cast<double>(values.size()) * rate_hz));
  for (Phasor& bin : bins) bin *= scale;
  return bins;
}

std::optional<double> NoiseBand::coherence_of_sweeps() const {
  const double all = transfer.linear + transfer.misfit + (powers ? powers->residual : 0);
  if (transfer.light == 0 || !(all > 0)) return std::nullopt;
  return std::max(transfer.linear, 0.0) / all;
}

std::optional<double> NoiseBand::coherence_of_mean() const {
  return NoiseBand{transfer}.coherence_of_sweeps();
}

bool DistortionShare::is_large() const { return share > kLargestDistortion && share > 4 * se; }

std::string DistortionShare::warning() const {
  return fmt::format(
      "no linear filter explains {:.0f}% of the response that repeats. Gain, phase and impulse "
      "response hold for this stimulus only, and the information rate is an approximation. For "
      "those of small signals, lower the contrast",
      100 * share);
}

NoiseResult read_noise(const FrozenNoise& noise, const NoiseReading& reading) {
  NoiseResult result{noise.repeats.size()};
  if (noise.repeats.empty()) return result;
  const std::vector<BinBand> bands = bands_for(noise, reading);
  if (bands.empty()) return result;
  result.from_hz = static_cast<double>(bands.front().first) * noise.step_hz;
  result.to_hz = static_cast<double>(bands.back().end - 1) * noise.step_hz;
  const auto n = static_cast<double>(noise.repeats.size());
  std::vector<Phasor> common = reading.common;
  common.resize(bands.back().end);
  std::vector<Phasor> mean(common.size());
  for (std::size_t bin = 0; bin < mean.size(); ++bin) {
    for (const auto& repeat : noise.repeats) mean[bin] += Phasor(repeat[bin]) / n;
    mean[bin] -= common[bin];
  }

  std::vector<double> floors;
  std::vector<BandPowers> powers;
  if (n >= 2) {
    floors = floors_of(powers_of(spectra_of(noise, bands, common, reading.corrects)));
    const double delay_s = LinearFilter(noise.light, mean, bands, noise.step_hz, floors).delay_s();
    const double top_hz = std::min(result.to_hz, noise.cutoff_hz);
    const std::optional<Phasor> pick_up = find_pick_up(noise, bands, mean, floors, delay_s, top_hz);
    if (pick_up) result.pick_up = std::abs(*pick_up);
    // Through a resistance it is the same at all frequencies, and through a capacitance it grows
    // with them. The middle is subtracted, and the difference counts in the errors.
    std::optional<InformationRate> if_resistive;
    if (result.pick_up > 0 && reading.corrects) {
      std::vector<Phasor> resistive = common;
      for (std::size_t bin = 0; bin < mean.size(); ++bin) {
        const Phasor even = *pick_up * noise.light[bin];
        const double grown = static_cast<double>(bin) * noise.step_hz / (0.875 * top_hz);
        resistive[bin] += even;
        common[bin] += even * (1 + grown) / 2.0;
        mean[bin] -= even * (1 + grown) / 2.0;
      }
      if_resistive = information_of(spectra_of(noise, bands, resistive, true));
    }
    RepeatSpectra spectra = spectra_of(noise, bands, common, reading.corrects);
    powers = powers_of(spectra);
    result.information = information_of(spectra);
    if (auto& rate = result.information; rate && if_resistive)
      rate->se = std::hypot(rate->se, rate->bits_per_s - if_resistive->bits_per_s);
    spectra.less_steady_change = !spectra.less_steady_change;
    if (const auto other = information_of(spectra); other && result.information) {
      result.steady_change_bits_per_s =
          (result.information->bits_per_s - other->bits_per_s) * (reading.corrects ? 1 : -1);
    }
  }
  const LinearFilter filter(noise.light, mean, bands, noise.step_hz, floors);
  result.delay_s = filter.delay_s();
  result.impulse = filter.impulse_response();
  result.bands = joined(filter, powers);
  sum_up(result, bands, noise.step_hz);

  const std::vector<BinBand> wide =
      bands_for(noise, reading, bins_for_curve(result.delay_s, noise.step_hz));
  if (n >= 2) powers = powers_of(spectra_of(noise, wide, common, reading.corrects));
  result.curve =
      joined(LinearFilter(noise.light, mean, wide, noise.step_hz, floors_of(powers)), powers);
  return result;
}

}  // namespace photorig

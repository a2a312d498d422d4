#include "host/methods/models/information/recorded_repeats.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <gsl/gsl_statistics_double.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "host/numerics/dot.h"
#include "host/numerics/fourier.h"
#include "host/quality/hum.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

using Sweeps = std::vector<std::vector<double>>;

constexpr double kUsualWindowS = 0.5;
constexpr double kUsualTopHz = 500;
constexpr double kUsualFewestSamples = 64;
constexpr std::size_t kFewestSamples = 16;
// Five stretches that overlap by half.
constexpr std::size_t kFewestWindows = 3;
// Of the window, in bins to either side.
constexpr double kMainLobe = 3.5;

// A sum of cosines, periodic.
std::vector<double> window_of(std::size_t samples, std::initializer_list<double> terms) {
  std::vector<double> window(samples);
  for (std::size_t i = 0; i < samples; ++i) {
    const double angle =
        2 * std::numbers::pi * static_cast<double>(i) / static_cast<double>(samples);
    for (int order = 0; const double term : terms) window[i] += term * std::cos(angle * order++);
  }
  return window;
}

std::vector<Phasor> windowed_bins(std::span<const double> values, std::span<const double> window) {
  const double mean = gsl_stats_mean(values.data(), 1, values.size());
  std::vector<double> weighted(values.size());
  for (std::size_t i = 0; i < values.size(); ++i) weighted[i] = (values[i] - mean) * window[i];
  return fourier_transform(weighted);
}

// Whether it stands far above the spectrum on both sides.
bool has_line(const std::vector<double>& powers, double step_hz, double line_hz, double times) {
  constexpr double kMainsError = 0.004;
  constexpr double kFlankHz = 6;
  const auto centre = static_cast<std::size_t>(std::lround(line_hz / step_hz));
  const auto reach = static_cast<std::size_t>(kMainsError * line_hz / step_hz) + 1;
  const std::size_t gap = reach + 2;
  const auto flank = static_cast<std::size_t>(std::max(kFlankHz / step_hz, 10.0));
  if (centre < gap + flank || centre + gap + flank > powers.size()) return false;
  const std::span all(powers);
  const auto median_from = [&](std::size_t first) {
    std::vector<double> part(flank);
    std::ranges::copy(all.subspan(first, flank), part.begin());
    return gsl_stats_median(part.data(), 1, flank);
  };
  return std::ranges::max(all.subspan(centre - reach, 2 * reach + 1)) >
         times * std::max(median_from(centre - gap - flank), median_from(centre + gap));
}

// Hum that keeps step with the repeats is in their mean, and any other in what is left.
std::vector<double> hum_lines_hz(const RecordedRepeats& repeats) {
  // Noise passes these in about one recording of a hundred.
  constexpr double kTimesOfOne = 30;
  constexpr double kTimesOfMany = 3;
  const std::size_t samples = repeats.sweeps.front().size();
  const auto n = static_cast<double>(repeats.sweeps.size());
  const std::vector<double> hann = window_of(samples, {0.5, -0.5});
  std::vector<Phasor> mean(samples / 2 + 1);
  std::vector<double> left(mean.size());
  double count = 0;
  for (const std::vector<double>& sweep : repeats.sweeps) {
    const std::vector<Phasor> bins = windowed_bins(sweep, hann);
    ++count;
    for (std::size_t k = 0; k < bins.size(); ++k) {
      left[k] += std::norm(bins[k] - mean[k]) * (count - 1) / count;
      mean[k] += (bins[k] - mean[k]) / count;
    }
  }
  std::vector<double> of_mean(mean.size());
  std::ranges::transform(mean, of_mean.begin(), [](Phasor bin) { return std::norm(bin); });
  const double step_hz = repeats.rate_hz / static_cast<double>(samples);
  std::vector<double> lines_hz;
  for (const double mains_hz : kMainsHz) {
    for (std::size_t line = 1; line <= kHumLines; ++line) {
      const double hz = mains_hz * static_cast<double>(line);
      if (std::ranges::count(lines_hz, hz) > 0) continue;
      if (has_line(of_mean, step_hz, hz, kTimesOfOne) ||
          has_line(left, step_hz, hz, kTimesOfMany + kTimesOfOne / (n - 1)))
        lines_hz.push_back(hz);
    }
  }
  return lines_hz;
}

struct WelchGrid {
  double rate_hz;
  std::size_t window;
  std::size_t first;  // of the bins
  std::size_t last;

  double step_hz() const { return rate_hz / static_cast<double>(window); }
  double hz(std::size_t bin) const { return static_cast<double>(bin) * step_hz(); }
};

WelchGrid grid_for(const RecordedRepeats& repeats, const WelchChoice& choice) {
  constexpr double kSlack = 1e-3;
  const double rate_hz = repeats.rate_hz;
  const std::size_t samples = repeats.sweeps.front().size();
  const std::size_t longest = samples / kFewestWindows;
  if (longest < kFewestSamples) {
    throw InputError(fmt::format("the repeats have {} samples, and a spectrum needs at least {}",
                                 samples, kFewestWindows * kFewestSamples));
  }
  const auto most = static_cast<double>(longest);
  const double window = std::round(
      choice.window_s ? *choice.window_s * rate_hz
                      : std::min(std::max(kUsualWindowS * rate_hz, kUsualFewestSamples), most));
  if (window > most || window < kFewestSamples) {
    throw InputError(fmt::format("for these repeats, --window-s must be from {:.3g} to {:.3g}",
                                 kFewestSamples / rate_hz, most / rate_hz));
  }
  const double step_hz = rate_hz / window;
  const double to_hz = choice.to_hz.value_or(std::min(kUsualTopHz, rate_hz / 2));
  const double first = std::max(std::ceil(choice.from_hz.value_or(0) / step_hz - kSlack), 1.0);
  const double last = std::min(std::floor(to_hz / step_hz + kSlack), std::floor(window / 2));
  if (first > last) {
    throw InputError(fmt::format(
        "the spectrum has a value every {:.3g} Hz up to {:.4g} Hz, and none in this band. Widen it "
        "with --from-hz and --to-hz, or lengthen --window-s",
        step_hz, rate_hz / 2));
  }
  return {rate_hz, static_cast<std::size_t>(window), static_cast<std::size_t>(first),
          static_cast<std::size_t>(last)};
}

RepeatSpectra spectra_of(const Sweeps& sweeps, const WelchGrid& grid) {
  const std::vector<double> window = window_of(grid.window, {0.35875, -0.48829, 0.14128, -0.01168});
  const double squares = dot(window, window);
  double fourths = 0;
  for (const double weight : window) fourths += std::pow(weight, 4);
  RepeatSpectra spectra{.overlap =
                            static_cast<double>(grid.window) * fourths / (squares * squares)};
  for (std::size_t bin = grid.first; bin <= grid.last; ++bin)
    spectra.bands.push_back(
        {grid.hz(bin), grid.step_hz(), std::vector<std::vector<Phasor>>(sweeps.size())});
  const double scale = std::sqrt(2 / (grid.rate_hz * squares));
  for (std::size_t i = 0; i < sweeps.size(); ++i) {
    spectra.times_s.push_back(static_cast<double>(i));
    for (std::size_t from = 0; from + grid.window <= sweeps[i].size();
         from += (grid.window + 1) / 2) {
      const std::vector<Phasor> bins =
          windowed_bins(std::span(sweeps[i]).subspan(from, grid.window), window);
      for (std::size_t bin = grid.first; bin <= grid.last; ++bin)
        spectra.bands[bin - grid.first].repeats[i].push_back(scale * bins[bin]);
    }
  }
  return spectra;
}

// The nearest sound bands take over the width of those that the lines reach.
void bridge_lines(RepeatSpectra& spectra, std::span<const double> lines_hz, double step_hz) {
  std::vector<SpectralBand> kept;
  double gap_hz = 0;
  for (SpectralBand& band : spectra.bands) {
    if (std::ranges::any_of(lines_hz, [&](double hz) {
          return std::abs(band.frequency_hz - hz) < kMainLobe * step_hz;
        })) {
      gap_hz += band.width_hz;
      continue;
    }
    if (!kept.empty()) kept.back().width_hz += gap_hz /= 2;
    band.width_hz += std::exchange(gap_hz, 0);
    kept.push_back(std::move(band));
  }
  if (kept.empty()) {
    throw InputError("the mains' hum fills this band. Widen it, or lengthen --window-s");
  }
  kept.back().width_hz += gap_hz;
  spectra.bands = std::move(kept);
}

InformationRate rate_of(const RepeatSpectra& spectra) {
  const std::optional<InformationRate> rate = information_of(spectra);
  if (!rate) {
    throw InputError(
        "the repeats do not differ, so they show no noise. They must be single sweeps as they were "
        "recorded");
  }
  return *rate;
}

}  // namespace

std::vector<double> detrended(std::vector<double> values) {
  const auto n = static_cast<double>(values.size());
  const double mean = std::reduce(values.begin(), values.end()) / n;
  const auto place = [&](std::size_t i) { return static_cast<double>(i) - (n - 1) / 2; };
  double slope = 0;
  for (std::size_t i = 0; i < values.size(); ++i)
    slope += (values[i] - mean) * place(i) * 12 / (n * (n * n - 1));
  for (std::size_t i = 0; i < values.size(); ++i) values[i] -= mean + slope * place(i);
  return values;
}

// A correction is made only where it matters, so that a tidy recording gives the textbook's figure.
WelchRate welch_rate(const RecordedRepeats& repeats, const WelchChoice& choice) {
  const WelchGrid grid = grid_for(repeats, choice);
  RepeatSpectra spectra = spectra_of(repeats.sweeps, grid);
  WelchRate result{
      rate_of(spectra), {}, grid.hz(grid.first), grid.hz(grid.last), 1 / grid.step_hz()};
  const auto matters = [&](const InformationRate& other) {
    return std::abs(other.bits_per_s - result.rate.bits_per_s) > result.rate.se / 2;
  };
  const auto correct = [&](InformationRate other, std::string_view cause) {
    result.warnings.push_back(
        fmt::format("{}. With it, the rate would be {:.1f} bits/s in place of {:.1f}", cause,
                    result.rate.bits_per_s, other.bits_per_s));
    result.rate = std::move(other);
  };

  Sweeps level = repeats.sweeps;
  for (std::vector<double>& sweep : level) sweep = detrended(std::move(sweep));
  RepeatSpectra of_level = spectra_of(level, grid);
  if (const auto other = information_of(of_level); other && matters(*other)) {
    spectra = std::move(of_level);
    correct(*other, "drift: the baseline moves during the repeats, and its slope is subtracted");
  }

  std::vector<double> hum_hz = hum_lines_hz(repeats);
  std::erase_if(hum_hz, [&](double hz) {
    const double reach_hz = kMainLobe * grid.step_hz();
    return hz <= result.from_hz - reach_hz || hz >= result.to_hz + reach_hz;
  });
  if (!hum_hz.empty()) {
    RepeatSpectra bridged = spectra;
    bridge_lines(bridged, hum_hz, grid.step_hz());
    if (const InformationRate other = rate_of(bridged); matters(other)) {
      spectra = std::move(bridged);
      correct(
          other,
          fmt::format(
              "hum: a line at {:g} Hz is taken for the mains, and the spectra are bridged there",
              fmt::join(hum_hz, ", ")));
    }
  }

  spectra.less_steady_change = true;
  const std::optional<InformationRate> steady = information_of(spectra);
  const bool changes = steady && steady->bits_per_s > result.rate.bits_per_s && matters(*steady);
  spectra.less_steady_change = changes && repeats.sweeps.size() > 2;
  if (spectra.less_steady_change) {
    correct(*steady,
            "run_down: the response changes steadily from repeat to repeat, and that is kept out "
            "of the noise");
  } else if (changes) {
    result.warnings.push_back(fmt::format(
        "run_down: the two repeats differ in gain or phase, which counts as noise. If that was a "
        "steady change in the cell, its rate was {:.1f} bits/s",
        steady->bits_per_s));
  }
  if (result.rate.odd_repeat) {
    result.warnings.push_back(fmt::format(
        "run_down: repeat {} of those chosen differs from the mean far more than the others, which "
        "counts as noise. Leave it out if the cell was still adapting, or was disturbed",
        *result.rate.odd_repeat + 1));
  }
  result.bands = powers_of(spectra);
  return result;
}

}  // namespace photorig

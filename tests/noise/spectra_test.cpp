// The estimators of signal, noise and coherence, against values worked out by hand or by chance.
#include <random>

#include "host/methods/shared/averaging/bode.h"
#include "host/methods/shared/repeats/frozen_noise.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

// Of power 1.
Phasor drawn(std::mt19937_64& random) {
  std::normal_distribution<double> normal(0, std::sqrt(0.5));
  return {normal(random), normal(random)};
}

// Bands of 1 Hz, each with eight coefficients of two repeats.
RepeatSpectra two_repeats(double snr, int bands) {
  std::mt19937_64 random(1);
  RepeatSpectra spectra{.times_s = {0, 1}};
  for (int b = 0; b < bands; ++b) {
    SpectralBand& band = spectra.bands.emplace_back(SpectralBand{b + 1.0, 1});
    band.repeats.resize(2);
    for (int k = 0; k < 8; ++k) {
      const Phasor signal = std::sqrt(snr) * drawn(random);
      for (auto& repeat : band.repeats) repeat.push_back(signal + drawn(random));
    }
  }
  return spectra;
}

}  // namespace

TEST_CASE("three sweeps of four values have the ratios worked out by hand") {
  // (1, 2, 3, 4), (2, 2, 5, 3) and (0, 5, 4, 5), each less its mean.
  const SpectralBand band{
      1, 1, {{-1.5, -0.5, 0.5, 1.5}, {-1.0, -1.0, 2.0, 0.0}, {-3.5, 1.5, 0.5, 1.5}}};
  const BandPowers powers = powers_of({{band}, {0, 1, 2}}).at(0);
  CHECK(powers.mean == Approx(1.5));
  CHECK(powers.residual == Approx(0.83333).margin(5e-6));
  CHECK(powers.raw_snr() == Approx(1.8));
  CHECK(powers.snr() == Approx(0.86667).margin(5e-6));
}

TEST_CASE("two repeats of eight segments overstate a ratio of 4 as theory says") {
  Moments raw;
  Moments corrected;
  for (const BandPowers& band : powers_of(two_repeats(4, 10000))) {
    raw.add(band.raw_snr());
    corrected.add(band.snr());
  }
  CHECK(raw.mean == Approx(10.286).margin(4 * *raw.sem()));
  CHECK(corrected.mean == Approx(4.643).margin(4 * *corrected.sem()));
}

TEST_CASE("without a signal the rate keeps a small bias, which its error covers") {
  constexpr int kBands = 10000;
  const InformationRate rate = information_of(two_repeats(0, kBands)).value();
  CHECK(rate.bits_per_s / kBands == Approx(0.046).margin(0.012));  // 0.17 if it were clipped
  CHECK(rate.bias_bits_per_s / kBands == Approx(0.046).margin(0.012));
  CHECK(rate.bits_per_s < 2 * rate.se);
  CHECK(rate.raw_bits_per_s - rate.bits_per_s == Approx(kBands));
  CHECK(!rate.responds);
}

TEST_CASE("unrelated signals pass the limit of coherence in a twentieth of the bands") {
  constexpr std::size_t kBands = 2000;
  for (const auto& [count, limit] : {std::pair<std::size_t, double>(8, 0.34816), {32, 0.09211}}) {
    std::mt19937_64 random(count);
    std::vector<Phasor> light(1);
    std::vector<Phasor> response(1);
    std::vector<BinBand> bands(kBands);
    for (BinBand& band : bands) {
      band.first = light.size();
      for (band.end = band.first; band.used.size() < count; ++band.end) {
        band.used.push_back(band.end);
        light.push_back(drawn(random));
        response.push_back(drawn(random));
      }
    }
    const LinearFilter filter(light, response, bands, 1);
    double passed = 0;
    Moments corrected;
    for (const BandTransfer& band : filter.bands()) {
      const double all = band.linear + band.misfit;
      passed += (band.linear + band.misfit / static_cast<double>(count)) / all > limit ? 1 : 0;
      corrected.add(band.linear / all);
    }
    CHECK(passed / kBands == Approx(0.05).margin(0.015));
    CHECK(corrected.mean == Approx(0).margin(4 * *corrected.sem()));
  }
}

TEST_CASE("a level that is held for a sample loses 6% at a fifth of the rate") {
  CHECK(hold_gain(0.2) == Approx(0.9355).margin(5e-5));
}

}  // namespace photorig::test

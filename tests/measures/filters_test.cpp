// The expected values are SciPy's, and closed forms.
#include "host/numerics/filters.h"

#include <cmath>
#include <numbers>

#include "host/numerics/phasor.h"
#include "protocols/errors.h"
#include "tests/support/catch.h"

namespace photorig {
namespace {

// What becomes of a sinusoid on a resting potential, away from the ends of 4 s.
template <class Filter>
Phasor passed(double frequency_hz, double rate_hz, const Filter& filter) {
  std::vector<double> values(static_cast<std::size_t>(4 * rate_hz));
  const double turns = frequency_hz / rate_hz;
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] = -60 + std::sin(2 * std::numbers::pi * turns * static_cast<double>(i));
  const std::size_t first = values.size() / 4;
  return fit_sinusoid(filter(values).data() + first, 2 * first, 1,
                      turns * static_cast<double>(first), turns)
      .phasor;
}

Phasor both_ways(const RecursiveFilter& filter, double frequency_hz, double rate_hz) {
  return passed(frequency_hz, rate_hz, [&](const auto& all) { return filter.both_ways(all); });
}

Phasor forwards(const RecursiveFilter& filter, double frequency_hz, double rate_hz) {
  return passed(frequency_hz, rate_hz, [&](const auto& all) { return filter.forwards(all); });
}

}  // namespace

TEST_CASE("a Butterworth low-pass has the published coefficients, and run both ways no delay") {
  const RecursiveFilter filter = RecursiveFilter::low_pass(100, 1000);
  REQUIRE(filter.sections().size() == 1);
  const auto [b0, b1, b2, a1, a2] = filter.sections()[0];
  CHECK(b0 == Approx(0.06745527).margin(1e-8));
  CHECK(b1 == Approx(0.13491055).margin(1e-8));
  CHECK(b2 == Approx(0.06745527).margin(1e-8));
  CHECK(a1 == Approx(-1.1429805).margin(1e-7));
  CHECK(a2 == Approx(0.4128016).margin(1e-7));
  CHECK(std::norm(both_ways(filter, 81.17, 1000)) == Approx(0.5).margin(1e-4));
  CHECK(std::arg(both_ways(filter, 81.17, 1000)) == Approx(0).margin(1e-6));
}

TEST_CASE("the band-pass for oscillatory potentials has the published gains") {
  const RecursiveFilter filter = RecursiveFilter::band_pass(75, 300, 2000);
  for (const auto& [frequency_hz, gain] :
       {std::pair(30, 0.01007), {50, 0.09483}, {75, 0.5}, {150, 1}, {300, 0.5}, {600, 0.00737}}) {
    CHECK(std::abs(both_ways(filter, frequency_hz, 2000)) == Approx(gain).margin(1e-5));
  }
}

TEST_CASE("Butterworth filters of every order have half power at their corners") {
  for (int order = 1; order <= 5; ++order) {
    const auto power = [](const RecursiveFilter& filter) {
      return std::norm(forwards(filter, 40, 1000));
    };
    CHECK(power(RecursiveFilter::low_pass(40, 1000, order)) == Approx(0.5));
    CHECK(power(RecursiveFilter::high_pass(40, 1000, order)) == Approx(0.5));
    CHECK(power(RecursiveFilter::band_pass(40, 90, 1000, order)) == Approx(0.5));
  }
}

TEST_CASE("a Bessel filter delays, and a Gaussian spreads, as their corners say") {
  const RecursiveFilter bessel = RecursiveFilter::bessel_low_pass(1000, 1e5);
  CHECK(-std::arg(forwards(bessel, 10, 1e5)) / (2 * std::numbers::pi * 10) ==
        Approx(0.33644e-3).epsilon(5e-4));
  CHECK(gaussian_sigma_s(50) == Approx(0.132505 / 50));
  CHECK(std::norm(passed(50, 2000, [](const auto& all) {
          return gaussian_filtered(all, 50, 2000);
        })) == Approx(0.5).margin(1e-4));
}

TEST_CASE("a resting potential starts no transient in a filter") {
  RecursiveFilter low = RecursiveFilter::low_pass(10, 1000, 3);
  RecursiveFilter high = RecursiveFilter::high_pass(1, 1000);
  for (int i = 0; i < 10; ++i) {
    CHECK(low.next(-60) == Approx(-60));
    CHECK(high.next(-60) == Approx(0).margin(1e-9));
  }
  low.restart();
  CHECK(low.next(5) == Approx(5));
  CHECK_THROWS_AS(RecursiveFilter::low_pass(500, 1000), InputError);
}

}  // namespace photorig

#include "host/methods/shared/flashes/response_curve.h"

#include "host/methods/models/pigment/led_band.h"
#include "protocols/rig/emission.h"
#include "tests/support/catch.h"
#include "tests/support/closed_forms.h"

namespace photorig::test {
namespace {

TEST_CASE("a Naka-Rushton cell's responses and their lights give each other") {
  constexpr double kHalf = 0.03;
  const ResponseCurve curve = ResponseCurve::naka_rushton(50, 0.8);
  for (const auto& [light, response_mv] : {std::pair(0.001, 3.0874), {0.03, 25.0}, {1.0, 47.148}}) {
    CHECK(curve.response_to(light / kHalf) == Approx(response_mv).epsilon(2e-5));
    CHECK(kHalf * curve.light_for(response_mv) == Approx(light).epsilon(3e-4));
  }
  CHECK(std::log10(curve.light_for(45) / curve.light_for(5)) == Approx(2.3856).epsilon(2e-5));
  const double ln10 = std::log(10.0);
  CHECK(ln10 * curve.slope_at(1) == Approx(23.026).epsilon(2e-5));
  CHECK(0.1 / ln10 / curve.slope_at(curve.light_for(47.5)) == Approx(0.02286).epsilon(3e-4));
  CHECK(curve.best_for_tests() == Approx(0.72 * 50).epsilon(0.02));
}

TEST_CASE("a curve that runs into a hard limit still gives a light for its top") {
  for (const double compression : {1e-2, 1e-4, 1e-9, 0.0, -1e-4}) {
    const ResponseCurve curve({0, 1, compression, 1.1}, 4, 0.01, 3);
    CAPTURE(compression);
    CHECK(curve.top() <= 4 / 1.1);
    CHECK(curve.light_for(curve.top()) > 0.99 * curve.top() / 4);
    CHECK(curve.light_for(curve.top()) <= 3);
    CHECK(std::isfinite(curve.light_for(curve.best_for_tests())));
  }
}

TEST_CASE("a pigment catches a broad LED's few lines as it does its whole spectrum") {
  struct LedCatch {
    double peak_nm;
    double width_nm;
    double caught;
  };
  for (const LedCatch& each :
       {LedCatch{540, 15, 0.99156}, LedCatch{540, 35, 0.95250}, LedCatch{600, 15, 0.35918},
        LedCatch{600, 35, 0.37606}, LedCatch{640, 15, 0.048865}, LedCatch{640, 35, 0.064158}}) {
    const LedBand band({.emission = gaussian_emission(each.peak_nm, each.width_nm)});
    CHECK(band.mean_of([](double nm) { return pigment_template(540, nm); }) ==
          Approx(each.caught).epsilon(0.003));
  }
}

}  // namespace
}  // namespace photorig::test

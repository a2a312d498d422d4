// Pinter's lead network and Thorson's power law.
#include "protocols/errors.h"
#include "tests/fits/dynamics_tables.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

const std::vector<double> kSlowHz = log_spaced(0.004, 0.2, 12);

// Thorson's eq. 8, by the midpoint rule in log a.
Laplace population_of_sites(Laplace s) {
  constexpr double kAlpha = 0.006;
  Laplace sum = 0;
  double weights = 0;
  for (const double a : log_spaced(3e-4 * 1.0116, 3 / 1.0116, 400)) {
    sum += std::pow(a, 0.27) * (s + kAlpha) / (s + kAlpha + a);
    weights += std::pow(a, 0.27);
  }
  return sum / weights;
}

std::string step_csv(const std::function<double(double)>& response) {
  return curve_csv("time_s,response", log_spaced(0.1, 100, 60), response);
}

}  // namespace

TEST_CASE("Pinter's four reference points give his lead network") {
  const FitResult fit =
      fit_csv("lead",
              "frequency_hz,gain,phase_deg\n0.01,0.6254,7.91\n0.035,0.7788,14.47\n"
              "0.1,0.9462,8.99\n1,0.9994,1.01\n");
  CHECK(fit.at("k").value == Approx(0.6).epsilon(0.001));
  CHECK(fit.at("tau_s").value == Approx(6).epsilon(0.002));
  CHECK(fit.warnings.empty());
}

TEST_CASE("neither the size nor the sign of the response changes a lead network") {
  const double gain = GENERATE(250.0, -1e-4);
  const FitResult fit =
      fit_csv("lead", bode_csv(
                          log_spaced(0.005, 1, 15),
                          [&](Laplace s) { return gain * lead_network(s, 0.35, 11); }, 0.01, 0.5));
  CHECK(fit.at("k").value == Approx(0.35).epsilon(0.03));
  CHECK(fit.at("tau_s").value == Approx(11).epsilon(0.05));
  CHECK(fit.at("gain").value == Approx(std::abs(gain)).epsilon(0.02));
  CHECK(fit.warnings.empty());
}

TEST_CASE("a cascade ahead of the lead network spoils the fit unless its delay is allowed for") {
  const std::string csv = bode_csv(log_spaced(0.01, 0.5, 10), [](Laplace s) {
    const CascadeCell::Transfer h = CascadeCell{}.transfer(0.1, s.imag() / (2 * std::numbers::pi));
    return std::polar(h.gain, h.phase_deg * std::numbers::pi / 180) * lead_network(s, 0.6, 6);
  });
  CHECK_THAT(warnings_of(fit_csv("lead", csv)), mentions("does not describe"));
  const FitResult fit = fit_csv("lead", csv, {{"--delay", "fit"}});
  CHECK(fit.at("k").value == Approx(0.6).epsilon(0.005));
  CHECK(fit.at("tau_s").value == Approx(6).epsilon(0.005));
  CHECK(fit.at("delay_ms").value == Approx(28.9 / 360 / 0.5 * 1000).epsilon(0.02));
  CHECK(fit.warnings.empty());
}

TEST_CASE("a lead network and a power law are not taken for each other") {
  const std::vector<double> hz = log_spaced(0.004, 1, 16);
  const auto power = [](Laplace s) { return std::pow(s, 0.27); };
  const auto lead = [](Laplace s) { return lead_network(s, 0.6, 6); };
  CHECK_THAT(warnings_of(fit_csv("lead", bode_csv(hz, power, 0.01, 0.5))),
             mentions("does not describe"));
  CHECK_THAT(warnings_of(fit_csv("power-law", bode_csv(hz, lead, 0.01, 0.5))),
             mentions("does not describe"));
}

TEST_CASE("Thorson's sites have a slope of 0.295, and the phase that goes with it") {
  CHECK(std::abs(population_of_sites({0, 2 * std::numbers::pi * 0.02})) ==
        Approx(0.4334).epsilon(0.001));
  const FitResult fit = fit_csv("power-law", bode_csv(kSlowHz, population_of_sites));
  CHECK(fit.at("k").value == Approx(0.295).margin(0.003));
  CHECK(fit.labels.at("phase_check") == "passes");
  CHECK(fit.warnings.empty());
}

TEST_CASE("a gain of f^k without its phase lead fails the check") {
  const FitResult fit = fit_csv(
      "power-law", bode_csv(kSlowHz, [](Laplace s) { return std::pow(s.imag(), 0.27); }, 0.01, 1));
  CHECK(fit.at("k").value == Approx(0.27).margin(0.01));
  CHECK(fit.at("phase_excess_deg").value == Approx(-24.3).margin(1.5));
  CHECK(fit.labels.at("phase_check") == "fails");
  CHECK_THAT(warnings_of(fit), mentions("phase"));
}

TEST_CASE("a step response t^-k gives k, whatever its sign, baseline and rise") {
  const double size = GENERATE(8.0, -8.0);
  std::vector<double> times_s;
  for (int i = -100; i < 5000; ++i) times_s.push_back(i / 100.0);
  Chance chance(1);
  const FitResult fit = fit_csv(
      "power-law", curve_csv("time_s,response", times_s, [&](double t) {
        const double response = t > 0 ? -std::expm1(-std::pow(t / 0.2, 3)) * std::pow(t, -0.27) : 0;
        return -55 + size * response + 0.05 * chance.normal();
      }));
  CHECK(fit.at("k").value == Approx(0.27).margin(0.003));
  CHECK(fit.at("response_at_1_s").value == Approx(size).epsilon(0.01));
  CHECK(fit.warnings.empty());
}

TEST_CASE("a power law is a weighting a^(k-1) over rate constants") {
  constexpr double kExponent = 0.4;
  const bool of_step = GENERATE(true, false);
  const FitResult fit = fit_csv(
      "power-law", of_step ? step_csv([](double t) { return std::pow(t, -kExponent); })
                           : bode_csv(kSlowHz, [&](Laplace s) { return std::pow(s, kExponent); }));
  // Thorson's eqs. 1 and 2, for a decade of a.
  const double factor =
      std::numbers::ln10 / std::tgamma(kExponent) / (of_step ? 1 : std::tgamma(1 - kExponent));
  const auto& weights = rows_of(fit, "rate_weights");
  REQUIRE(weights.size() >= 5);
  for (const std::vector<double>& row : weights) {
    CHECK(row[1] == Approx(factor * std::pow(row[0], kExponent)).epsilon(0.05));
  }
}

TEST_CASE("one exponential is no power law, and its weight lies at its rate") {
  Chance chance(1);
  const FitResult fit = fit_csv("power-law", step_csv([&](double t) {
                                  return 1 + 3 * std::exp(-0.5 * t) + 0.01 * chance.normal();
                                }));
  CHECK_THAT(warnings_of(fit), mentions("does not describe"));
  const auto& weights = rows_of(fit, "rate_weights");
  double near = 0;
  double all = 0;
  for (const std::vector<double>& row : weights) {
    CHECK(row[1] >= 0);
    all += row[1];
    if (row[0] > 0.5 / 2.5 && row[0] < 0.5 * 2.5) near += row[1];
  }
  CHECK(near > 0.9 * all);
  CHECK(all * std::log10(weights[1][0] / weights[0][0]) == Approx(3).epsilon(0.05));
}

TEST_CASE("a flat, short or broken frequency response gives no number") {
  const std::string kind = GENERATE("lead", "power-law");
  const auto flat = [](Laplace) { return 3.0; };
  const auto power = [](Laplace s) { return std::pow(s, 0.3); };
  CHECK_THROWS_WITH(fit_csv(kind, bode_csv(kSlowHz, flat)), mentions("flat"));
  CHECK_THROWS_WITH(fit_csv(kind, bode_csv(kSlowHz, flat, 0.02, 1)), mentions("flat"));
  CHECK_THROWS_WITH(fit_csv(kind, bode_csv({0.1, 0.1, 0.2}, power)), mentions("too few"));
  for (const char* row : {"0.3,inf,20", "0.3,,20", "0.3,-6,20", "0,1,20", "0.3,1,nan"}) {
    CHECK_THROWS_AS(fit_csv(kind, bode_csv(kSlowHz, power) + row), InputError);
  }
  CHECK_THROWS_AS(fit_csv(kind, bode_csv(kSlowHz, power), {{"--max-hz", "low"}}), InputError);
}

TEST_CASE("a flat or short step response gives no exponent") {
  Chance chance(1);
  CHECK_THROWS_WITH(fit_csv("power-law", step_csv([](double) { return 0.0; })), mentions("flat"));
  CHECK_THROWS_WITH(
      fit_csv("power-law", step_csv([&](double) { return 5 + 0.1 * chance.normal(); })),
      mentions("flat"));
  CHECK_THROWS_WITH(fit_csv("power-law", "time_s,response\n1,3\n2,2\n3,1.5\n"),
                    mentions("too few"));
}

}  // namespace photorig::test

// The fits of dynamics on tables with delays, slow noise, drift, hum and run-down.
#include "host/numerics/variance_parts.h"
#include "protocols/errors.h"
#include "tests/fits/untidy_tables.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

const CascadeCell kLimulusEye{10, 9, 0.034, 130, 2200};

double errors_off(const Estimate& estimate, double truth) {
  return std::abs(estimate.value - truth) / estimate.se.value();
}

FitResult fit_long_step(const std::function<double(double, double)>& noise, double size = 10) {
  return fit_csv("power-law",
                 long_step_csv([&](double time_s) { return size * std::pow(time_s, -0.3); }, noise),
                 {{"--from-s", "0.8"}});
}

}  // namespace

TEST_CASE("a delay is found, and is not taken for further stages") {
  const auto [samples, sign] = GENERATE(table<int, double>({{2, 1}, {5, -1}, {24, 1}}));
  const double direction = sign;
  const FitResult fit =
      fit_csv("cascade", flashes_csv(kLimulusEye, samples, 0.05, 1,
                                     [&](double, double mv) { return direction * mv; }));
  CHECK(fit.at("stages").value == 10);
  CHECK(fit.at("feedback_stage").value == 9);
  CHECK(fit.at("tau_ms").value == Approx(34).margin(0.15));
  CHECK(fit.at("delay_ms").value == Approx(5 * samples).margin(1));
  CHECK(errors_off(fit.at("delay_ms"), 5 * samples) < 3);
  CHECK(fit.labels.at("delay") == "fitted");
  CHECK(warnings_of(fit).empty());
}

TEST_CASE("a cell without a delay gets none, unless one is asked for") {
  const std::string csv = flashes_csv(kLimulusEye, 0, 0.05, 1);
  const FitResult fit = fit_csv("cascade", csv);
  const FitResult without = fit_csv("cascade", csv, {{"--delay", "none"}});
  CHECK(fit.labels.at("delay") == "none found");
  CHECK(fit.at("delay_ms").value == 0);
  CHECK(fit.at("tau_ms").value == Approx(without.at("tau_ms").value).epsilon(1e-4));
  CHECK_FALSE(without.labels.contains("delay"));
  const Estimate asked = fit_csv("cascade", csv, {{"--delay", "fit"}}).at("delay_ms");
  CHECK(asked.value != 0);
  CHECK(errors_off(asked, 0) < 3);
  CHECK_THROWS_WITH(fit_csv("cascade", csv, {{"--delay", "10"}}), mentions("auto or fit or none"));
}

TEST_CASE("in much noise a delay trades against stages, and the errors count that") {
  const FitResult fit = fit_csv("cascade", flashes_csv(kLimulusEye, 2, 0.9, 1));
  CHECK_THAT(warnings_of(fit), mentions("delay trades against stages"));
  CHECK(holds(fit.at("tau_ms"), 34));
  CHECK(holds(fit.at("delay_ms"), 10));
  // One stage more or less changes tau by 6%.
  CHECK(fit.at("tau_ms").half_interval().value() > 0.05 * 34);
}

TEST_CASE("slow noise and hum in a table's sweeps are not blamed on the cascade") {
  const std::uint64_t seed = GENERATE(1U, 2U, 3U);
  const FitResult fit = fit_csv(
      "cascade", flashes_csv(kLimulusEye, 0, 0.05, ~seed, bench_noise(0.7, 200, 10 * seed)));
  CHECK_THAT(warnings_of(fit), !mentions("does not describe"));
  CHECK(errors_off(fit.at("tau_ms"), 34) < 3);
  CHECK(errors_off(fit.at("sensitivity_mv"), 2200) < 3);
}

TEST_CASE("a baseline that is offset and drifts in each sweep is not blamed on the cascade") {
  const auto drifting = [](double time_s, double mv) { return mv + 0.3 + time_s; };
  const FitResult fit = fit_csv("cascade", flashes_csv(kLimulusEye, 2, 0.1, 1, drifting));
  CHECK(fit.at("stages").value == 10);
  CHECK(errors_off(fit.at("tau_ms"), 34) < 3);
  CHECK_THAT(warnings_of(fit), !mentions("does not describe"));
}

TEST_CASE("a mean that is weighted by estimated variances has Meier's error") {
  constexpr std::size_t kEach = 101;
  const std::vector<double> ones(kEach, 1);
  std::vector<NoiseRecord> records(2, {Covariance::of_independent(std::vector<double>(kEach, 1e-9)),
                                       std::vector<Covariance>(2)});
  for (std::size_t group = 0; group < 2; ++group) {
    records[group].parts[group] = Covariance::of_independent(ones);
    records[group].slopes = {ones};
  }
  // With the weights w of 3/4 and 1/4 and f = 100, the variance grows by 4 sum(w (1 - w) / f), and
  // has 1 / sum(w^2 / f) degrees of freedom.
  const SizesDoubt doubt = doubts_of(records, std::vector<double>{1, 3}).at(0);
  CHECK(doubt.widening * doubt.widening - 1 == Approx(0.015).epsilon(0.02));
  CHECK(doubt.freedom == Approx(160).epsilon(0.02));
}

TEST_CASE("strong hum in a table costs the cascade no precision") {
  const auto hum = [](double time_s, double mv) {
    return mv + 2 * std::sin(2 * std::numbers::pi * 60.03 * time_s);
  };
  const FitResult fit = fit_csv("cascade", flashes_csv(kLimulusEye, 0, 0.05, 1, hum));
  const FitResult quiet = fit_csv("cascade", flashes_csv(kLimulusEye, 0, 0.05, 1));
  CHECK(fit.at("tau_ms").value == Approx(34).margin(0.1));
  CHECK(fit.at("tau_ms").se.value() < 2 * quiet.at("tau_ms").se.value());
  CHECK(warnings_of(fit).empty());
}

TEST_CASE("the exponent of a step in pink noise has an error that holds") {
  constexpr int kCells = 20;
  int held = 0;
  for (std::uint64_t seed = 1; seed <= kCells; ++seed) {
    PinkDraws noise(0.02, 6, seed);
    const FitResult fit = fit_long_step([&](double, double) { return 0.3 * noise.after(0.02); });
    held += holds(fit.at("k"), 0.3) ? 1 : 0;
    CHECK(fit.at("k").se.value() < 0.04);
    CHECK_THAT(warnings_of(fit), !mentions("does not describe"));
  }
  CHECK(held >= kCells - 3);
}

TEST_CASE("drift is taken out of a step of either sign") {
  const auto [size, per_min] = GENERATE(table<double, double>({{10, 1}, {-10, 1}, {10, -3}}));
  const double per_s = per_min / 60;
  Chance chance(1);
  const FitResult fit = fit_long_step(
      [&](double time_s, double) { return per_s * time_s + 0.1 * chance.normal(); }, size);
  CHECK(fit.at("k").value == Approx(0.3).margin(0.005));
  CHECK(errors_off(fit.at("k"), 0.3) < 3);
  CHECK(fit.at("drift_per_min").value == Approx(per_min).epsilon(0.1));
  CHECK(warnings_of(fit).empty());
}

TEST_CASE("a v_max that the responses come nowhere near is called extrapolated") {
  const auto fit_with = [](double half) {
    return fit_csv("intensity",
                   curve_csv("intensity,response", log_spaced(1e-3, 1, 10),
                             [&](double light) { return 60 * light / (light + half); }));
  };
  const FitResult bending = fit_with(0.8);
  CHECK(bending.labels.at("v_max_is") == "extrapolated");
  CHECK(bending.labels.at("half_intensity_is") == "measured");
  CHECK(bending.at("share_of_v_max_reached").value == Approx(1 / 1.8));
  CHECK_THAT(warnings_of(bending), mentions("v_max is extrapolated"));
  CHECK(fit_with(3).labels.at("half_intensity_is") == "extrapolated");
  const FitResult saturated = fit_with(5e-4);
  CHECK(saturated.labels.at("v_max_is") == "measured");
  CHECK(saturated.labels.at("half_intensity_is") == "extrapolated");
  CHECK_THAT(warnings_of(saturated), mentions("half_intensity is extrapolated"));
}

TEST_CASE("a table that goes up and down the intensities shows run-down, which is taken out") {
  std::vector<double> lights = log_spaced(1e-4, 1, 13);
  const std::vector<double> down(lights.rbegin(), lights.rend());
  lights.insert(lights.end(), down.begin(), down.end());
  Chance chance(1);
  double row = 0;
  const FitResult fit =
      fit_csv("intensity", curve_csv("intensity,response", lights, [&](double light) {
                const double half = 0.01 * std::pow(10.0, 0.3 * row++ / 26);
                return 50 * light / (light + half) + 0.2 * chance.normal();
              }));
  CHECK(fit.at("half_intensity").value == Approx(0.01).epsilon(0.08));
  CHECK(warnings_of(fit).empty());
}

TEST_CASE(
    "a table's stated errors tell noise from a miss, and its rows without phase are left out") {
  const std::string kind = GENERATE("lead", "power-law");
  Chance chance(1);
  std::string csv = "frequency_hz,gain,gain_se,phase_deg,phase_se_deg\n7,0.01,0.02,,\n";
  bool poor = false;
  for (const double hz : log_spaced(0.004, 1, 16)) {
    const Laplace s(0, 2 * std::numbers::pi * hz);
    const Laplace h = kind == "lead" ? lead_network(s, 0.5, 6) : std::pow(s, 0.3);
    const double share = poor ? 0.3 : 0.005;
    const double gain = std::abs(h) * std::exp(share * chance.normal());
    const double radian = 180 / std::numbers::pi;
    csv += fmt::format("{},{},{},{},{}\n", hz, gain, share * gain,
                       radian * (std::arg(h) + share * chance.normal()), radian * share);
    poor = !poor;
  }
  const FitResult fit = fit_csv(kind, csv);
  CHECK(fit.at("k").value == Approx(kind == "lead" ? 0.5 : 0.3).epsilon(0.02));
  CHECK_THAT(warnings_of(fit), !mentions("does not describe"));
}

TEST_CASE("curves of many points are fitted as those of few are") {
  const std::vector<double> hz = log_spaced(0.004, 1, 3000);
  const auto lead = [](Laplace s) { return lead_network(s, 0.6, 6); };
  CHECK(errors_off(fit_csv("lead", bode_csv(hz, lead, 0.02, 1)).at("k"), 0.6) < 3);
  Chance chance(1);
  const std::string csv = curve_csv("intensity,response", hz, [&](double light) {
    return 50 * light / (light + 0.03) + chance.normal();
  });
  CHECK(errors_off(fit_csv("intensity", csv).at("v_max"), 50) < 3);
}

}  // namespace photorig::test

// `fit bumps` on tables of responses that were made bump by bump.
#include <fmt/format.h>

#include <algorithm>

#include "host/methods/models/bumps/decompound_spectrum.h"
#include "protocols/errors.h"
#include "tests/support/catch.h"
#include "tests/support/shot_noise.h"

namespace photorig {
namespace {

using test::HeightKind;
using test::ShotNoise;

Ensemble ensemble_of(const ShotNoise& cell, std::size_t flashes) {
  return {cell.start_s, cell.interval_s, cell.sweeps(flashes, 1)};
}

FitResult fit_text(const std::string& text, const FitOptions& options = {}) {
  return fit_kind("bumps").from_table(parse_number_table({"flashes.csv", text}), options);
}

std::string table_of(const Ensemble& ensemble) {
  std::string text = "time_s";
  for (std::size_t i = 0; i < ensemble.sweeps.size(); ++i) text += fmt::format(",flash{}_nA", i);
  for (std::size_t i = 0; i < ensemble.samples(); ++i) {
    text += fmt::format("\n{:.4f}", ensemble.time_s(i));
    for (const Trace& sweep : ensemble.sweeps) text += fmt::format(",{:.4f}", sweep[i]);
  }
  return text;
}

std::string warnings_of(const FitResult& fit) {
  return fmt::format("{}", fmt::join(fit.warnings, "\n"));
}

// By how many of its standard errors.
double miss(const FitResult& fit, const std::string& key, double truth) {
  return std::abs(fit.at(key).value - truth) / fit.at(key).se.value_or(0);
}

void scale_response(Trace& sweep, double factor) {
  for (double& value : sweep) value = (value - ShotNoise().holding_na) * factor;
}

}  // namespace

TEST_CASE("600 flashes give n, tau within 5% and the count within 15%") {
  const ShotNoise cell =
      GENERATE(ShotNoise{}, ShotNoise{.n = 1, .bumps = 20, .sign = 1, .holding_na = 30},
               ShotNoise{.n = 3, .tau_s = 0.015, .noise_na = 0.2, .start_s = -0.1},
               ShotNoise{.bumps = 2, .hill_na = 0});
  CAPTURE(cell.n, cell.bumps);
  const FitResult fit = fit_text(table_of(ensemble_of(cell, 600)));
  CHECK(fit.at("n").value == cell.n);
  CHECK(fit.at("tau_ms").value == Approx(1000 * cell.tau_s).epsilon(0.05));
  CHECK(fit.at("duration_ms").value == Approx(1000 * cell.duration_s()).epsilon(0.05));
  CHECK(fit.at("bumps_per_flash").value == Approx(cell.bumps).epsilon(0.15));
  CHECK(fit.at("mean_amplitude_na").value == Approx(cell.mean_height_na()).epsilon(0.15));
  CHECK(warnings_of(fit).empty());
}

TEST_CASE("a bump with n = 2 and tau = 22 ms lasts 117.33 ms") {
  CHECK(BumpShape{2, 0.022}.duration_s() == Approx(0.11733).epsilon(1e-4));
  CHECK(ShotNoise().duration_s() == Approx(0.11733).epsilon(1e-4));
}

TEST_CASE("the bumps' rate and height are followed through the response") {
  const ShotNoise cell;
  const FitResult fit = fit_bumps(ensemble_of(cell, 600), {});
  int compared = 0;
  for (const auto& row : std::ranges::find(fit.tables, "time_course", &FitTable::name)->rows) {
    if (row[0] < 0.12 || row[0] > 0.23) continue;
    CHECK(row[1] == Approx(cell.rate_per_s(row[0])).epsilon(0.2));
    CHECK(row[3] == Approx(cell.height_na(row[0])).epsilon(0.2));
    ++compared;
  }
  CHECK(compared > 10);
}

TEST_CASE("the paper's method finds the bumps too") {
  const FitResult fit = fit_text(table_of(ensemble_of({}, 400)), {{"--method", "paper"}});
  CHECK(fit.labels.at("method") == "paper");
  CHECK(fit.at("n").value == 2);
  CHECK(fit.at("tau_ms").value == Approx(22).epsilon(0.05));
  CHECK(fit.at("bumps_per_flash").value == Approx(54).epsilon(0.3));
}

TEST_CASE("a cell's recovery and decline are left out") {
  Ensemble ensemble = ensemble_of({}, 400);
  for (std::size_t i = 0; i < 400; ++i)
    scale_response(ensemble.sweeps[i], i < 50 || i >= 300 ? 0.5 : 1);
  const FitResult fit = fit_bumps(ensemble, {});
  CHECK(fit.at("first_sweep").value == Approx(51).margin(10));
  CHECK(fit.at("sweeps").value == Approx(250).margin(30));
  CHECK_THAT(warnings_of(fit), mentions("only the stable period"));
  CHECK(fit_bumps(ensemble, {.stable_period_only = false}).at("sweeps").value == 400);
}

TEST_CASE("a sensitivity that varies from flash to flash is not taken for bumps in silence") {
  Ensemble ensemble = ensemble_of({}, 600);
  for (std::size_t i = 0; i < 600; ++i) scale_response(ensemble.sweeps[i], i % 2 == 0 ? 0.5 : 1.5);
  CHECK_THAT(warnings_of(fit_bumps(ensemble, {})), mentions("not describe"));
}

TEST_CASE("what a bench adds to a table's sweeps is not taken for bumps") {
  const auto [what, flaws] = GENERATE(table<std::string, test::BenchFlaws>(
      {{"slow noise", {.slow_noise_na = 0.25}},
       {"hum", {.hum_na = 1}},
       {"hum whose third harmonic folds to 20 Hz", {.hum_na = 1, .hum_hz = 60}},
       {"spikes", {.spikes_per_s = 1, .spike_na = -5}},
       {"drift", {.drift_na_per_s = 0.1}},
       {"pick-up", {.pick_up_na = 5}}}));
  CAPTURE(what);
  const ShotNoise cell{.bumps = 4, .hill_na = 0, .flaws = flaws};
  const FitResult fit = fit_bumps(ensemble_of(cell, 300), {});
  CHECK(fit.at("n").value == 2);
  CHECK(fit.at("tau_ms").value == Approx(22).epsilon(0.05));
  CHECK(miss(fit, "tau_ms", 22) < 3);
  CHECK(miss(fit, "bumps_per_flash", 4) < 3);
  CHECK(miss(fit, "area_nc", cell.area_nc()) < 3);
  CHECK(warnings_of(fit).empty());
}

TEST_CASE("slow noise on a response without bumps gives no count") {
  Ensemble ensemble =
      ensemble_of({.dark_na = 0, .hill_na = 0, .flaws = {.slow_noise_na = 0.3}}, 100);
  for (Trace& sweep : ensemble.sweeps) {
    for (std::size_t i = 0; i < sweep.size(); ++i)
      sweep[i] -= ShotNoise().rate_per_s(ensemble.time_s(i)) / 200;
  }
  CHECK_THROWS_WITH(fit_bumps(ensemble, {}), mentions("too small and too many"));
}

TEST_CASE("bumps as brief as spikes are not bridged") {
  const ShotNoise cell{.tau_s = 0.0008,
                       .bumps = 5,
                       .rate_peak_s = 0.04,
                       .dark_na = 2,
                       .hill_na = 0,
                       .interval_s = 0.0002,
                       .samples = 1000};
  const FitResult fit = fit_bumps(ensemble_of(cell, 100), {});
  CHECK(miss(fit, "area_nc", cell.bumps * cell.dark_na * cell.duration_s()) < 3);
  CHECK(miss(fit, "tau_ms", 0.8) < 3);
}

TEST_CASE("a steady run-down is taken back to the first flash, and is no variance") {
  // A fifth of the bumps is lost.
  const ShotNoise cell{.bumps = 100, .flaws = {.run_down_per_flash = 0.09 / 500}};
  const FitResult fit = fit_bumps(ensemble_of(cell, 500), {});
  CHECK(fit.at("sweeps").value == 500);
  CHECK(fit.at("area_nc").value == Approx(cell.area_nc()).epsilon(0.04));
  CHECK(miss(fit, "bumps_per_flash", 100) < 2);
  CHECK(warnings_of(fit).empty());
}

TEST_CASE("heights that are more alike than exponential ones are measured, and the user is told") {
  const double cv = GENERATE(0.5, 0.0);
  const Ensemble ensemble =
      ensemble_of({.bumps = 20, .heights = HeightKind::kGamma, .height_cv = cv}, 600);
  const FitResult fit = fit_bumps(ensemble, {});
  CHECK(fit.labels.at("heights") == "measured");
  CHECK(fit.at("bumps_per_flash").value == Approx(20).epsilon(0.2));
  CHECK(miss(fit, "bumps_per_flash", 20) < 3);
  CHECK_THAT(warnings_of(fit), mentions("--height-cv"));
}

TEST_CASE("a known spread of the heights can be given") {
  const std::string text = table_of(
      ensemble_of({.bumps = 20, .heights = HeightKind::kLognormal, .height_cv = 0.5}, 200));
  const FitResult fit = fit_text(text, {{"--height-cv", "0.5"}});
  CHECK(fit.labels.at("heights") == "given");
  CHECK(fit.at("bumps_per_flash").value == Approx(20).epsilon(0.15));
  CHECK(warnings_of(fit).empty());
  CHECK(fit_text(text, {{"--height-cv", "measured"}}).labels.at("heights") == "measured");
  CHECK_THROWS_WITH(fit_text(text, {{"--height-cv", "-1"}}), mentions("from 0 to 10"));
}

TEST_CASE("a bump between two whole n is named, and its duration's error holds") {
  const ShotNoise cell{.bumps = 20, .extra_n = 0.35};
  const FitResult fit = fit_bumps(ensemble_of(cell, 200), {});
  CHECK_THAT(warnings_of(fit), mentions("no whole n"));
  CHECK(miss(fit, "duration_ms", 1000 * cell.duration_s()) < 3);
}

TEST_CASE("the simplest bumps, and a table without noise, give n and tau") {
  const ShotNoise cell =
      GENERATE(ShotNoise{.n = 0, .tau_s = 0.04, .bumps = 10}, ShotNoise{.noise_na = 0},
               ShotNoise{.n = 6, .tau_s = 0.012, .bumps = 10});
  CAPTURE(cell.n);
  const FitResult fit = fit_bumps(ensemble_of(cell, 200), {});
  CHECK(fit.at("n").value == cell.n);
  CHECK(miss(fit, "tau_ms", 1000 * cell.tau_s) < 3);
  CHECK_THAT(warnings_of(fit), !mentions("describe"));
}

TEST_CASE("sweeps that cannot show bumps give a message, never a number") {
  CHECK_THROWS_WITH(fit_bumps(ensemble_of({}, 5), {}), mentions("at least 10 sweeps"));
  CHECK_THROWS_WITH(fit_bumps({0, 0.005, std::vector<Trace>(20, Trace(256, 1))}, {}),
                    mentions("flat"));
  CHECK_THROWS_AS(fit_bumps(ensemble_of({.dark_na = 0, .hill_na = 0}, 50), {}), InputError);
  Ensemble ensemble = ensemble_of({}, 20);
  CHECK_THROWS_WITH(fit_text(table_of(ensemble), {{"--method", "best"}}), mentions("or paper"));
  ensemble.sweeps[3][40] = NAN;
  CHECK_THROWS_WITH(fit_bumps(ensemble, {}), mentions("finite"));
  CHECK_THROWS_AS(fit_text(table_of(ensemble)), InputError);
  CHECK_THROWS_WITH(fit_text("time_s,a\n0,1\n1,2\n5,3\n"), mentions("equal steps"));
}

}  // namespace photorig

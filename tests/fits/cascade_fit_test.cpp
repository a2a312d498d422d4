#include "host/methods/models/cascade/cascade_model.h"
#include "protocols/errors.h"
#include "tests/fits/dynamics_tables.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

const CascadeModel kExampleCell{10, 9, 0.033, 20, 1000};

void check_recovered(const FitResult& fit, const CascadeCell& cell, double share) {
  CHECK(fit.at("stages").value == cell.stages);
  CHECK(fit.at("feedback_stage").value == cell.feedback_stage);
  CHECK(fit.at("tau_ms").value == Approx(1000 * cell.tau_s).epsilon(share));
  CHECK(fit.at("feedback_mv").value == Approx(cell.feedback_mv).epsilon(share));
  CHECK(fit.at("sensitivity_mv").value == Approx(cell.sensitivity_mv).epsilon(share));
  CHECK(warnings_of(fit).empty());
}

std::string one_sweep(int rows, const std::function<double(int)>& level,
                      const std::function<double(int)>& response) {
  std::string csv = "sweep,time_s,level,response_mv\n";
  for (int i = 0; i < rows; ++i)
    csv += fmt::format("1,{},{},{}\n", i / 200.0, level(i), response(i));
  return csv;
}

double flash(int row) { return row < 4 ? 1 : 0; }

}  // namespace

TEST_CASE("the fitted cascade has the reference gain and phase") {
  const auto [level, hz, gain, phase_deg] =
      GENERATE(table<double, double, double, double>({{0.001, 0.5, 506.4, -50.7},
                                                      {0.001, 5, 21.04, -448.2},
                                                      {0.1, 2, 13.32, -124.3},
                                                      {0.1, 10, 0.08605, -560.7}}));
  const Laplace ratio = kExampleCell.transfer(level, 2 * std::numbers::pi * hz) /
                        std::polar(gain, phase_deg * std::numbers::pi / 180);
  CHECK(std::abs(ratio - 1.0) < 0.0015);
}

TEST_CASE("the fitted cascade's flashes have the reference peaks") {
  const auto [level, time_s, peak_mv] = GENERATE(table<double, double, double>(
      {{0.001, 0.3059, 0.07843}, {0.1, 0.2561, 3.4196}, {1, 0.1956, 7.4730}}));
  const std::vector<LightChange> light = {{0, level}, {0.02, 0}};
  const std::vector<Bin> moment = {{.time_s = time_s}};
  std::vector<double> response(1);
  REQUIRE(kExampleCell.respond(0, light, moment, 1e-6, response));
  CHECK(response[0] == Approx(peak_mv).epsilon(2e-4));
}

TEST_CASE("ten noisy flashes and steps give a cascade's structure, and its parameters within 3%") {
  const CascadeCell cell =
      GENERATE(CascadeCell{}, CascadeCell{9, 9, 0.04, 12, 600}, CascadeCell{9, 4, 0.033, 20, 1000},
               CascadeCell{13, 11, 0.02, 50, 30000}, CascadeCell{3, 1, 0.08, 10, 300});
  CAPTURE(cell.stages, cell.feedback_stage);
  const FitResult fit = fit_csv("cascade", cascade_csv(cell, 0.05, 1));
  check_recovered(fit, cell, 0.03);
  const auto& candidates = rows_of(fit, "candidates");
  REQUIRE(candidates.size() > 3);
  CHECK(candidates[1][5] > 1.1);  // the runner-up's rms over the best one's
}

TEST_CASE("a table at 5 kHz is binned without bias") {
  const FitResult fit = fit_csv("cascade", cascade_csv({}, 0.02, 1, 5000));
  check_recovered(fit, {}, 0.003);
  CHECK(rows_of(fit, "residuals").size() < 1500);
}

TEST_CASE("responses without noise give the cascade and no warning") {
  check_recovered(fit_csv("cascade", cascade_csv({}, 0, 1)), {}, 0.002);
}

TEST_CASE("sweeps may have names in place of numbers") {
  std::string csv;
  for (const char letter : cascade_csv({}, 0.05, 1)) {
    csv += letter == '\n' ? std::string("\nlight") : std::string(1, letter);
  }
  check_recovered(fit_csv("cascade", csv.substr(0, csv.rfind('\n'))), {}, 0.03);
}

TEST_CASE("a response that goes down has negative feedback and sensitivity") {
  const auto inverted = [](double, double mv) { return -mv; };
  check_recovered(fit_csv("cascade", cascade_csv({}, 0.05, 1, 200, inverted)),
                  {10, 9, 0.033, -20, -1000}, 0.03);
}

TEST_CASE("flashes peak sooner as they lose sensitivity") {
  const FitResult fit = fit_csv("cascade", cascade_csv({}, 0.002, 1, 1000));
  const auto& flashes = rows_of(fit, "sensitivity");
  REQUIRE(flashes.size() == 5);
  // The reference peak at level 1, timed from the flash's middle.
  CHECK(flashes.back()[2] == Approx(195.6 - 10).margin(3));
  CHECK(flashes.back()[4] == Approx(7.4730 / 0.02).epsilon(0.01));
  const double between_ends =
      std::log(flashes[0][4] / flashes[4][4]) / std::log(flashes[0][2] / flashes[4][2]);
  CHECK(fit.at("sensitivity_slope").value == Approx(between_ends).epsilon(0.15));
}

TEST_CASE("a slow decline that no cascade has brings a warning") {
  const auto declining = [](double time_s, double mv) { return mv * std::exp(-time_s / 1.5); };
  CHECK_THAT(warnings_of(fit_csv("cascade", cascade_csv({}, 0.05, 1, 200, declining))),
             mentions("does not describe"));
}

TEST_CASE("seven stages do not describe a cell of ten") {
  const FitResult fit = fit_csv("cascade", cascade_csv({}, 0.05, 1), {{"--stages", "7"}});
  CHECK(fit.at("stages").value == 7);
  CHECK_THAT(warnings_of(fit), mentions("does not describe"));
}

TEST_CASE("a linear cell has stages and a time constant, but no feedback to find") {
  const FitResult fit = fit_csv("cascade", cascade_csv({6, 5, 0.04, 1e12, 10}, 0.02, 1));
  CHECK(fit.at("stages").value == 6);
  CHECK(fit.at("tau_ms").value == Approx(40).epsilon(0.03));
  CHECK_THAT(warnings_of(fit), mentions("too nearly linear"));
}

TEST_CASE("no cascade is fitted to a flat, dark, short or broken table") {
  Chance chance(1);
  const auto noise = [&](int) { return chance.normal(); };
  const auto refused = [](const std::string& csv, const std::string& cause) {
    CHECK_THROWS_AS(fit_csv("cascade", csv), InputError);
    CHECK_THROWS_WITH(fit_csv("cascade", csv), mentions(cause));
  };
  refused(one_sweep(200, flash, [](int) { return 2.0; }), "flat");
  refused(one_sweep(200, flash, noise), "flat");
  refused(one_sweep(200, [](int) { return 0.0; }, noise), "light never changes");
  refused(one_sweep(5, flash, noise), "too few");
  refused(one_sweep(200, flash, [](int row) { return row == 9 ? NAN : 1.0; }), "t.csv:11");
  refused(one_sweep(200, flash, noise) + "1,0.5,0,0\n", "time must rise");
  refused("sweep,time_s,response_mv\n1,0,0\n", "level");
}

}  // namespace photorig::test

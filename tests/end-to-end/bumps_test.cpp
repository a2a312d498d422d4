// Grzywacz's experiment on the simulated ventral photoreceptor, from the file to the fit.
#include <nlohmann/json.hpp>

#include <cmath>
#include <span>

#include "tests/quality/checked_run.h"

namespace photorig::test {
namespace {

nlohmann::json fitted_bumps(const Lab& lab) {
  const Ended fit = lab.photorig({"fit", "bumps", "s.prig", "--json"});
  INFO(fit.err);
  REQUIRE(fit.status == 0);
  return nlohmann::json::parse(fit.out);
}

const std::string kEnsemble = "protocol = 'flash-ensemble'\nsample_rate_hz = 200\n";
const std::string kDimFlashes = kEnsemble + "levels = 0.004\ninterval_s = 4\nsets = 6\n";

// Of the first condition's average, over the end of the sweep.
double late_rms(const Csv& average, const std::string& column, double rest) {
  double squares = 0;
  for (const CsvRow& row : std::span(average).last(40))
    squares += std::pow(row.number(column) - rest, 2) / 40;
  return std::sqrt(squares);
}

}  // namespace

TEST_CASE("the example reproduces Grzywacz's Table I") {
  const Lab lab;
  CHECK_THAT(lab.run(example("grzywacz.toml"), "sim:limulus-ventral").err, !mentions("warning"));
  const Csv averages = rows_where(lab.table("averages"), "channel", "0");
  CHECK(rows_where(averages, "condition", "3").size() == 256);
  CHECK(rows_where(averages, "condition", "3").at(0).number("n") == 200);
  const CsvRow baseline = rows_where(averages, "condition", "4").at(0);
  CHECK(baseline.number("n") == 60);
  CHECK(baseline.text("unit") == "nA");
  CHECK(baseline.number("mean") == Approx(-1).margin(0.1));

  const nlohmann::json levels = fitted_bumps(lab)["tables"]["levels"];
  REQUIRE(levels.size() == 3);
  // Within two standard errors of the difference: the table's own, and the fit's.
  const auto agrees = [&](std::size_t level, const std::string& name, const std::string& unit,
                          double value, double se) {
    CAPTURE(level, name);
    CHECK(levels[level].at(name + unit).get<double>() ==
          Approx(value).margin(
              2 * std::hypot(se, levels[level].at(name + "_se" + unit).get<double>())));
  };
  agrees(0, "bumps_per_flash", "", 2, 0.13);
  agrees(1, "bumps_per_flash", "", 20, 2.6);
  agrees(2, "bumps_per_flash", "", 54, 5);
  agrees(0, "mean_amplitude", "_na", 0.51, 0.09);
  agrees(1, "mean_amplitude", "_na", 0.97, 0.26);
  agrees(2, "mean_amplitude", "_na", 1.75, 0.4);
  agrees(0, "area", "_nc", 0.12, 0.03);
  agrees(1, "area", "_nc", 2.41, 0.97);
  agrees(2, "area", "_nc", 11.3, 3.2);
  agrees(1, "response_peak", "_ms", 299, 18);
  agrees(2, "response_peak", "_ms", 236, 25);
  agrees(1, "rate_peak", "_ms", 219, 15);
  agrees(2, "rate_peak", "_ms", 153, 22);
  agrees(1, "amplitude_peak", "_ms", 263, 17);
  agrees(2, "amplitude_peak", "_ms", 190, 22);
  for (const nlohmann::json& level : levels) {
    CHECK(level["n"] == 2);
    CHECK(level["tau_ms"].get<double>() == Approx(22).epsilon(0.05));
  }
}

TEST_CASE("pulses in the dark serve as a flash ensemble") {
  const Lab lab;
  lab.run(lab.write("e.toml",
                    "protocol = 'pulse'\namplitudes = 0.04\nwidth_ms = 5\nsweep_ms = 1000\n"
                    "interval_s = 8\nrepeats = 600\nsample_rate_hz = 400"),
          "sim:limulus-ventral");
  const nlohmann::json fit = fitted_bumps(lab);
  CHECK(fit["n"] == 2);
  CHECK(fit["tau_ms"].get<double>() == Approx(22).epsilon(0.05));
  CHECK(fit["bumps_per_flash"].get<double>() == Approx(20).epsilon(0.15));
}

TEST_CASE("the user hears of a declining cell while it is recorded") {
  const Lab lab;
  const Ended run = lab.run(
      lab.write("e.toml", "protocol = 'flash-ensemble'\nlevels = 0.1\nsample_rate_hz = 200"),
      lab.write("rig.toml",
                "[simulation]\npreset = 'limulus-ventral'\ncell.drift_log_per_s = -5e-4"));
  CHECK_THAT(run.err, mentions("level 0.1 are declining"));
  CHECK(rows_where(lab.table("quality"), "check", "run_down").at(0).text("verdict") == "warning");
}

TEST_CASE("hum is kept out of an ensemble's mean and variance") {
  const std::string mains = GENERATE("50", "60.03");
  const CheckedRun run(
      kDimFlashes, "limulus-ventral",
      "dark_bumps_per_s = 0\nhum_mv = 1\nhum_harmonics = [0.2, 0.3]\nhum_hz = " + mains);
  CHECK(run.has("hum", "corrected"));
  CHECK(late_rms(run.average(), "mean", -1) < 0.07);
  CHECK(late_rms(run.average(), "sd", 0) < 0.07);
  CHECK_THAT(run.said, !mentions("warning"));
  CHECK(fitted_bumps(run.lab)["tau_ms"].get<double>() == Approx(22).epsilon(0.1));

  REQUIRE(run.lab.photorig({"export", "s.prig", "--out", "raw", "--raw"}).status == 0);
  const Csv raw = run.average("raw");
  CHECK(std::hypot(late_rms(raw, "mean", -1), late_rms(raw, "sd", 0)) > 0.5);
}

TEST_CASE("spikes and drift are kept out of an ensemble's variance") {
  const CheckedRun run(
      kDimFlashes, "limulus-ventral",
      "dark_bumps_per_s = 0\nspike_rate_hz = 1\nspike_mv = -10\ndrift_mv_per_s = -0.01");
  CHECK(run.has("spikes", "corrected"));
  CHECK(run.has("drift", "corrected"));
  CHECK(run.findings("drift").at(0).number("value") == Approx(-0.6).epsilon(0.1));
  // The spikes would leave 0.4 nA, and the drift 0.7.
  CHECK(late_rms(run.average(), "sd", 0) < 0.15);
  CHECK_THAT(run.said, !mentions("warning"));
}

TEST_CASE("brief bumps are not taken for spikes") {
  const CheckedRun run("protocol = 'flash-ensemble'\nlevels = 0.004\ninterval_s = 1.3\nsets = 3\n",
                       "limulus-ventral", "bump_tau_ms = 1\nbump_height_na = 3");
  CHECK_FALSE(run.has("spikes", "corrected"));
}

TEST_CASE("pick-up is measured, and named only if it runs into the response") {
  const CheckedRun brief(kDimFlashes, "limulus-ventral", "artefact_mv = 3");
  CHECK(brief.findings("pick_up").at(0).number("value") == Approx(3).epsilon(0.1));
  CHECK_THAT(brief.said, !mentions("warning"));
  CHECK(fitted_bumps(brief.lab)["tau_ms"].get<double>() == Approx(22).epsilon(0.1));
  const CheckedRun lasting(kEnsemble + "levels = 0.0004\nwidth_ms = 300\ninterval_s = 8\nsets = 2",
                           "limulus-ventral", "artefact_mv = 3");
  CHECK(lasting.warns("pick_up"));
}

TEST_CASE("an ensemble's sweeps that end too soon, or come too soon, are named") {
  const std::string bright = kEnsemble + "levels = 0.1264\n";
  CHECK(CheckedRun(bright + "sweep_ms = 300\ninterval_s = 10\nsets = 2", "limulus-ventral")
            .warns("cut_short"));
  const CheckedRun hurried(bright + "interval_s = 1.5", "limulus-ventral");
  CHECK(hurried.warns("not_recovered"));
  CHECK_FALSE(hurried.has("cut_short", "warning"));
}

TEST_CASE("a bee's bumps are too small and too many, however long its sweeps") {
  const std::string level = GENERATE("0.1", "0.02", "0.003");
  const std::string noise = GENERATE("", "slow_noise_mv = 0.3\nlight_noise_ratio = 2.67");
  const CheckedRun run("protocol = 'flash-ensemble'\ninterval_s = 1.3\nsets = 3\nlevels = " + level,
                       "bee-blue", noise);
  CHECK_THAT(run.lab.photorig({"fit", "bumps", "s.prig"}).err,
             mentions("too small and too many") && !mentions("longer"));
}

}  // namespace photorig::test

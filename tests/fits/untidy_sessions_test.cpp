// The fits of dynamics on sessions of cells with delays, drift, pick-up and run-down.
#include "tests/fits/untidy_tables.h"
#include "tests/support/catch.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

// A bee whose gain does not wander.
constexpr const char* kSteadyBee = "preset = \"bee-blue\"\n[simulation.cell]\ngain_noise_log = 0\n";
constexpr const char* kBeeFlashes =
    "protocol = \"pulse\"\namplitudes = [0.002, 0.008, 0.03, 0.1, 0.3, 1]\nwidth_ms = 10\n"
    "sweep_ms = 150\ninterval_s = 1\nrepeats = 6\nadapt_s = 0\n";

FitResult fit_run(const std::string& kind, const std::string& keys, const std::string& simulation) {
  const Lab lab;
  const Ended ended = lab.photorig({"run", lab.write("e.toml", keys), "--rig",
                                    lab.write("r.toml", "[simulation]\n" + simulation), "--seed",
                                    "1", "--speed", "max", "--out", "s.prig"});
  INFO(ended.err);
  REQUIRE(ended.status == 0);
  AnalysedSession session(lab.path("s.prig"));
  return fit_kind(kind).from_session(session, {1}, {});
}

}  // namespace

TEST_CASE("a bee's responses to steps do not saturate, so their v_max is extrapolated") {
  const FitResult fit = fit_run(
      "intensity",
      "protocol = \"pulse\"\namplitudes = [0.001, 0.002, 0.004, 0.008, 0.016, 0.032, 0.063, 0.125, "
      "0.25]\nwidth_ms = 100\nsweep_ms = 300\nrepeats = 3\n",
      "preset = \"bee-blue\"");
  CHECK(fit.labels.at("v_max_is") == "extrapolated");
  CHECK_THAT(warnings_of(fit), mentions("extrapolated") && !mentions("does not describe"));
}

TEST_CASE("a cascade is that of the experiment's start, whatever its delay, run-down and pick-up") {
  const FitResult fit = fit_run(
      "cascade", kBeeFlashes,
      std::string(kSteadyBee) +
          "latency_ms = 4\ndrift_log_per_s = -0.0025\nartefact_mv = 1\nhum_mv = 0.5\nhum_hz = 60\n"
          "inverted = true\nrest_mv = -20");
  CHECK(fit.at("stages").value == 8);
  CHECK(fit.at("tau_ms").value == Approx(2.6).epsilon(0.01));
  CHECK(fit.at("delay_ms").value == Approx(4).margin(0.15));
  CHECK(fit.at("sensitivity_mv").value == Approx(-800).epsilon(0.02));
  CHECK(fit.at("run_down_log_per_min").value == Approx(-0.15).epsilon(0.1));
  CHECK_THAT(warnings_of(fit), !mentions("does not describe"));
}

TEST_CASE("run-down across the flashes does not move an intensity curve") {
  const FitResult steady = fit_run("intensity", kBeeFlashes, kSteadyBee);
  const FitResult fit =
      fit_run("intensity", kBeeFlashes, std::string(kSteadyBee) + "drift_log_per_s = -0.0025");
  const auto faint_response = [](const FitResult& curve) {
    const double share =
        std::pow(0.03 / curve.at("half_intensity").value, curve.at("exponent").value);
    return curve.at("v_max").value * share / (1 + share);
  };
  // The cell has lost a tenth of its sensitivity by the middle of the run.
  CHECK(faint_response(fit) == Approx(faint_response(steady)).epsilon(0.03));
  CHECK(fit.at("run_down_log_per_min").value == Approx(-0.15).epsilon(0.15));
}

TEST_CASE("slow noise does not pass for the peak of a faint response") {
  const FitResult fit = fit_run(
      "intensity",
      "protocol = \"pulse\"\namplitudes = [0.0005, 0.001, 0.01, 0.1, 0.3, 1]\nwidth_ms = 10\n"
      "sweep_ms = 600\nrepeats = 8\n",
      std::string(kSteadyBee) + "slow_noise_mv = 0.9");
  for (const std::size_t row : {0U, 1U}) {
    const std::vector<double>& point = rows_of(fit, "residuals").at(row);
    const double peak_mv = std::ranges::max(
        CascadeCell{8, 8, 0.0026, 100, 800}.pulse_mv(0, point[0], 0.01, 0.06, 1e-4));
    // The mean of eight sweeps has 0.32 mV of noise, and its largest value is 0.9 mV.
    CHECK(point[1] == Approx(peak_mv).margin(0.6));
  }
}

TEST_CASE("Thorson's sinusoids keep their exponent on a drifting baseline") {
  const FitResult fit =
      fit_run("power-law", read_file(example("thorson.toml")),
              "preset = \"limulus-adapting\"\n[simulation.cell]\ndrift_mv_per_s = 0.0005");
  CHECK(fit.at("k").value == Approx(0.294).margin(0.005));
  CHECK(warnings_of(fit).empty());
}

TEST_CASE("Pinter's Bode plots give the lead network, though they have few slow frequencies") {
  const FitResult fit = fit_run("lead", read_file(example("pinter.toml")), "preset = \"limulus\"");
  CHECK(holds(fit.at("k"), 0.6));
  CHECK(holds(fit.at("tau_s"), 6));
  CHECK(warnings_of(fit).empty());
}

TEST_CASE("the examples' fits get no warning on a typical bench") {
  const auto [file, preset, kind] = GENERATE(table<std::string, std::string, std::string>(
      {{"marimont.toml", "limulus", "cascade"}, {"lead.toml", "limulus", "lead"}}));
  const std::string bench = fmt::format("preset = \"{}\"\ndisturbances = \"typical\"", preset);
  const std::string warnings = warnings_of(fit_run(kind, read_file(example(file)), bench));
  CAPTURE(file, warnings);
  CHECK(warnings.empty());
}

}  // namespace photorig::test

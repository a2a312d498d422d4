// The fits of Marimont, Thorson and Pinter's lead network, on sessions of the simulated cells.
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "tests/support/catch.h"
#include "tests/support/closed_forms.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

using Json = nlohmann::json;

const CascadeCell kLimulus{10, 9, 0.034, 130, 2200};

Json fit(const Lab& lab, Words arguments) {
  arguments.insert(arguments.begin(), "fit");
  arguments.insert(arguments.end(), {"s.prig", "--json"});
  const Ended ended = lab.photorig(arguments);
  INFO(ended.err);
  REQUIRE(ended.status == 0);
  return Json::parse(ended.out);
}

double number(const Json& object, const char* key) { return object.at(key).get<double>(); }

void check_cascade(const Json& result, const CascadeCell& cell) {
  CHECK(result.at("stages") == cell.stages);
  CHECK(result.at("feedback_stage") == cell.feedback_stage);
  CHECK(number(result, "tau_ms") == Approx(1000 * cell.tau_s).epsilon(0.03));
  CHECK(number(result, "feedback_mv") == Approx(cell.feedback_mv).epsilon(0.03));
  CHECK(number(result, "sensitivity_mv") == Approx(cell.sensitivity_mv).epsilon(0.03));
  CHECK(result.at("warnings").dump() == "[]");
}

std::string experiment(const Lab& lab, const std::string& protocol, const std::string& keys) {
  return lab.write(protocol + ".toml",
                   fmt::format("protocol = \"{}\"\nsample_rate_hz = 500\n{}", protocol, keys));
}

}  // namespace

TEST_CASE("Marimont's five flashes give the cascade of the Limulus preset, and its lead network") {
  const Lab lab;
  lab.run(example("marimont.toml"), "sim:limulus");
  const Json result = fit(lab, {"cascade"});
  check_cascade(result, kLimulus);
  // (1 - k) / (k tau), for k = 0.6 and tau = 6 s.
  CHECK(number(result, "sag_per_s") == Approx(0.4 / 3.6).epsilon(0.1));
  CHECK(result.at("tables").at("sensitivity").size() == 5);
}

TEST_CASE("pulses on a mean level and sinusoids are fitted together, and either alone") {
  const Lab lab;
  const std::string pulses =
      experiment(lab, "pulse",
                 "mean_levels = [0.002, 0.1]\namplitudes = [0.4, 0.1]\n"
                 "width_ms = 100\nsweep_ms = 2000\nadapt_s = 3\nrepeats = 2");
  const std::string sines = experiment(lab, "sine",
                                       "mean_levels = [0.001, 0.1]\nmodulation = 0.1\nadapt_s = 3\n"
                                       "frequencies_hz = [0.5, 1, 2, 3, 6]\ncycles = 20");
  lab.run(pulses, example("cascade-rig.toml"), {sines});
  const Json together = fit(lab, {"cascade"});
  check_cascade(together, {});
  CHECK(together.at("model") == "cascade");
  // In the dimmer light 6 Hz is lost in the noise, and has no phase to fit.
  const Csv sinusoids = rows_where(lab.table("bode"), "method", "sine");
  CHECK(sinusoids.at(4).text("phase_deg").empty());
  CHECK(together.at("tables").at("sinusoid_residuals").size() == 9);
  for (const char* only : {"1", "2"})
    check_cascade(fit(lab, {"cascade", "--experiment", only}), {});
}

TEST_CASE("an intensity curve is made of the peaks of flashes") {
  const Lab lab;
  lab.run(experiment(lab, "pulse",
                     "amplitudes = [0.001, 0.01, 0.03, 0.1, 0.3, 1]\nwidth_ms = 20\n"
                     "sweep_ms = 1500\nrepeats = 4"),
          example("cascade-rig.toml"));
  const Json points = fit(lab, {"intensity"}).at("tables").at("residuals");
  REQUIRE(points.size() == 6);
  CHECK(number(points[0], "response") == Approx(0.07843).margin(0.01));
  CHECK(number(points[3], "response") == Approx(3.4196).epsilon(0.01));
  CHECK(number(points[5], "response") == Approx(7.4730).epsilon(0.01));
  for (const char* kind : {"lead", "power-law"})
    CHECK(lab.photorig({"fit", kind, "s.prig"}).status == 2);
}

TEST_CASE("slow sinusoids give the lead network behind the cascade") {
  const Lab lab;
  lab.run(
      experiment(lab, "sine",
                 "mean_levels = 0.1\nmodulation = 0.2\nadapt_s = 30\nsettle_s = 15\ncycles = 3\n"
                 "frequencies_hz = [0.01, 0.02, 0.04, 0.08, 0.15, 0.3, 0.5, 2]"),
      "sim:limulus");
  const Json result = fit(lab, {"lead"});
  CHECK(number(result, "k") == Approx(0.6).epsilon(0.03));
  CHECK(number(result, "tau_s") == Approx(6).epsilon(0.05));
  CHECK(result.at("warnings").dump() == "[]");
}

TEST_CASE("Thorson's sinusoids give the adapting preset's power law") {
  const Lab lab;
  lab.run(example("thorson.toml"), "sim:limulus-adapting");
  const Json result = fit(lab, {"power-law"});
  CHECK(number(result, "k") == Approx(0.295).margin(0.01));
  CHECK(result.at("phase_check") == "passes");
  CHECK(result.at("warnings").dump() == "[]");
  const Json& slowest = result.at("tables").at("residuals").at(0);
  CHECK(number(slowest, "phase_deg") == Approx(27.2).margin(1));
  const Csv bode = lab.table("bode");
  CHECK(bode.front().number("gain") / bode.back().number("gain") ==
        Approx(0.2564 / 0.9886).epsilon(0.02));
}

TEST_CASE("a small step on an adapted cell decays as a power of time") {
  const Lab lab;
  lab.run(experiment(lab, "pulse",
                     "mean_levels = 0.1\namplitudes = 0.01\nadapt_s = 900\nbefore_ms = 2000\n"
                     "width_ms = 20000\nsweep_ms = 20000"),
          "sim:limulus-adapting");
  const Json result = fit(lab, {"power-law"});
  CHECK(result.at("source") == "step");
  CHECK(number(result, "k") == Approx(0.3).margin(0.03));
  CHECK(result.at("warnings").dump() == "[]");
}

TEST_CASE("the plateaus of long steps are the steady responses") {
  const Lab lab;
  lab.run(experiment(lab, "pulse",
                     "amplitudes = [0.001, 0.01, 0.1, 1]\nwidth_ms = 10000\nsweep_ms = 12000"),
          example("cascade-rig.toml"));
  const Json result = fit(lab, {"intensity"});
  CHECK(result.at("measure") == "plateau");
  const auto steady_mv = [](double level) { return CascadeCell{}.steady_mv(level); };
  const double slope =
      0.3 * (steady_mv(1) - steady_mv(0.001)) + 0.1 * (steady_mv(0.1) - steady_mv(0.01));
  CHECK(number(result, "slope_per_decade") == Approx(slope).epsilon(0.01));
}

}  // namespace photorig::test

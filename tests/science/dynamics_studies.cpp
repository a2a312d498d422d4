// The fits of cascade, intensity curve, lead network and power law.
#include "tests/fits/dynamics_tables.h"
#include "tests/science/study.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

void tally(const FitResult& fit, const std::map<std::string, double>& truths, Findings& findings) {
  for (const auto& [key, truth] : truths) findings.estimate(key, fit.at(key), truth);
  findings.figure("warned (1 = yes)", fit.warnings.empty() ? 0 : 1);
}

void tally_cascade(const FitResult& fit, const CascadeCell& cell, Findings& findings) {
  const std::map<std::string, double> truths = {{"tau_ms", 1000 * cell.tau_s},
                                                {"feedback_mv", cell.feedback_mv},
                                                {"sensitivity_mv", cell.sensitivity_mv}};
  tally(fit, truths, findings);
  const bool right = fit.at("stages").value == cell.stages &&
                     fit.at("feedback_stage").value == cell.feedback_stage;
  findings.figure("structure right (1 = yes)", right ? 1 : 0);
  double worst = 0;
  for (const auto& [key, truth] : truths) {
    worst = std::max(worst, std::abs(fit.at(key).value / truth - 1));
  }
  findings.figure("worst parameter's error, %", 100 * worst);
}

void measure_cascade(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  Chance chance(seed);
  const auto stages = static_cast<int>(chance.between(6, 13));
  const CascadeCell cell{stages, stages - static_cast<int>(chance.between(0, 4)),
                         chance.between(0.02, 0.04), chance.between(10, 40),
                         std::pow(10.0, chance.between(2.5, 3.5))};
  tally_cascade(fit_csv("cascade", cascade_csv(cell, 0.1, ~seed)), cell, findings);
}

// Through the whole path, on a cell with bump noise and a lead network.
void measure_cascade_session(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  const Lab lab;
  lab.run(example("marimont.toml"), "sim:limulus", {"--seed", std::to_string(seed)});
  SessionReader session(lab.path("s.prig"));
  tally_cascade(fit_kind("cascade").from_session(session, {1}, {}), {10, 9, 0.034, 130, 2200},
                findings);
}

void measure_intensity(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  Chance chance(seed);
  const double v_max = chance.between(30, 60);
  const double half = std::pow(10.0, chance.between(-2.5, -1.5));
  const double exponent = chance.between(0.6, 1.2);
  const std::string csv =
      curve_csv("intensity,response", log_spaced(1e-4, 1, 13), [&](double light) {
        return v_max / (1 + std::pow(half / light, exponent)) + 0.7 * chance.normal();
      });
  tally(fit_csv("intensity", csv),
        {{"v_max", v_max}, {"half_intensity", half}, {"exponent", exponent}}, findings);
}

void measure_static_curve(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  Chance chance(seed);
  const double slope = chance.between(2, 8);
  const std::string csv = curve_csv(
      "intensity,response", log_spaced(1e-4, 1, 9),
      [&](double light) { return slope * (4.3 + std::log10(light)) + 0.3 * chance.normal(); });
  findings.estimate("slope_per_decade",
                    fit_csv("intensity", csv, {{"--measure", "plateau"}}).at("slope_per_decade"),
                    slope);
}

void measure_lead(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  Chance chance(seed);
  const double k = chance.between(0.4, 0.7);
  const double tau_s = chance.between(3, 10);
  const auto cell = [&](Laplace s) { return 40.0 * lead_network(s, k, tau_s); };
  tally(fit_csv("lead", bode_csv(log_spaced(0.005, 1, 12), cell, 0.02, 0.7, ~seed)),
        {{"k", k}, {"tau_s", tau_s}}, findings);
}

void measure_lead_behind_cascade(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  const auto cell = [&](Laplace s) {
    const CascadeCell::Transfer h = CascadeCell{}.transfer(0.1, s.imag() / (2 * std::numbers::pi));
    return std::polar(h.gain, h.phase_deg * std::numbers::pi / 180) * lead_network(s, 0.6, 6);
  };
  tally(fit_csv("lead", bode_csv(log_spaced(0.01, 0.5, 10), cell, 0.01, 0.5, seed),
                {{"--delay", "fit"}}),
        {{"k", 0.6}, {"tau_s", 6}}, findings);
}

void measure_power_law_sine(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  const double k = Chance(seed).between(0.2, 0.7);
  const auto cell = [&](Laplace s) { return std::pow(s, k); };
  tally(fit_csv("power-law", bode_csv(log_spaced(0.004, 0.2, 10), cell, 0.03, 1.5, ~seed)),
        {{"k", k}, {"k_from_phase", k}}, findings);
}

// Odd cells have noise of one size, and even cells noise in proportion to the response.
void measure_power_law_step(const StudiedCell& studied, Findings& findings) {
  const std::uint64_t seed = studied.seed;
  findings.run(false);
  Chance chance(seed);
  const double k = chance.between(0.2, 0.7);
  std::vector<double> times_s(500);
  for (std::size_t i = 0; i < times_s.size(); ++i) times_s[i] = 0.1 * static_cast<double>(i + 1);
  const std::string csv = curve_csv("time_s,response", times_s, [&](double time_s) {
    const double response = 10 * std::pow(time_s, -k);
    return response + (seed % 2 == 1 ? 0.2 : 0.03 * response) * chance.normal();
  });
  tally(fit_csv("power-law", csv), {{"k", k}}, findings);
}

const AddStudy kCascade({"cascade", 100, 3, measure_cascade});
const AddStudy kCascadeSession({"cascade-session", 40, 3, measure_cascade_session});
const AddStudy kIntensity({"intensity", 400, 40, measure_intensity});
const AddStudy kStaticCurve({"static-curve", 400, 40, measure_static_curve});
const AddStudy kLead({"lead", 400, 40, measure_lead});
const AddStudy kLeadBehindCascade({"lead-behind-cascade", 400, 10, measure_lead_behind_cascade});
const AddStudy kPowerLawSine({"power-law-sine", 400, 20, measure_power_law_sine});
const AddStudy kPowerLawStep({"power-law-step", 400, 10, measure_power_law_step});

}  // namespace
}  // namespace photorig::test

// The fits of cascade, intensity curve, lead network and power law.
#include "tests/fits/untidy_tables.h"
#include "tests/science/study.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

using Truths = std::map<std::string, double>;

const CascadeCell kLimulus{10, 9, 0.034, 130, 2200};

void tally(const FitResult& fit, const Truths& truths, Findings& findings) {
  findings.run(!fit.warnings.empty());
  for (const auto& [key, truth] : truths) findings.estimate(key, fit.at(key), truth);
}

// Through the whole path. `keys` are the experiment's, and `cell` changes the preset's cell.
FitResult fit_session(const std::string& kind, const std::string& keys, const std::string& preset,
                      const StudiedCell& studied, const std::string& cell = "") {
  const Lab lab;
  const std::string rig =
      fmt::format("[simulation]\npreset = \"{}\"\ndisturbances = \"{}\"\n[simulation.cell]\n{}",
                  preset, studied.disturbances(), cell);
  const Ended ended =
      lab.photorig({"run", lab.write("e.toml", keys), "--rig", lab.write("r.toml", rig), "--seed",
                    std::to_string(studied.seed), "--speed", "max", "--out", "s.prig"});
  if (ended.status != 0) throw std::runtime_error(ended.err);
  AnalysedSession session(lab.path("s.prig"));
  return fit_kind(kind).from_session(session, {1}, {});
}

void tally_cascade(const FitResult& fit, const CascadeCell& cell, double delay_ms,
                   Findings& findings) {
  tally(fit,
        {{"tau_ms", 1000 * cell.tau_s},
         {"feedback_mv", cell.feedback_mv},
         {"sensitivity_mv", cell.sensitivity_mv}},
        findings);
  if (delay_ms > 0) findings.estimate("delay_ms", fit.at("delay_ms"), delay_ms, false);
  const bool right = fit.at("stages").value == cell.stages &&
                     fit.at("feedback_stage").value == cell.feedback_stage;
  findings.figure("structure right (1 = yes)", right ? 1 : 0);
}

// Each response is the mean of eight sweeps. Every other cell's goes down.
void measure_flashes(const StudiedCell& studied, int delay, Findings& findings) {
  Chance chance(studied.seed);
  const auto stages = static_cast<int>(chance.between(6, 12));
  CascadeCell cell{stages, stages - static_cast<int>(chance.between(0, 3)),
                   chance.between(0.025, 0.04), chance.between(60, 150),
                   std::pow(10.0, chance.between(3.2, 3.6))};
  const double sign = studied.seed % 2 == 0 ? -1 : 1;
  const auto noise = bench_noise(studied.scale() / std::sqrt(8.0), 200, 3 * studied.seed);
  const FitResult fit = fit_csv(
      "cascade", flashes_csv(cell, delay, 0.035, ~studied.seed,
                             [&](double time_s, double mv) { return noise(time_s, sign * mv); }));
  cell.feedback_mv *= sign;
  cell.sensitivity_mv *= sign;
  tally_cascade(fit, cell, 5 * delay, findings);
}

void measure_cascade(const StudiedCell& studied, Findings& findings) {
  measure_flashes(studied, 0, findings);
}

void measure_delayed_cascade(const StudiedCell& studied, Findings& findings) {
  measure_flashes(studied, 1 + static_cast<int>(studied.seed * 5 % 12), findings);
}

// On a cell with bump noise and a lead network. Every other one has a delay.
void measure_cascade_session(const StudiedCell& studied, Findings& findings) {
  const double delay_ms = studied.seed % 2 == 0 ? 10 : 0;
  const FitResult fit =
      fit_session("cascade",
                  "protocol = \"pulse\"\namplitudes = [1, 0.3, 0.1, 0.03, 0.01]\nwidth_ms = 20\n"
                  "sweep_ms = 1200\ninterval_s = 10\nrepeats = 6\nsample_rate_hz = 500\n",
                  "limulus", studied, fmt::format("latency_ms = {}", delay_ms));
  tally_cascade(fit, kLimulus, 0, findings);
  findings.figure(
      "delay right within 3 errors (1 = yes)",
      std::abs(fit.at("delay_ms").value - delay_ms) <= 3 * fit.at("delay_ms").se.value() ? 1 : 0);
}

// The cell takes back a share of all it has answered, as no cascade does.
void measure_declining_cascade(const StudiedCell& studied, Findings& findings) {
  const double per_s = Chance(studied.seed).between(0.5, 2);
  const auto noise = bench_noise(studied.scale() / std::sqrt(8.0), 200, 3 * studied.seed);
  double past_mv = 0;
  const auto declining = [&](double time_s, double mv) {
    past_mv = time_s == 0 ? 0 : past_mv + (mv - past_mv) * 0.005;
    return noise(time_s, mv - per_s * past_mv);
  };
  tally_cascade(fit_csv("cascade", flashes_csv(kLimulus, 0, 0.035, ~studied.seed, declining)),
                kLimulus, 0, findings);
}

// The table has three rounds through the intensities, 3 s apart, and a gain that wanders.
void measure_intensity(const StudiedCell& studied, Findings& findings) {
  Chance chance(studied.seed);
  Wandering gain(~studied.seed);
  const double v_max = chance.between(30, 60);
  const double half = std::pow(10.0, chance.between(-2.5, -1.5));
  const double exponent = chance.between(0.6, 1.2);
  std::string csv = "intensity,response\n";
  double time_s = 0;
  for (int round = 0; round < 3; ++round) {
    for (const double light : log_spaced(1e-4, 1, 13)) {
      const double lost = 0.05 / 60 * time_s + 0.0125 * gain.next();
      const double felt = light * std::pow(10.0, -studied.scale() * lost);
      const double mv = v_max / (1 + std::pow(half / felt, exponent));
      const double slow_mv = std::hypot(0.3, 0.74 * std::sqrt(-std::expm1(-mv / 3)));
      csv += fmt::format("{},{}\n", light,
                         mv + std::hypot(0.3, studied.scale() * slow_mv) * chance.normal());
      time_s += 3;
    }
  }
  tally(fit_csv("intensity", csv),
        {{"v_max", v_max}, {"half_intensity", half}, {"exponent", exponent}}, findings);
}

// A cell that follows a power of the light, or its logarithm, has no v_max.
void measure_unsaturated(const StudiedCell& studied, Findings& findings) {
  Chance chance(studied.seed);
  const double power = chance.between(0.2, 0.7);
  const double knee = std::pow(10.0, chance.between(-2.5, -1));
  const FitResult fit = fit_csv(
      "intensity", curve_csv("intensity,response", log_spaced(1e-3, 1, 10), [&](double light) {
        const double share = studied.seed % 2 == 0
                                 ? std::pow(light, power)
                                 : std::log1p(light / knee) / std::log1p(1 / knee);
        return 40 * share + std::hypot(0.1, 0.3 * studied.scale()) * chance.normal();
      }));
  // Whatever it is given as, the response goes on to twice the largest one.
  tally(fit, {{"v_max", 80}}, findings);
  findings.figure("called extrapolated (1 = yes)",
                  fit.labels.at("v_max_is") == "extrapolated" ? 1 : 0);
}

// The truth is the curve through the peaks of the bee's cascade without any noise. That cell does
// not saturate, and is rightly told so, which is not counted here.
void measure_intensity_session(const StudiedCell& studied, Findings& findings) {
  const std::vector<double> levels = {0.008, 0.016, 0.03, 0.06, 0.125, 0.25, 0.5, 1};
  static const FitResult kExact =
      fit_csv("intensity", curve_csv("intensity,response", levels, [](double level) {
                return std::ranges::max(
                    CascadeCell{8, 8, 0.0026, 100, 800}.pulse_mv(0, level, 0.01, 0.06, 1e-4));
              }));
  FitResult fit =
      fit_session("intensity",
                  fmt::format("protocol = \"pulse\"\namplitudes = [{}]\nwidth_ms = 10\n"
                              "sweep_ms = 200\ninterval_s = 1\nrepeats = 5\nadapt_s = 0\n",
                              fmt::join(levels, ", ")),
                  "bee-blue", studied);
  std::erase_if(fit.warnings, [](const std::string& text) {
    return text.starts_with("the response is not seen to saturate");
  });
  Truths truths;
  for (const char* key : {"v_max", "half_intensity", "exponent"})
    truths[key] = kExact.at(key).value;
  tally(fit, truths, findings);
}

void measure_static_curve(const StudiedCell& studied, Findings& findings) {
  Chance chance(studied.seed);
  Wandering baseline(~studied.seed);
  const double slope = chance.between(2, 8);
  const std::string csv =
      curve_csv("intensity,response", log_spaced(1e-4, 1, 9), [&](double light) {
        return slope * (4.3 + std::log10(light)) + 0.3 * chance.normal() +
               0.3 * studied.scale() * baseline.next();
      });
  FitResult fit = fit_csv("intensity", csv, {{"--measure", "plateau"}});
  // They are all of the Naka-Rushton curve, which a logarithm is not.
  fit.warnings.clear();
  tally(fit, {{"slope_per_decade", slope}}, findings);
}

// Beside the errors of each point, the gain wanders by 3% under `typical`, and the phase by 0.5°.
std::string wandering_bode_csv(const std::vector<double>& frequencies_hz,
                               const std::function<Laplace(Laplace)>& cell, double gain_share,
                               double phase_deg, const StudiedCell& studied) {
  Wandering gain(3 * studied.seed);
  Wandering phase(3 * studied.seed + 1);
  const auto wandering = [&](Laplace s) {
    return cell(s) * std::exp(studied.scale() * Laplace{0.03 * gain.next(), 0.009 * phase.next()});
  };
  return bode_csv(frequencies_hz, wandering, gain_share, phase_deg, ~studied.seed);
}

void measure_lead(const StudiedCell& studied, Findings& findings) {
  Chance chance(studied.seed);
  const double k = chance.between(0.4, 0.7);
  const double tau_s = chance.between(3, 10);
  const auto cell = [&](Laplace s) { return 40.0 * lead_network(s, k, tau_s); };
  tally(fit_csv("lead", wandering_bode_csv(log_spaced(0.005, 1, 12), cell, 0.02, 0.7, studied)),
        {{"k", k}, {"tau_s", tau_s}}, findings);
}

void measure_lead_behind_cascade(const StudiedCell& studied, Findings& findings) {
  const auto cell = [&](Laplace s) {
    const CascadeCell::Transfer h = CascadeCell{}.transfer(0.1, s.imag() / (2 * std::numbers::pi));
    return std::polar(h.gain, h.phase_deg * std::numbers::pi / 180) * lead_network(s, 0.6, 6);
  };
  tally(fit_csv("lead", wandering_bode_csv(log_spaced(0.01, 0.5, 10), cell, 0.01, 0.5, studied),
                {{"--delay", "fit"}}),
        {{"k", 0.6}, {"tau_s", 6}}, findings);
}

// A second network, 5 to 20 times as quick. The truth is the k of both together.
void measure_two_leads(const StudiedCell& studied, Findings& findings) {
  const double quicker = Chance(studied.seed).between(5, 20);
  const auto cell = [&](Laplace s) {
    return lead_network(s, 0.6, 10) * lead_network(s, 0.6, 10 / quicker);
  };
  tally(fit_csv("lead", wandering_bode_csv(log_spaced(0.005, 1, 12), cell, 0.02, 0.7, studied)),
        {{"k", 0.36}}, findings);
}

void measure_lead_session(const StudiedCell& studied, Findings& findings) {
  tally(fit_session("lead",
                    "protocol = \"sine\"\nmean_levels = 0.1\nmodulation = 0.2\nadapt_s = 30\n"
                    "frequencies_hz = [0.4, 0.15, 0.06, 0.03, 0.015]\ncycles = [20, 10, 4, 3, 2]\n"
                    "settle_s = 12\nsample_rate_hz = 400\n",
                    "limulus", studied),
        {{"k", 0.6}, {"tau_s", 6}}, findings);
}

void measure_power_law_sine(const StudiedCell& studied, Findings& findings) {
  const double k = Chance(studied.seed).between(0.2, 0.7);
  const auto cell = [&](Laplace s) { return std::pow(s, k); };
  tally(fit_csv("power-law",
                wandering_bode_csv(log_spaced(0.004, 0.2, 10), cell, 0.03, 1.5, studied)),
        {{"k", k}, {"k_from_phase", k}}, findings);
}

// The paper's sites have the gains 0.4334 at 0.02 Hz and 0.8063 at 0.2 Hz.
void measure_power_law_session(const StudiedCell& studied, Findings& findings) {
  tally(fit_session("power-law",
                    "protocol = \"sine\"\nmean_levels = 0.1\nmodulation = 0.2\nadapt_s = 400\n"
                    "frequencies_hz = [0.2, 0.1, 0.04, 0.02]\ncycles = [10, 6, 4, 3]\n"
                    "settle_s = 20\nsample_rate_hz = 400\n",
                    "limulus-adapting", studied),
        {{"k", std::log10(0.8063 / 0.4334)}}, findings);
}

// Odd cells have white noise of one size, and even cells in proportion to the response. The slow
// noise of every other pair goes on rising below the bench's lowest corner.
FitResult fit_step(const std::function<double(double)>& law, const StudiedCell& studied) {
  Chance chance(~studied.seed);
  PinkDraws slow = studied.seed % 4 < 2 ? PinkDraws(0.15, 6, 3 * studied.seed)
                                        : PinkDraws(0.15 / 16, 8, 3 * studied.seed);
  const double drift_per_s = chance.between(-0.01, 0.01);
  const auto noise = [&](double time_s, double response) {
    return (studied.seed % 2 == 1 ? 0.2 : std::hypot(0.02, 0.03 * response)) * chance.normal() +
           studied.scale() * (0.3 * slow.after(0.02) + drift_per_s * time_s);
  };
  return fit_csv("power-law", long_step_csv(law, noise), {{"--from-s", "0.8"}});
}

void measure_power_law_step(const StudiedCell& studied, Findings& findings) {
  const double k = Chance(studied.seed).between(0.2, 0.7);
  tally(fit_step([&](double time_s) { return 10 * std::pow(time_s, -k); }, studied), {{"k", k}},
        findings);
}

// Two power laws, or an exponential on a plateau. The truth is the slope from end to end.
void measure_bent_step(const StudiedCell& studied, Findings& findings) {
  const double time_constant_s = Chance(studied.seed).between(2, 8);
  const auto law = [&](double time_s) {
    return studied.seed % 3 == 0 ? 3 + 7 * std::exp(-time_s / time_constant_s)
                                 : 7 / time_s + 3 * std::pow(time_s, -0.1);
  };
  tally(fit_step(law, studied), {{"k", std::log(law(0.8) / law(40)) / std::log(50.0)}}, findings);
}

constexpr CellKind kBroken = CellKind::kBroken;

const AddStudy kCascade({"cascade", 100, 3, measure_cascade});
const AddStudy kDelayed({"cascade-delayed", 100, 3, measure_delayed_cascade});
const AddStudy kDeclining({"cascade-declining", 10, 3, measure_declining_cascade, kBroken});
const AddStudy kCascadeSession({"cascade-session", 40, 3, measure_cascade_session});
const AddStudy kIntensity({"intensity", 200, 10, measure_intensity});
const AddStudy kUnsaturated({"intensity-unsaturated", 200, 10, measure_unsaturated, kBroken});
const AddStudy kIntensitySession({"intensity-session", 40, 3, measure_intensity_session});
const AddStudy kStaticCurve({"static-curve", 400, 20, measure_static_curve});
const AddStudy kLead({"lead", 200, 10, measure_lead});
const AddStudy kLeadBehindCascade({"lead-behind-cascade", 200, 5, measure_lead_behind_cascade});
const AddStudy kTwoLeads({"lead-twice", 100, 5, measure_two_leads, kBroken});
const AddStudy kLeadSession({"lead-session", 30, 3, measure_lead_session});
const AddStudy kPowerLawSine({"power-law-sine", 200, 10, measure_power_law_sine});
const AddStudy kPowerLawSession({"power-law-session", 30, 3, measure_power_law_session});
const AddStudy kPowerLawStep({"power-law-step", 200, 8, measure_power_law_step});
const AddStudy kBentStep({"power-law-bent", 60, 3, measure_bent_step, kBroken});

}  // namespace
}  // namespace photorig::test

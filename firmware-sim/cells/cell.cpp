#include "firmware-sim/cells/cell.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "firmware-sim/cells/desensitisation.h"
#include "firmware-sim/cells/retina.h"

namespace photorig::sim {
namespace {

constexpr const char* kTable = "simulation.cell.";

struct Model {
  std::unique_ptr<Cell> (*make)(const Settings&, std::uint64_t);
  bool is_clamped;
  bool has_own_latency;
  Fields fields;  // that mean nothing to the other models
};

Fields cascade_fields() {
  return {
      Field::integer("stages", 1, 32, "Stages of the cascade"),
      Field::integer("feedback_stage", 1, 32, "The stage that speeds up all of them"),
      Field::number("tau_ms", 0.1, 1e4, "Each stage's time constant in the dark"),
      Field::number("feedback_mv", 0.1, 1e12, "The feedback stage's value that halves it"),
      Field::number("sensitivity_mv", 0, 1e9, "Input to the first stage at level 1"),
      Field::number("bump_area_mv_ms", 0, 1e4, "One photon's response; sets the shot noise")
          .otherwise(0),
      Field::number("gain_noise_log", 0, 1, "Slow wander of the sensitivity (sd, log units)")
          .otherwise(0),
  };
}

Fields site_fields() {
  return {
      Field::number("exponent", 0.01, 0.99, "The power law's k").otherwise(0.27),
      Field::number("recovery_per_s", 1e-6, 1e3, "The rate at which sites refill").otherwise(0.006),
      Field::number("slowest_per_s", 1e-8, 1e4, "The least rate of use, at the standard level")
          .otherwise(3e-4),
      Field::number("fastest_per_s", 1e-8, 1e4, "The greatest rate of use").otherwise(3),
      Field::number("standard_level", 1e-6, 10, "The level at which they hold").otherwise(0.1),
      Field::number("standard_mv", 0, 1e3, "The steady response at that level").otherwise(0.8),
  };
}

Fields bump_fields() {
  return {
      Field::number("bumps_per_s", 0, 1e7, "Bumps at level 1, if none were wasted").otherwise(1e5),
      Field::number("dark_bumps_per_s", 0, 1e3, "Spontaneous bumps").otherwise(0),
      Field::integer("bump_n", 0, 10, "The power of time in a bump's rise").otherwise(2),
      Field::number("bump_tau_ms", 1, 1e3, "The time constant of its decay").otherwise(22),
      Field::number("bump_height_na", 0, 1e3, "A lone bump's mean height").otherwise(0.47),
      Field::number("enlargement_na", 0, 1e3, "What each photon in the enlarging stage adds to it")
          .otherwise(0),
      Field::number("memory_s", 0.01, 1e3, "How long light speeds and wastes later light")
          .otherwise(2),
      Field::number("holding_na", -1e3, 1e3, "The current in the dark").otherwise(0),
  };
}

const std::map<std::string, Model>& models() {
  static const std::map<std::string, Model> table = {
      {"bumps", {make_bumps, true, true, bump_fields()}},
      {"cascade", {make_cascade, false, false, cascade_fields()}},
      {"retina", {make_retina, false, false, retina_fields()}},
      {"sites", {make_sites, false, false, site_fields()}},
  };
  return table;
}

void refuse_keys_of_other_models(const Settings& settings, const std::string& chosen) {
  for (const auto& [name, model] : models()) {
    for (const Field& field : model.fields) {
      const std::string key = kTable + field.key;
      if (name == chosen || !settings.has(key)) continue;
      settings.refuse({key}, fmt::format("{} goes with simulation.cell.model = \"{}\", not \"{}\"",
                                         key, name, chosen));
    }
  }
}

// From the absorbed light to the response, with nothing that disturbs it.
std::unique_ptr<Cell> make_transduction(const Settings& settings, std::uint64_t seed) {
  const Model& model = models().at(settings.text("simulation.cell.model"));
  std::unique_ptr<Cell> cell =
      with_lead_network(with_desensitisation(model.make(settings, seed), settings), settings);
  if (!model.has_own_latency) cell = with_latency(std::move(cell), settings);
  return with_inversion(std::move(cell), settings);
}

}  // namespace

double Noise::poisson(double mean) {
  if (mean > 30) return std::max(0.0, mean + std::sqrt(mean) * gaussian());
  // Walks up the cumulative distribution.
  double count = 0;
  double term = std::exp(-mean);
  for (double left = uniform() - term; left > 0 && term > 0;) {
    term *= mean / ++count;
    left -= term;
  }
  return count;
}

Fields cell_fields() {
  std::vector<std::string> names;
  for (const auto& model : models()) names.push_back(model.first);
  Fields fields = {
      Field::choice("model", names, "Replaces the preset's cell"),
      Field::number("rest_mv", -200, 200, "The resting potential").otherwise(-55),
      Field::number("noise_mv", 0, 100, "White noise per sample, at the amplifier's input")
          .otherwise(0),
      Field::number("lambda_max_nm", 300, 700, "The pigment's peak"),
      Field::text("sensitivity_file", "A table of measured sensitivity by wavelength"),
      Field::text("sensitivity_column", "Its column"),
      Field::number("a2_share", 0, 1, "Share of the pigment that has the A2 chromophore")
          .otherwise(0),
      Field::number("a2_lambda_max_nm", 300, 700, "Its peak, if not lambda_max_nm"),
      Field::number("second_pigment_nm", 300, 700, "The peak of a second pigment in the cell"),
      Field::number("second_pigment_share", 0, 1, "Its share of the pigment").otherwise(0),
      Field::number("self_screening_density", 0, 10, "The pigment's density along the cell")
          .otherwise(0),
      Field::number("filter_edge_nm", 250, 750, "The edge of a long-pass screening filter"),
      Field::number("filter_density", 0, 10, "Its density at short wavelengths").otherwise(0),
      Field::number("neighbour_nm", 300, 700, "The peak of a coupled cell's pigment"),
      Field::number("neighbour_share", -1, 1, "Share of that cell's response that is recorded")
          .otherwise(0),

      Field::number("polarisation_sensitivity", 1, 1e3,
                    "Sensitivity at the best angle over that across it")
          .otherwise(1),
      Field::number("polarisation_angle_deg", -360, 360, "The polariser's best angle").otherwise(0),
      Field::number("acceptance_angle_deg", 0.01, 360, "The field's full width at half height")
          .otherwise(2),
      Field::number("optical_axis_deg", -180, 180, "The goniometer's angle in its middle")
          .otherwise(0),
      Field::number("input_resistance_mohm", 0, 1e5, "The membrane's, to an injected current")
          .otherwise(30),
      Field::number("membrane_tau_ms", 1e-3, 1e4, "The membrane's time constant").otherwise(6),
      Field::number("bridge_error_mohm", -1e4, 1e4, "The electrode's resistance less the bridge's")
          .otherwise(0),
      Field::number("electrode_mohm", 0, 1e4, "The electrode's own resistance").otherwise(100),
      Field::number("electrode_pf", 0, 1e3, "Its capacitance, after neutralisation").otherwise(0),
      Field::number("sag_share", 0, 0.9, "Share of a deflection that a slow conductance takes back")
          .otherwise(0),
      Field::number("sag_tau_ms", 1, 1e5, "That conductance's time constant").otherwise(50),
      Field::number("rectification_mv", 1, 1e3, "Half of the conductance grows e-fold over this"),

      Field::number("latency_ms", 0, 1e4, "A dead time, or a lone bump's likeliest latency"),
      Field::flag("inverted", false, "The response goes the other way"),
      Field::number("lead_k", 0.01, 1, "The lead network's steady gain; 1 for none").otherwise(1),
      Field::number("lead_tau_s", 1e-3, 1e4, "The time constant of its zero").otherwise(6),
      Field::number("desensitising_level_ms", 1e-6, 1e6,
                    "The flash that leaves 1/e of the sensitivity"),
      Field::number("recovery_ms", 0.1, 1e7, "The time constant with which that comes back"),

      Field::number("slow_noise_mv", 0, 100, "The rms of correlated, 1/f-like noise").otherwise(0),
      Field::number("light_noise_ratio", 1, 100, "Its rms in light over that in the dark")
          .otherwise(1),
      Field::number("light_noise_onset_mv", 1e-3, 1e3, "The response over which it grows")
          .otherwise(3),
      Field::number("spike_rate_hz", 0, 200, "The mean rate of spikes").otherwise(0),
      Field::number("spike_mv", -200, 200, "Their height").otherwise(20),
      Field::number("drift_mv_per_s", -100, 100, "The baseline's drift").otherwise(0),
      Field::number("drift_log_per_s", -1, 1, "The sensitivity's drift, in log units").otherwise(0),
      Field::number("hum_mv", 0, 100, "The amplitude of mains hum").otherwise(0),
      Field::number("hum_hz", 1, 1000, "Its frequency").otherwise(50),
      Field::number("hum_wander_hz", 0, 1, "The rms of that frequency's wander").otherwise(0),
      Field::numbers("hum_harmonics", 0, 10, "From the second on, as shares of hum_mv"),
      Field::number("artefact_mv", -1000, 1000, "Pick-up of the light's full drive").otherwise(0),
  };
  for (const auto& [name, model] : models()) {
    for (const Field& field : model.fields) {
      fields.push_back(field);
      fields.back().help = fmt::format("{} (model {})", field.help, name);
    }
  }
  for (Field& field : fields) field.key.insert(0, kTable);
  return fields;
}

bool is_clamped(const Settings& settings) {
  return models().at(settings.text("simulation.cell.model")).is_clamped;
}

std::unique_ptr<Cell> make_cell(const Settings& settings, std::uint64_t seed) {
  refuse_keys_of_other_models(settings, settings.text("simulation.cell.model"));
  std::unique_ptr<Cell> cell = with_slow_noise(make_transduction(settings, seed), settings, seed);
  cell = with_drift(std::move(cell), settings.number("simulation.cell.drift_mv_per_s"),
                    settings.number("simulation.cell.drift_log_per_s"));
  return with_spikes(std::move(cell), settings, seed);
}

std::optional<Neighbour> make_neighbour(const Settings& settings, std::uint64_t seed) {
  const double share = settings.number("simulation.cell.neighbour_share");
  const auto peak_nm = settings.optional_number("simulation.cell.neighbour_nm");
  if (share == 0 || !peak_nm) return std::nullopt;
  // It catches photons of its own, and runs down with the rest of the eye.
  std::unique_ptr<Cell> cell = with_drift(make_transduction(settings, ~seed), 0,
                                          settings.number("simulation.cell.drift_log_per_s"));
  const double rest = cell->response();
  return Neighbour{std::move(cell), a1_pigment(*peak_nm), share, rest};
}

}  // namespace photorig::sim

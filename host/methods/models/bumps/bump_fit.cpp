// `fit bumps`: finds the ensembles in a table or a session.
#include "host/methods/models/models.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/methods/models/bumps/bump_ensemble.h"
#include "host/methods/pair_sweeps.h"
#include "host/methods/shared/averaging/pulse_train.h"
#include "protocols/errors.h"
#include "protocols/rig/signals.h"

namespace photorig {
namespace {

// Of a sample period; it allows for times that were rounded when the table was written.
constexpr double kTimeSlack = 0.26;

// Whether `flag` has the value `other` rather than its default.
bool chooses(const FitOptions& given, const std::string& flag, const std::string& usual,
             const std::string& other) {
  const auto found = given.find(flag);
  if (found == given.end() || found->second == usual) return false;
  if (found->second == other) return true;
  throw InputError(fmt::format("{} is {} or {}, not {}", flag, usual, other, found->second));
}

BumpOptions options_of(const FitOptions& given) {
  BumpOptions options;
  if (chooses(given, "--method", "deconvolution", "paper")) options.method = BumpMethod::kPaper;
  options.stable_period_only = !chooses(given, "--sweeps", "stable", "all");
  if (const auto found = given.find("--max-hz"); found != given.end()) {
    options.max_hz = parse_number(found->second);
    if (options.max_hz.value_or(0) <= 0) throw InputError("--max-hz must be a positive number");
  }
  if (const auto found = given.find("--height-cv"); found != given.end()) {
    options.measure_heights = found->second == "measured";
    if (options.measure_heights) {
      if (options.method == BumpMethod::kPaper)
        throw InputError("--method paper cannot measure the heights. Give --height-cv a number");
      return options;
    }
    options.height_cv = parse_number(found->second);
    if (!(options.height_cv.value_or(-1) >= 0 && options.height_cv.value_or(-1) <= 10)) {
      throw InputError(
          "--height-cv is the heights' standard deviation over their mean, from 0 to 10, or the "
          "word measured");
    }
  }
  return options;
}

void read_times(const NumberTable& table, std::size_t column, Ensemble& ensemble) {
  const double unit_s = table.columns[column].key() == "time_ms" ? 1e-3 : 1;
  const std::vector<double>& times = table.complete_numbers(column);
  if (times.size() < 2) throw InputError(fmt::format("{}: there are too few rows", table.name));
  ensemble.start_s = unit_s * times.front();
  ensemble.interval_s =
      unit_s * (times.back() - times.front()) / static_cast<double>(times.size() - 1);
  for (std::size_t row = 0; row < times.size(); ++row) {
    if (std::abs(unit_s * times[row] - ensemble.time_s(row)) < kTimeSlack * ensemble.interval_s)
      continue;
    table.refuse(row, "time must rise in equal steps");
  }
}

FitResult from_table(const NumberTable& table, const FitOptions& given) {
  const BumpOptions options = options_of(given);
  const std::optional<std::size_t> time = table.find({"time_s", "time_ms"});
  if (!time) {
    throw InputError(fmt::format(
        "{}: fit bumps needs a column time_s or time_ms, and one column a sweep", table.name));
  }
  Ensemble ensemble;
  read_times(table, *time, ensemble);
  for (std::size_t column = 0; column < table.columns.size(); ++column) {
    if (column == *time) continue;
    const std::string key = table.columns[column].key();
    if (!ensemble.sweeps.empty() && ensemble.in_mv != key.ends_with("_mv")) {
      throw InputError(fmt::format("{}: some sweeps are in mV and some are not", table.name));
    }
    ensemble.in_mv = key.ends_with("_mv");
    Trace& sweep = ensemble.sweeps.emplace_back(table.complete_numbers(column));
    if (!key.ends_with("_pa")) continue;
    for (double& value : sweep) value /= 1000;
  }
  try {
    return fit_bumps(std::move(ensemble), options);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", table.name, error.what()));
  }
}

struct Flashes {
  int experiment = 0;
  int condition = 0;
  double level = 0;
  Ensemble ensemble;
  std::size_t clipped = 0;
};

// One ensemble for each of the experiment's flashes in the dark.
std::map<int, Flashes> flashes_of(AnalysedSession& session, int experiment) {
  const std::unique_ptr<Analysis> analysis = session.analyse(experiment);
  const AnalysisSetup& setup = analysis->setup();
  const std::string& protocol = setup.experiment.method->protocol;
  if (protocol != "flash-ensemble" && protocol != "pulse") return {};
  // Bumps are given in mV or nA, whatever the input's unit.
  ChannelScale scale = setup.apparatus.channel(kResponseChannel);
  scale.scale *= unit_size(scale.unit);
  scale.offset *= unit_size(scale.unit);
  std::map<int, Flashes> found;
  for_each_pair(session, setup, [&](const Sweep& sweep) {
    const Condition& condition = setup.condition(sweep.condition);
    if (condition.at("mean_level") != 0 || condition.at("amplitude") <= 0 ||
        condition.find("blank_of") || is_train(condition))
      return;
    const Flashes none{experiment,
                       sweep.condition,
                       condition.at("amplitude"),
                       {.start_s = scale.skew_s - condition.at("before_ms") / 1000,
                        .interval_s = setup.apparatus.seconds(1),
                        .in_mv = !is_current_unit(scale.unit)}};
    Flashes& flashes = found.try_emplace(sweep.condition, none).first->second;
    if (sweep.status == sweep_status::kClipped) ++flashes.clipped;
    if (!sweep.ok()) return;
    flashes.ensemble.flashes_s.push_back(setup.apparatus.seconds(sweep.first_sample) +
                                         sweep.breaks_s);
    Trace& trace = flashes.ensemble.sweeps.emplace_back();
    for (std::size_t i = 0; i < sweep.codes.size(); i += kPairChannels) {
      trace.push_back(scale.value(sweep.codes[i]));
    }
  });
  return found;
}

// Adds one level's tables to the session's, and its estimates as a row of "levels".
void gather(const Flashes& flashes, FitResult fit, std::vector<FitTable>& tables) {
  FitTable levels{"levels", {"level"}, {{flashes.level}}};
  for (const Estimate& estimate : fit.estimates) {
    levels.columns.push_back(estimate.key());
    levels.rows[0].push_back(estimate.value);
    if (!estimate.se) continue;
    levels.columns.push_back(estimate.key("_se"));
    levels.rows[0].push_back(*estimate.se);
  }
  fit.tables.push_back(std::move(levels));
  for (std::size_t i = 0; i < fit.tables.size(); ++i) {
    FitTable& table = fit.tables[i];
    table.columns.insert(table.columns.begin(), {"experiment", "condition"});
    if (i == tables.size()) tables.push_back({table.name, table.columns});
    for (std::vector<double>& row : table.rows) {
      row.insert(row.begin(),
                 {static_cast<double>(flashes.experiment), static_cast<double>(flashes.condition)});
      tables[i].rows.push_back(std::move(row));
    }
  }
}

FitResult from_session(AnalysedSession& session, const std::vector<int>& experiments,
                       const FitOptions& given) {
  const BumpOptions options = options_of(given);
  FitResult result;
  double brightest = 0;
  for (const int experiment : experiments) {
    for (auto& [condition, flashes] : flashes_of(session, experiment)) {
      const std::string place = fmt::format("experiment {}, level {:g}", experiment, flashes.level);
      if (flashes.clipped > 0) {
        result.warnings.push_back(fmt::format(
            "{}: {} sweeps were clipped. Without the largest responses the count comes out too "
            "high; lower response.gain",
            place, flashes.clipped));
      }
      try {
        const FitResult fit = fit_bumps(std::move(flashes.ensemble), options);
        for (const std::string& warning : fit.warnings) {
          result.warnings.push_back(fmt::format("{}: {}", place, warning));
        }
        gather(flashes, fit, result.tables);
        if (flashes.level < brightest) continue;
        brightest = flashes.level;
        result.estimates = fit.estimates;
        result.labels = fit.labels;
      } catch (const InputError& error) {
        result.warnings.push_back(fmt::format("{}: {}", place, error.what()));
      }
    }
  }
  if (result.estimates.empty()) {
    if (!result.warnings.empty())
      throw InputError(fmt::format("{}", fmt::join(result.warnings, "\n")));
    throw InputError("fit bumps needs a flash-ensemble, or a pulse experiment in the dark");
  }
  result.estimates.push_back({"level", "", brightest});
  return result;
}

}  // namespace

namespace display {
FitPresentation present_bumps_fit();
}

FitKind bumps_fit() {
  return {"bumps",
          "The bumps' shape, rate and size, from the noise of repeated flashes (Grzywacz)",
          {{"--method", "deconvolution (default) or paper"},
           {"--sweeps", "stable (default) or all"},
           {"--max-hz", "fit the spectrum only up to here, below the amplifier's filter"},
           {"--height-cv", "the heights' sd over their mean, if known; or measured"}},
          from_table,
          from_session,
          display::present_bumps_fit};
}

}  // namespace photorig

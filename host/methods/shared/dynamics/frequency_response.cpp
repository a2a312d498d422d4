#include "host/methods/shared/dynamics/frequency_response.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

#include "host/methods/shared/dynamics/dynamics_input.h"
#include "host/numerics/phasor.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// Slow phases lie within 90 degrees of this, unless the response is inverted.
constexpr double kUsualLeadDeg = 20;

int preference(const GainAndPhase& point) {
  if (point.method == "sine") return 2;
  return point.method == "multisine" ? 1 : 0;
}

void keep_one_level(std::vector<GainAndPhase>& points, std::optional<double> asked) {
  std::set<double> levels;
  for (const GainAndPhase& point : points) levels.insert(point.mean_level);
  if (levels.empty()) return;
  const double level = asked.value_or(*levels.rbegin());
  std::erase_if(points, [&](const GainAndPhase& point) {
    return std::abs(point.mean_level - level) > 1e-6 * std::abs(level);
  });
  if (points.empty()) {
    throw InputError(
        fmt::format("--level is {}, but the mean levels are {}", level, fmt::join(levels, ", ")));
  }
}

}  // namespace

double GainAndPhase::radians_per_s() const { return 2 * std::numbers::pi * frequency_hz; }

double GainAndPhase::phase_radians() const { return phase_deg * std::numbers::pi / 180; }

std::vector<GainAndPhase> frequency_response(const NumberTable& table) {
  const std::vector<double>& frequencies_hz = required_column(table, {"frequency_hz", "freq_hz"});
  const std::vector<double>& gains = required_column(table, {"gain"});
  const auto optional_column = [&](std::string_view key) {
    const std::optional<std::size_t> column = table.find({key});
    return column ? table.numbers(*column) : std::vector<double>(gains.size(), NAN);
  };
  const std::vector<double> gain_errors = optional_column("gain_se");
  const std::vector<double> phase_errors_deg = optional_column("phase_se_deg");
  // Our own bode.csv has no phase where there is only noise.
  const std::vector<double> phases_deg =
      table.find({"gain_se"}) && table.find({"phase_deg"})
          ? optional_column("phase_deg")
          : required_column(table, {"phase_deg", "phase_degrees"});
  const std::optional<std::size_t> level = table.find({"mean_level"});
  const std::vector<double> levels =
      level ? table.complete_numbers(*level) : std::vector<double>(gains.size());
  std::vector<GainAndPhase> points;
  for (std::size_t row = 0; row < gains.size(); ++row) {
    if (std::isnan(phases_deg[row])) continue;
    if (frequencies_hz[row] <= 0) table.refuse(row, "frequency_hz must be above 0");
    if (gains[row] <= 0) table.refuse(row, "gain must be above 0: a ratio, not decibels");
    points.push_back({frequencies_hz[row], gains[row], phases_deg[row], levels[row]});
    if (gain_errors[row] > 0) points.back().gain_se = gain_errors[row];
    if (phase_errors_deg[row] > 0) points.back().phase_se_deg = phase_errors_deg[row];
  }
  return points;
}

std::vector<GainAndPhase> frequency_response(AnalysedSession& session,
                                             const std::vector<int>& experiments) {
  std::vector<GainAndPhase> points;
  std::map<double, int> best;
  for (const int experiment : experiments) {
    const std::unique_ptr<Analysis> analysis = session.analyse(experiment);
    for (const ResultRow& row : result_rows(*analysis, kBodeTable)) {
      if (!row.has("gain") || !row.has("phase_deg") || !(row.number("gain") > 0)) continue;
      GainAndPhase point{row.number("frequency_hz"), row.number("gain"), row.number("phase_deg"),
                         row.number("mean_level")};
      point.method = row.text("method");
      if (row.has("phase_se_deg")) point.phase_se_deg = row.number("phase_se_deg");
      if (row.has("gain_se")) point.gain_se = row.number("gain_se");
      if (row.has("n")) point.cycles = row.number("n");
      if (row.has("condition")) {
        const auto condition = static_cast<int>(row.number("condition"));
        point.modulation = analysis->setup().condition(condition).find("modulation").value_or(0);
      }
      best[point.mean_level] = std::max(best[point.mean_level], preference(point));
      points.push_back(std::move(point));
    }
  }
  std::erase_if(points, [&](const GainAndPhase& point) {
    return preference(point) < best[point.mean_level];
  });
  return points;
}

BodeErrors errors_of(const std::vector<GainAndPhase>& points) {
  BodeErrors errors;
  for (const GainAndPhase& point : points) {
    const double share = point.gain_se.value_or(0) / point.gain;
    if (!(share > 0)) return {};
    const double phase = point.phase_se_deg.value_or(0) * std::numbers::pi / 180;
    errors.gain.push_back(share);
    errors.phase.push_back(phase > 0 ? phase : share);
  }
  return errors;
}

std::string scatter_caveat(const BodeErrors& errors) {
  return errors.gain.empty() ? ". Without gain_se, a gain that wandered looks the same" : "";
}

std::map<std::string, std::string> slow_part_options() {
  return {{"--level", "the mean level to use, if not the brightest"},
          {"--min-hz", "the lowest frequency to use"},
          {"--max-hz", "the highest frequency to use"},
          {"--delay", "fit (as for sessions) or none (as for tables)"}};
}

std::vector<GainAndPhase> slow_part(std::vector<GainAndPhase> points, const FitOptions& options,
                                    double default_max_hz, std::size_t fewest) {
  const double min_hz = positive_option(options, "--min-hz").value_or(0);
  const double max_hz = positive_option(options, "--max-hz").value_or(default_max_hz);
  std::erase_if(points, [&](const GainAndPhase& point) {
    return point.frequency_hz * kFrequencySlack < min_hz ||
           point.frequency_hz > max_hz * kFrequencySlack;
  });
  keep_one_level(points, positive_option(options, "--level"));
  std::ranges::stable_sort(points, {}, &GainAndPhase::frequency_hz);
  std::vector<double> frequencies_hz(points.size());
  std::ranges::transform(points, frequencies_hz.begin(), &GainAndPhase::frequency_hz);
  require_distinct(frequencies_hz, fewest,
                   std::isfinite(max_hz) ? fmt::format("frequencies up to {} Hz (--max-hz)", max_hz)
                                         : std::string("frequencies"));
  const double inversion_deg = 180 * std::round((points[0].phase_deg - kUsualLeadDeg) / 180);
  for (GainAndPhase& point : points) {
    point.phase_deg = std::remainder(point.phase_deg - inversion_deg, 360);
  }
  return points;
}

bool allows_delay(const FitOptions& options, bool by_default) {
  return chosen_option(options, "--delay", {"fit", "none"}, by_default ? "fit" : "none") == "fit";
}

FitTable gain_and_phase_residuals(const std::vector<GainAndPhase>& points,
                                  const std::vector<std::complex<double>>& misses) {
  FitTable table{"residuals",
                 {"frequency_hz", "gain", "fitted_gain", "residual_gain", "phase_deg",
                  "fitted_phase_deg", "residual_phase_deg"}};
  for (std::size_t i = 0; i < points.size(); ++i) {
    const GainAndPhase& point = points[i];
    const double gain = point.gain * std::exp(misses[i].real());
    const double miss_deg = degrees(misses[i].imag());
    table.rows.push_back({point.frequency_hz, point.gain, gain, point.gain - gain, point.phase_deg,
                          point.phase_deg + miss_deg, -miss_deg});
  }
  return table;
}

}  // namespace photorig

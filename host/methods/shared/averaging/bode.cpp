#include "host/methods/shared/averaging/bode.h"

#include <algorithm>
#include <numbers>

namespace photorig {

namespace {

// Sorts the rows, and unwraps those that are clear.
UnwrappedPhases phases_of(std::vector<BodeRow>& rows) {
  std::ranges::stable_sort(rows, {}, [](const BodeRow& row) { return row.point.frequency_hz; });
  std::vector<BodePoint> points;
  for (const BodeRow& row : rows) {
    if (row.is_clear()) points.push_back(row.point);
  }
  return unwrap_phases(points);
}

}  // namespace

void BodeRow::widen(double disturbance) {
  if (!gain_se || !phase_se_deg || disturbance == 0) return;
  gain_se = std::hypot(*gain_se, disturbance);
  phase_se_deg =
      std::min(std::hypot(*phase_se_deg, degrees(disturbance / std::abs(point.response))), 180.0);
}

void BodeRow::widen_by_share(double share) {
  constexpr double kLargestShare = 0.15;
  widen(std::min(share, kLargestShare) * std::abs(point.response));
}

void BodeRow::take_back(const RunDown::Correction& change) {
  point.response *= std::polar(change.factor, change.turn_rad);
  if (!gain_se || !phase_se_deg) return;
  gain_se = std::hypot(*gain_se * change.factor, std::abs(point.response) * change.relative_se);
  phase_se_deg = std::min(std::hypot(*phase_se_deg, degrees(change.turn_se_rad)), 180.0);
}

// Noise alone passes in about one row of 200. Errors from few sweeps are themselves uncertain.
// A sinusoid's, which has a condition, already allow for most of that.
bool BodeRow::is_clear() const {
  if (!phase_se_deg) return true;
  const double gain = std::abs(point.response);
  const double noise =
      std::hypot(std::min(gain_se.value_or(0), gain), gain * *phase_se_deg / degrees(1));
  const double doubt = condition ? 3 : 7;
  return gain > (3.3 + doubt / static_cast<double>(n + 1)) * noise / std::numbers::sqrt2;
}

double steady_gain(std::vector<BodeRow> rows) {
  const bool inverted = phases_of(rows).inverted;
  const auto lowest = std::ranges::find_if(rows, &BodeRow::is_clear);
  return lowest == rows.end() ? 0 : std::abs(lowest->point.response) * (inverted ? -1 : 1);
}

Finding phase_finding(std::vector<BodeRow> rows, int condition) {
  Finding finding{quality_check::kPhaseTurn, condition};
  const UnwrappedPhases phases = phases_of(rows);
  if (phases.doubtful) {
    finding.verdict = Finding::Verdict::kWarning;
    finding.text =
        "the phase may be off by whole turns. Begin at a frequency where the gain is still flat, "
        "and go up by steps of at most 2.5 times";
  } else if (phases.degrees.size() < 2) {
    finding.text = "without a curve, a phase is known only to within whole turns";
  } else {
    finding.text = "the phase can be followed from 0 Hz";
  }
  return finding;
}

void write_bode(TableWriter& writer, const AnalysisSetup& setup, std::string_view method,
                std::string_view reference, double mean_level, std::vector<BodeRow> rows) {
  const std::vector<double> phases_deg = phases_of(rows).degrees;
  auto phase_deg = phases_deg.begin();
  const std::string unit = setup.apparatus.rig.response.unit + "/level";
  for (const BodeRow& row : rows) {
    const bool clear = row.is_clear();
    writer.row(
        kBodeTable,
        {setup.number, method, mean_level, row.point.frequency_hz, std::abs(row.point.response),
         row.gain_se, clear ? TableCell(*phase_deg++) : TableCell(),
         clear ? row.phase_se_deg : std::nullopt,
         row.condition ? TableCell(*row.condition) : TableCell(), row.n, unit, reference,
         row.light ? TableCell(std::abs(*row.light)) : TableCell(),
         row.light ? TableCell(degrees(std::arg(*row.light))) : TableCell(),
         row.condition ? setup.condition(*row.condition).find("modulation") : std::nullopt,
         setup.photons_per_cm2_s(mean_level), row.coherence});
  }
}

double hold_gain(double turns_per_sample) {
  const double x = std::numbers::pi * turns_per_sample;
  return std::sin(x) / x;
}

Phasor drift_bias(double drift_per_s, double frequency_hz) {
  return -drift_per_s / (std::numbers::pi * frequency_hz);
}

}  // namespace photorig

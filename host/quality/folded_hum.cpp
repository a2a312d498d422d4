#include "host/quality/folded_hum.h"

#include <gsl/gsl_statistics_double.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace photorig {
namespace {

// A line below this is one more part of the slow noise.
constexpr double kLowestHz = 8;
constexpr double kLeastDistanceHz = 2;
constexpr double kPieceS = 0.25;

// A line at half the sampling rate has no phase to fit: it alternates in sign, and beats slowly.
// Its size is the median of the fourth differences, which leave little of a response, in each
// piece.
void take_out_alternation(std::span<double> values, double rate_hz) {
  const auto pieces =
      static_cast<std::size_t>(static_cast<double>(values.size()) / rate_hz / kPieceS);
  if (pieces < 2 || values.size() < 16 * pieces) return;
  const auto sign = [](std::size_t i) { return i % 2 == 0 ? 1.0 : -1.0; };
  std::vector<std::vector<double>> sizes(pieces);
  for (std::size_t i = 2; i + 2 < values.size(); ++i) {
    const double fourth =
        6 * values[i] - 4 * (values[i - 1] + values[i + 1]) + values[i - 2] + values[i + 2];
    sizes[i * pieces / values.size()].push_back(sign(i) * fourth / 16);
  }
  std::vector<double> medians(pieces);
  for (std::size_t piece = 0; piece < pieces; ++piece)
    medians[piece] = gsl_stats_median(sizes[piece].data(), 1, sizes[piece].size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double place = static_cast<double>(i * pieces) / static_cast<double>(values.size()) - 0.5;
    const std::size_t piece = std::min(static_cast<std::size_t>(std::max(place, 0.0)), pieces - 2);
    values[i] -=
        sign(i) * std::lerp(medians[piece], medians[piece + 1], place - static_cast<double>(piece));
  }
}

}  // namespace

void FoldedHum::take_out(std::span<double> values, double rate_hz) {
  const std::optional<HumFit> fit = mains_.add(values, rate_hz);
  const std::optional<double> mains_hz = mains_.mains_hz();
  if (!fit || !mains_hz) return;
  fit->subtract(values, mains_.evidence().found());
  std::vector<double> done_hz;
  for (std::size_t line = 0; line < kHumLines; ++line) {
    const double line_hz = *mains_hz * static_cast<double>(line + 1);
    const double folded_hz = std::abs(std::remainder(line_hz, rate_hz));
    const auto is_near = [&](double hz) { return std::abs(hz - folded_hz) < kLeastDistanceHz; };
    if (folded_hz < kLowestHz || std::ranges::any_of(done_hz, is_near)) continue;
    done_hz.push_back(folded_hz);
    if (is_near(rate_hz / 2)) take_out_alternation(values, rate_hz);
    if (line_hz < rate_hz / 2 || is_near(rate_hz / 2)) continue;
    std::array<double, kHumLines - 1> multiples_hz{};
    for (std::size_t i = 0; i < multiples_hz.size(); ++i)
      multiples_hz[i] = folded_hz * static_cast<double>(i + 2);
    const HumFit folded(values, rate_hz, folded_hz, multiples_hz);
    HumEvidence& evidence = folded_[folded_hz];
    evidence.add(folded.evidence());
    folded.subtract(values, evidence.found());
  }
}

std::optional<double> FoldedHum::rms() const {
  std::optional<double> rms = mains_.evidence().rms();
  if (!rms) return rms;
  for (const auto& [hz, evidence] : folded_) rms = std::hypot(*rms, evidence.rms().value_or(0));
  return rms;
}

}  // namespace photorig

#include <fmt/format.h>

#include <cmath>

#include "host/methods/shared/averaging/bode_presentation.h"
#include "host/results/wording.h"

namespace photorig::display {
namespace {

using Style = Series::Style;

// Empty until there is a rate.
std::string rate_text(const Table& rate) {
  if (rate.empty()) return {};
  return fmt::format(
      "Information rate {} bits/s (raw {:.0f}), from {:.3g} to {:.4g} Hz in {:g} repeats.",
      measured_text(rate.number(0, "bits_per_s"), rate.number(0, "bits_per_s_se")),
      rate.number(0, "bits_per_s_raw"), rate.number(0, "from_hz"), rate.number(0, "to_hz"),
      rate.number(0, "repeats"));
}

// A ratio within its error of 0 has no place on a logarithmic axis.
Table clear_ratios(const Table& ratios) {
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < ratios.size(); ++row) {
    if (ratios.number(row, "snr") > 2 * ratios.number(row, "snr_se")) rows.push_back(row);
  }
  return ratios.with_rows(rows);
}

Figure signal_figure(const Measured& measured) {
  const Table& ratios = measured.tables["signal_to_noise"];
  Panel snr{{"Signal / noise", true}};
  snr.series = {series_of(ratios, "frequency_hz", "snr_raw", {"raw", Style::kLine, kFaint}),
                series_of(clear_ratios(ratios), "frequency_hz", "snr",
                          {"corrected", Style::kPoints}, "snr_se")};
  snr.guides.push_back({Guide::Kind::kHorizontal, 1, ""});

  Series limit{"", Style::kLine, kInk};
  for (std::size_t row = 0; row < ratios.size(); ++row) {
    const double ratio = std::max(ratios.number(row, "snr"), 0.0);
    limit.add(ratios.number(row, "frequency_hz"), ratio / (1 + ratio));
  }
  Panel coherence{{"Coherence", false, Span{0, 1.05}}};
  coherence.series = {std::move(limit),
                      series_of(ratios, "frequency_hz", "coherence", {"", Style::kPoints})};
  return {
      "Signal and noise",
      {"Frequency (Hz)", true},
      {std::move(snr), std::move(coherence)},
      rate_text(measured.tables["information"]) +
          " Coherence is of single sweeps, and its line is that of a linear cell with this noise."};
}

Figure impulse_figure(const Table& impulse) {
  Panel panel{{fmt::format("Response ({})", impulse.text(0, "unit"))}};
  panel.series = {series_of(impulse, "time_s", "response", {"", Style::kLine}, "se")};
  panel.guides.push_back({Guide::Kind::kHorizontal, 0, ""});
  return {
      "Impulse response",
      {"Time (s)"},
      {std::move(panel)},
      fmt::format("Of the best linear filter up to {:.3g} Hz, ± s.e.", impulse.number(0, "to_hz"))};
}

// Without the gains that are lost in the noise, which would take the axis over.
Table clear_gains(const Table& bode) {
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < bode.size(); ++row) {
    if (!std::isnan(bode.number(row, "phase_deg"))) rows.push_back(row);
  }
  return bode.with_rows(rows);
}

std::vector<Figure> noise_figures(const Measured& measured, std::span<const FitOutcome> fits) {
  std::vector<Figure> figures;
  if (!measured.tables["signal_to_noise"].empty()) figures.push_back(signal_figure(measured));
  if (const Table bode = clear_gains(measured.tables["bode"]); !bode.empty())
    figures.push_back(bode_figure(bode));
  if (const Table& impulse = measured.tables["impulse_response"]; !impulse.empty())
    figures.push_back(impulse_figure(impulse));
  for (Figure& average : average_figures(measured, fits)) figures.push_back(std::move(average));
  return figures;
}

Brief noise_brief(const Measured& measured) {
  constexpr const char* kRow = "{:>8}{:>17}{:>8}{:>13}{:>7}{:>11}\n";
  if (measured.tables["bode"].empty()) return {};
  const Table bode = clear_gains(measured.tables["bode"]);
  if (bode.empty()) return {"no response stands out from the noise\n"};
  const std::string gain = fmt::format("gain ({})", bode.text(0, "unit"));
  Brief brief{fmt::format(kRow, "Hz", gain, "se", "phase (deg)", "se", "coherence"),
              {.x = {"frequency (Hz)", true}}};
  for (std::size_t row = 0; row < bode.size(); ++row) {
    const auto cell = [&](const char* column, const char* format) {
      return or_dash(bode.number(row, column), format);
    };
    brief.text += fmt::format(kRow, cell("frequency_hz", "{:.4g}"), cell("gain", "{:#.4g}"),
                              cell("gain_se", "{:.2g}"), cell("phase_deg", "{:.1f}"),
                              cell("phase_se_deg", "{:.1f}"), cell("coherence", "{:.2f}"));
  }
  if (const Table& rate = measured.tables["information"]; !rate.empty())
    brief.text += rate_text(rate) + "\n";
  brief.sketch.panels.push_back(
      {{gain, true}, {series_of(bode, "frequency_hz", "gain", {"gain"})}});
  return brief;
}

constexpr const char* kRunningRow = "{:>8}{:>10}{:>8}{:>8}\n";

std::string running_line(const Tables& tables) {
  const Table& rate = tables["information"];
  if (rate.empty()) return {};
  const auto cell = [&](const char* column, const char* format) {
    return or_dash(rate.number(0, column), format);
  };
  return fmt::format(kRunningRow, cell("repeats", "{:g}"), cell("bits_per_s", "{:.1f}"),
                     cell("bits_per_s_se", "{:.1f}"), cell("bits_per_s_raw", "{:.1f}"));
}

}  // namespace

Presentation present_noise() {
  return {.example =
              "mean_level = 0.1\n"
              "contrast = 0.32\n"
              "cutoff_hz = 200\n"
              "duration_s = 2\n"
              "repeats = 10\n",
          .figures = noise_figures,
          .sweep_leads = false,
          .tables = {{"information", "Information rate"}, {"bode", "Gain and phase"}},
          .brief = noise_brief,
          .running_lines = running_line,
          .running_header = fmt::format(kRunningRow, "repeats", "bits/s", "se", "raw")};
}

}  // namespace photorig::display

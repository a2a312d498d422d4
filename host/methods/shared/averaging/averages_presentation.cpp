// How averages are shown, which is all that a method need have.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "host/methods/presentation.h"
#include "host/results/light_words.h"
#include "host/results/stimulus_panel.h"
#include "host/results/wording.h"

namespace photorig::display {
namespace {

using Style = Series::Style;

Series mean_of(const Measured& measured, int condition, Series look) {
  return series_of(measured.tables["averages"].where("condition", condition), "time_s", "mean",
                   std::move(look), "sem");
}

// NaN unless the condition's average is of cycles.
double frequency_hz(const Measured& measured, int condition) {
  const Table row = measured.tables["conditions"].where("condition", condition);
  return row.empty() ? NAN : row.number(0, "frequency_hz");
}

// What comes before the onset, or the whole of a cycle.
std::optional<Span> baseline_of(const Panel& panel, bool cycles) {
  Span all{0, 0};
  for (const Series& series : panel.series) {
    if (!series.x.empty())
      all = {std::min(all.from, series.x.front()), std::max(all.to, series.x.back())};
  }
  if (cycles) return Span{all.from, std::nextafter(all.to, HUGE_VAL)};
  return all.from < 0 ? std::optional(Span{all.from, 0}) : std::nullopt;
}

// A slow cycle has far more samples than shape, and their noise would cover the other curves. The
// errors of single samples say nothing sure about such means, and so are left out.
Series in_parts(const Series& cycle, std::size_t parts) {
  Series means{cycle.name, cycle.style, cycle.colour};
  for (std::size_t part = 0, i = 0; part < parts; ++part) {
    Moments x;
    Moments y;
    for (; i < (part + 1) * cycle.x.size() / parts; ++i) {
      x.add(cycle.x[i]);
      y.add(cycle.y[i]);
    }
    means.add(x.mean, y.mean);
  }
  return means;
}

// Enough for the highest frequency that is measured in the cycle, and its third harmonic.
std::size_t parts_of_cycle(const Measured& measured, int condition) {
  constexpr double kFewestParts = 40;
  constexpr double kPartsOfFastest = 24;
  double parts = kFewestParts;
  for (const double hz :
       measured.tables["bode"].where("condition", condition).numbers("frequency_hz"))
    parts = std::max(parts, kPartsOfFastest * hz / frequency_hz(measured, condition));
  return static_cast<std::size_t>(parts);
}

Figure averages_figure(const Measured& measured, std::span<const int> conditions) {
  const bool cycles = !std::isnan(frequency_hz(measured, conditions.front()));
  Figure figure{cycles ? "Cycle averages" : "Averages",
                {cycles ? "Time (cycles)" : "Time from onset (s)"},
                {{{measured.input.label()}}},
                "Mean ± s.e.m. of each condition."};
  constexpr std::size_t kFewestInPart = 5;
  bool any_in_parts = false;
  int colour = 0;
  for (const int condition : conditions) {
    Series mean =
        mean_of(measured, condition, {measured.condition(condition), Style::kLine, colour});
    const double per_second = cycles ? frequency_hz(measured, condition) : 1;
    for (double& time : mean.x) time *= per_second;
    if (const std::size_t parts = cycles ? parts_of_cycle(measured, condition) : 0;
        cycles && mean.x.size() >= kFewestInPart * parts) {
      mean = in_parts(mean, parts);
      any_in_parts = true;
    }
    figure.panels[0].series.push_back(std::move(mean));
    add_stimulus(figure, measured, condition, colour++, per_second);
  }
  figure.panels[0].baseline = baseline_of(figure.panels[0], cycles);
  if (any_in_parts) {
    figure.caption +=
        " A curve without a band joins the means of 40 or more equal parts of its cycle.";
  }
  return figure;
}

// On a background, by its contrast.
std::string flash_name(const Table& conditions, std::size_t row, const std::string& background) {
  const double amplitude = conditions.number(row, "amplitude");
  const double level = conditions.number(row, "mean_level");
  if (!(level > 0))
    return light_text(amplitude, conditions.number(row, "amplitude_photons_per_cm2_s"));
  return fmt::format("{}{}% on {}", amplitude > 0 ? "+" : "", typeset(100 * amplitude / level, 3),
                     background);
}

struct Peak {
  double baseline = 0;
  double size = NAN;  // from the baseline
  double time_s = NAN;
};

Peak peak_of(const Series& mean) {
  const auto onset = static_cast<std::size_t>(std::ranges::lower_bound(mean.x, 0) - mean.x.begin());
  Moments baseline;
  for (std::size_t i = 0; i < std::max<std::size_t>(onset, 1); ++i) baseline.add(mean.y.at(i));
  Peak peak{baseline.mean};
  for (std::size_t i = onset; i < mean.x.size(); ++i) {
    const double size = mean.y[i] - baseline.mean;
    if (i == onset || std::abs(size) > std::abs(peak.size)) peak = {baseline.mean, size, mean.x[i]};
  }
  return peak;
}

}  // namespace

std::vector<std::string> condition_names(const Table& conditions) {
  struct Part {
    std::string_view column;
    const char* format;
  };
  static constexpr auto kParts = std::to_array<Part>({{"wavelength_nm", "{:.4g} nm"},
                                                      {"frequency_hz", "{:.3g} Hz"},
                                                      {"modulation", "modulation {:.3g}"}});
  const auto varies_in = [&](std::string_view column) {
    return conditions.groups({std::string(column)}).size() > 1;
  };
  std::array<bool, kParts.size()> varies{};
  for (std::size_t i = 0; i < kParts.size(); ++i) varies.at(i) = varies_in(kParts.at(i).column);
  const bool amplitude_varies = varies_in("amplitude");
  const bool level_varies = varies_in("mean_level");
  std::vector<std::string> names;
  names.reserve(conditions.size());
  for (std::size_t row = 0; row < conditions.size(); ++row) {
    const auto has = [&](std::string_view column) {
      return !std::isnan(conditions.number(row, column));
    };
    std::vector<std::string> words;
    for (std::size_t i = 0; i < kParts.size(); ++i) {
      const auto& [column, format] = kParts.at(i);
      if (has(column) && (varies.at(i) || words.empty()))
        words.push_back(or_dash(conditions.number(row, column), format));
    }
    const std::string mean = has("mean_level")
                                 ? light_text(conditions.number(row, "mean_level"),
                                              conditions.number(row, "mean_photons_per_cm2_s"))
                                 : "";
    // A sinusoid's amplitude follows from its mean and modulation.
    if (has("amplitude") && !has("modulation") && (amplitude_varies || words.empty())) {
      words.push_back(flash_name(conditions, row, mean));
    } else if (has("mean_level") && (level_varies || words.empty())) {
      words.push_back(words.empty() ? mean : "on " + mean);
    }
    if (conditions.number(row, "amplitude") == 0) words = {"no flash"};
    if (has("blank_of")) words.emplace_back("blank");
    if (words.empty()) words.push_back(fmt::format("condition {}", row + 1));
    names.push_back(fmt::format("{}", fmt::join(words, " ")));
  }
  return names;
}

std::vector<Figure> average_figures(const Measured& measured,
                                    std::span<const FitOutcome> /*fits*/) {
  std::vector<Figure> figures;
  std::vector<double> averaged = measured.tables["averages"].numbers("condition");
  averaged.erase(std::unique(averaged.begin(), averaged.end()), averaged.end());
  std::vector<std::vector<int>> sets;
  for (const Table& level : measured.tables["conditions"].groups({"mean_level"})) {
    std::size_t count = 0;
    for (std::size_t row = 0; row < level.size(); ++row) {
      const double condition = level.number(row, "condition");
      if (level.number(row, "blank_of") > 0 || std::ranges::count(averaged, condition) == 0)
        continue;
      if (count++ % kMostCurves == 0) sets.emplace_back();
      sets.back().push_back(static_cast<int>(condition));
    }
  }
  for (std::size_t i = 0; i < sets.size(); ++i) {
    figures.push_back(averages_figure(measured, sets[i]));
    if (i > 0) figures.back().title += fmt::format(" {}", i + 1);
  }
  return figures;
}

Figure sweep_under_mean(const Measured& measured, int condition, Series sweep) {
  const Table mean = measured.tables["averages"].where("condition", condition);
  const bool cycles = !std::isnan(frequency_hz(measured, condition));
  Figure figure{
      "Sweep and mean",
      {cycles ? "Time in the cycle (s)" : "Time from onset (s)"},
      {{{measured.input.label()},
        {std::move(sweep), mean_of(measured, condition, {"mean ± s.e.m.", Style::kLine})}}},
      fmt::format("The mean is of {:g} {}.", mean.empty() ? 0 : mean.number(0, "n"),
                  cycles ? "cycles" : "sweeps")};
  figure.panels[0].baseline = baseline_of(figure.panels[0], cycles);
  add_stimulus(figure, measured, condition, 0);
  return figure;
}

Brief averages_brief(const Measured& measured) {
  constexpr const char* kRow = "{:>21}{:>7}{:>16}{:>13}{:>10}\n";
  const Table& averages = measured.tables["averages"];
  if (averages.empty()) return {};
  const Table& conditions = measured.tables["conditions"];
  const bool flashes = !std::isnan(conditions.number(0, "amplitude"));
  const std::string unit = averages.text(0, "unit");
  Brief brief{
      fmt::format(kRow, flashes ? "level  amplitude" : "stimulus", "n",
                  fmt::format("baseline ({})", unit), fmt::format("peak ({})", unit), "at (ms)"),
      {.x = {"time from onset (s)"}}};
  Panel& panel = brief.sketch.panels.emplace_back(Panel{{fmt::format("mean response ({})", unit)}});
  for (std::size_t row = 0; row < conditions.size(); ++row) {
    const double number = conditions.number(row, "condition");
    const Table average = averages.where("condition", number);
    if (conditions.number(row, "blank_of") > 0 || average.empty()) continue;
    const std::string level = or_dash(conditions.number(row, "mean_level"), "{:g}");
    const std::string amplitude = or_dash(conditions.number(row, "amplitude"), "{:+g}");
    const std::string name = flashes ? fmt::format("{} on {}", amplitude, level)
                                     : measured.condition(static_cast<int>(number));
    const Peak peak =
        peak_of(panel.series.emplace_back(series_of(average, "time_s", "mean", {name})));
    if (std::isnan(peak.size)) continue;
    brief.text +=
        fmt::format(kRow, flashes ? fmt::format("{}{:>11}", level, amplitude) : name,
                    average.number(0, "n"), fmt::format("{:.2f}", peak.baseline),
                    fmt::format("{:+.3g}", peak.size), fmt::format("{:.0f}", 1000 * peak.time_s));
  }
  return brief;
}

}  // namespace photorig::display

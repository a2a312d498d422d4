#include "host/methods/shared/flashes/flash_presentation.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "host/methods/shared/flashes/flash_terms.h"
#include "host/results/light_words.h"
#include "host/results/wording.h"

namespace photorig::display {
namespace {

using Style = Series::Style;

double number_of(FlashStage stage) { return static_cast<double>(stage); }

std::vector<std::string> flash_names(const Table& conditions) {
  std::vector<std::string> names;
  names.reserve(conditions.size());
  for (std::size_t row = 0; row < conditions.size(); ++row) {
    const auto first_of = [&](std::initializer_list<std::pair<const char*, const char*>> parts,
                              const char* otherwise) {
      for (const auto& [column, format] : parts) {
        if (const double value = conditions.number(row, column); !std::isnan(value))
          return or_dash(value, format);
      }
      return std::string(otherwise);
    };
    switch (stage_of({{{"scan_stage", conditions.number(row, "scan_stage")}}})) {
      case FlashStage::kTest:
        names.push_back(first_of({{"wavelength_nm", "{:.4g} nm"},
                                  {"polariser_deg", "{:g}°"},
                                  {"angle_deg", "{:g}°"},
                                  {"condition", "angle {:g}"}},
                                 ""));
        break;
      case FlashStage::kSeries:
        names.emplace_back("intensity series");
        break;
      case FlashStage::kRecovery:
        names.emplace_back("test of recovery");
        break;
      case FlashStage::kControl:
        names.emplace_back("dimmer control");
        break;
      case FlashStage::kSearch:
        names.emplace_back("search");
        break;
    }
  }
  return names;
}

void name_played_flashes(Measured& measured) {
  for (const Table& flashes : measured.tables["flashes"].groups({"condition"})) {
    std::string& name =
        measured.conditions.at(static_cast<std::size_t>(flashes.number(0, "condition")) - 1);
    if (flashes.text(0, "stage") == "series")
      name = light_text(flashes.number(0, "level"), flashes.number(0, "photons_per_cm2_s"));
    if (name.starts_with("angle")) name = fmt::format("{:.2f}°", flashes.number(0, "angle_deg"));
  }
}

// Against photons where the LED is calibrated.
Figure curve_figure(const Measured& measured) {
  const Table& steps = measured.tables["intensity_curve"];
  const bool photons = !std::isnan(steps.number(0, "photons_per_cm2_s"));
  const std::string light = photons ? "photons_per_cm2_s" : "level";
  std::string caption = fmt::format(
      "Responses to {}, ± s.e.m. Each is the mean about its peak, and so a little below it.",
      steps.text(0, "led"));
  if (const double from = steps.number(0, "from_experiment"); from != steps.number(0, "experiment"))
    caption += fmt::format(" From experiment {:g}.", from);
  return {"Intensity curve",
          {photons ? "Flash (photons/cm²/s)" : "Flash (share of the full light)", true},
          {{{measured.input.label()},
            {series_of(steps, light, "fitted", {"curve", Style::kLine, kInk}),
             series_of(steps, light, "response", {"flashes", Style::kPoints}, "se")}}},
          caption};
}

// The averages of as many conditions of one stage as can be told apart, evenly chosen.
void add_responses(const Measured& measured, std::span<const FitOutcome> fits, FlashStage stage,
                   const std::string& title, std::vector<Figure>& figures) {
  const Table all = measured.tables["conditions"].where("scan_stage", number_of(stage));
  Measured few{
      .input = measured.input, .conditions = measured.conditions, .growing = measured.growing};
  std::vector<std::size_t> played;
  for (std::size_t row = 0; row < all.size(); ++row) {
    if (!measured.tables["flashes"].where("condition", all.number(row, "condition")).empty())
      played.push_back(row);
  }
  std::vector<std::size_t> chosen(std::min(played.size(), kMostCurves));
  for (std::size_t i = 0; i < chosen.size(); ++i)
    chosen[i] = played[i * (played.size() - 1) / std::max<std::size_t>(chosen.size() - 1, 1)];
  if (chosen.empty()) return;
  for (const Table& table : measured.tables.all()) {
    const std::string& name = table.spec().name;
    few.tables.add(name, name == "conditions" ? all.with_rows(chosen) : table);
  }
  std::vector<Figure> averages = average_figures(few, fits);
  if (averages.empty()) return;
  figures.push_back(std::move(averages.front()));
  figures.back().title = title;
  if (chosen.size() < played.size()) {
    figures.back().caption +=
        fmt::format(" Only {} of the {} conditions are drawn.", chosen.size(), played.size());
  }
}

// "PS 5.91 ± 0.21, φmax 30.2 ± 0.6 °"
std::string estimates_text(const Table& tuning) {
  std::vector<std::string> parts;
  for (std::size_t row = 0; row < tuning.size(); ++row) {
    const double value = tuning.number(row, "value");
    if (std::isnan(value)) continue;
    const Quantity quantity = quantity_of(tuning.text(row, "quantity"));
    parts.push_back(fmt::format("{} {}{}{}", quantity.name,
                                measured_text(value, tuning.number(row, "se")),
                                quantity.unit.size() > 2 ? " " : "", quantity.unit));
  }
  return fmt::format("{}", fmt::join(parts, ", "));
}

std::string summary_of(const Table& tuning) {
  std::string text = estimates_text(tuning);
  if (!text.empty()) text += " (± s.e.).";
  for (std::size_t row = 0; row < tuning.size(); ++row) {
    if (std::isnan(tuning.number(row, "value")))
      text += fmt::format("{}Note: {}.", text.empty() ? "" : "\n", tuning.text(row, "text"));
  }
  return text;
}

std::string round_lines(const Tables& tables) {
  const Table& flashes = tables["flashes"];
  if (flashes.empty() || std::isnan(flashes.number(0, "relative_se"))) return {};
  const bool series = flashes.text(0, "stage") == "recovery";
  return fmt::format("{:>7.1f}  {:<16}{:>7.1f}  {}\n", flashes.number(0, "time_s"),
                     series ? "intensity curve" : "tests", 100 * flashes.number(0, "relative_se"),
                     estimates_text(tables["tuning"]));
}

Brief curve_brief(const Measured& measured) {
  constexpr const char* kRow = "{:>10}{:>16}{:>16}{:>8}{:>4}{:>9}\n";
  const Table& steps = measured.tables["intensity_curve"];
  if (steps.empty()) return {};
  Brief brief{fmt::format(kRow, "log level", "photons/cm2/s",
                          fmt::format("peak ({})", steps.text(0, "unit")), "se", "n", "curve"),
              {.x = {"log level"}}};
  Series line{"responses"};
  for (std::size_t row = 0; row < steps.size(); ++row) {
    const auto cell = [&](const char* column, const char* format) {
      return or_dash(steps.number(row, column), format);
    };
    line.add(std::log10(steps.number(row, "level")), steps.number(row, "response"));
    brief.text += fmt::format(kRow, or_dash(line.x.back(), "{:.2f}"),
                              cell("photons_per_cm2_s", "{:.3g}"), cell("response", "{:.4g}"),
                              cell("se", "{:.2g}"), cell("n", "{:g}"), cell("fitted", "{:.4g}"));
  }
  brief.sketch.panels.push_back(
      {{fmt::format("peak ({})", steps.text(0, "unit"))}, {std::move(line)}});
  return brief;
}

}  // namespace

std::vector<Figure> flash_figures(const Measured& measured, std::span<const FitOutcome> fits) {
  std::vector<Figure> figures;
  if (!measured.tables["intensity_curve"].empty()) figures.push_back(curve_figure(measured));
  add_responses(measured, fits, FlashStage::kTest, "Responses", figures);
  add_responses(measured, fits, FlashStage::kSeries, "Series' responses", figures);
  return figures;
}

Presentation flash_presentation() {
  return {.name_conditions = flash_names,
          .name_as_played = name_played_flashes,
          .figures = flash_figures,
          .sweep_leads = false,
          .tables = {{"intensity_curve", "Intensity curve"}},
          .brief = curve_brief,
          .running_lines = round_lines,
          .running_header = fmt::format("{:>7}  {:<16}{:>7}\n", "at (s)", "round of", "se (%)")};
}

std::vector<Figure> axis_figures(const AxisWords& words, const Measured& measured,
                                 std::span<const FitOutcome> fits) {
  std::vector<Figure> figures = flash_figures(measured, fits);
  const Table& settings = measured.tables[words.table];
  if (settings.empty()) return figures;
  Panel panel{{"Relative sensitivity"},
              {series_of(measured.tables["tuning_curve"], "degrees", "sensitivity",
                         {"model", Style::kLine, kInk}),
               series_of(settings.where("status", "ok"), words.column, "sensitivity",
                         {"measured", Style::kPoints}, "se")},
              {{Guide::Kind::kHorizontal, 0, ""}}};
  if (const Table bounds = settings.where("status", "too_sensitive"); !bounds.empty())
    panel.series.push_back(series_of(bounds, words.column, "bound", {"", Style::kLowerBounds}));
  std::vector<Figure> own = {
      {words.title, {words.label}, {std::move(panel)}, summary_of(measured.tables["tuning"])}};
  if (!settings.where("status", "opposite").empty()) {
    own.push_back(
        {"Peak responses",
         {words.label},
         {{{measured.input.label()},
           {series_of(settings, words.column, "response", {"measured", Style::kJoinedPoints})},
           {{Guide::Kind::kHorizontal, 0, ""}}}},
         "A response of the opposite sign has no sensitivity."});
  }
  figures.insert(figures.begin(), own.begin(), own.end());
  return figures;
}

Brief axis_brief(const AxisWords& words, const Measured& measured) {
  constexpr const char* kRow = "{:>8}{:>14}{:>13}{:>7}{:>4}\n";
  const Table settings = measured.tables[words.table].sorted_by(words.column);
  if (settings.empty()) return curve_brief(measured);
  Brief brief{fmt::format(kRow, "degrees", fmt::format("peak ({})", settings.text(0, "unit")),
                          "sensitivity", "se", "n"),
              {.x = {"degrees"}}};
  for (std::size_t row = 0; row < settings.size(); ++row) {
    const auto cell = [&](const std::string& column, const char* format) {
      return or_dash(settings.number(row, column), format);
    };
    const bool bound = !std::isnan(settings.number(row, "bound"));
    brief.text += fmt::format(kRow, cell(words.column, "{:.2f}"), cell("response", "{:.3g}"),
                              bound ? cell("bound", "> {:.3f}") : cell("sensitivity", "{:.3f}"),
                              cell("se", "{:.3f}"), cell("n", "{:g}"));
  }
  brief.text += summary_of(measured.tables["tuning"]) + "\n";
  brief.sketch.panels.push_back(
      {{"sensitivity"},
       {series_of(settings.where("status", "ok"), words.column, "sensitivity", {"measured"})}});
  return brief;
}

FitFigure axis_fit_figure(const AxisWords& words) {
  return {"",
          {words.column, words.label},
          {{"sensitivity", "Relative sensitivity", false, "", "fitted"}, {"residual", "Residual"}}};
}

}  // namespace photorig::display

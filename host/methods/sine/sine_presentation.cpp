#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/methods/shared/averaging/bode_presentation.h"
#include "host/results/wording.h"

namespace photorig::display {
namespace {

std::vector<Table> curves_of(const Measured& measured) {
  return measured.tables["flicker"].groups({"mean_level", "modulation"});
}

// "145.2 ± 3.1 Hz" or "above 100 Hz". Empty if nothing is known.
std::string frequency_text(const Table& limits, std::size_t row) {
  const std::string status = limits.text(row, "status");
  const double above = limits.number(row, "above_hz");
  const double below = limits.number(row, "below_hz");
  if (status == "ok")
    return measured_text(limits.number(row, "frequency_hz"), limits.number(row, "se_hz")) + " Hz";
  if (status == "between") return fmt::format("{:.4g} to {:.4g} Hz", above, below);
  if (status == "unknown") return "";
  return fmt::format("{} {:.4g} Hz", status, status == "above" ? above : below);
}

// Too little data is said once, and not of each measure.
bool lacks_curve(const Table& limits) { return std::isnan(limits.number(0, "response")); }

void mark_limits(const Table& limits, Figure& bode) {
  if (lacks_curve(limits)) return;
  for (std::size_t row = 0; row < limits.size(); ++row) {
    const std::string measure = limits.text(row, "measure");
    if (measure != "corner" && measure != "fusion") continue;
    const std::string frequency = frequency_text(limits, row);
    bode.caption +=
        fmt::format(" {} at {}: {}.", capitalised(measure), limits.text(row, "criterion"),
                    frequency.empty() ? "not known" : frequency);
    if (limits.text(row, "status") != "ok") {
      bode.caption += fmt::format(" {}.", capitalised(limits.text(row, "text")));
      continue;
    }
    bode.panels[0].guides.push_back(
        {Guide::Kind::kVertical, limits.number(row, "frequency_hz"), measure});
  }
}

Figure against_level(const Table& flicker) {
  const bool in_photons = !std::isnan(flicker.number(0, "mean_photons_per_cm2_s"));
  const char* light = in_photons ? "mean_photons_per_cm2_s" : "mean_level";
  Figure figure{"Corner and fusion",
                {in_photons ? "Mean light (photons/cm²/s)" : "Mean level", true},
                {{{"Frequency (Hz)"}}},
                "± s.e."};
  std::vector<Series>& curves = figure.panels[0].series;
  const bool modulations = flicker.groups({"modulation"}).size() > 1;
  for (const char* measure : {"corner", "fusion"}) {
    const Table rows = flicker.where("measure", measure);
    figure.caption += fmt::format(" {} at {}.", capitalised(measure), rows.text(0, "criterion"));
    for (const Table& curve : rows.where("status", "ok").groups({"modulation"})) {
      std::string name = measure;
      if (modulations) name += fmt::format(", modulation {:.3g}", curve.number(0, "modulation"));
      const Series look{name, Series::Style::kJoinedPoints, static_cast<int>(curves.size())};
      curves.push_back(series_of(curve, light, "frequency_hz", look, "se_hz"));
    }
  }
  return figure;
}

std::vector<Figure> figures_of(const Measured& measured, std::span<const FitOutcome> fits) {
  std::vector<Figure> figures = periodic_presentation("").figures(measured, fits);
  if (measured.tables["bode"].empty()) return figures;
  const std::vector<Table> curves = curves_of(measured);
  if (curves.size() == 1) mark_limits(curves[0], figures[0]);
  if (curves.size() > 1) {
    Figure limits = against_level(measured.tables["flicker"]);
    if (!limits.panels[0].series.empty()) figures.insert(figures.begin() + 1, std::move(limits));
  }
  return figures;
}

// Sentences would shrink the table past reading.
std::string short_cell(const Table& table, std::size_t row, const std::string& column) {
  return column == "text" ? "" : plain_cell(table, row, column);
}

Brief brief_of(const Measured& measured) {
  Brief brief = bode_brief(measured);
  for (const Table& limits : curves_of(measured)) {
    brief.text += fmt::format("level {:g}, modulation {:g}:", limits.number(0, "mean_level"),
                              limits.number(0, "modulation"));
    if (lacks_curve(limits)) {
      brief.text += fmt::format(" no corner or fusion frequency; {}\n", limits.text(0, "text"));
      continue;
    }
    brief.text += "\n";
    for (std::size_t row = 0; row < limits.size(); ++row) {
      std::string frequency = frequency_text(limits, row);
      if (const std::size_t sign = frequency.find("±"); sign != std::string::npos)
        frequency.replace(sign, std::string_view("±").size(), "+/-");
      const std::string criterion = limits.text(row, "criterion");
      brief.text +=
          fmt::format("  {:<11}{:<20}at {}", quantity_of(limits.text(row, "measure")).name,
                      frequency.empty() ? "-" : frequency, criterion);
      if (!criterion.ends_with(limits.text(row, "unit")))
        brief.text +=
            fmt::format(" ({:.3g} {})", limits.number(row, "response"), limits.text(row, "unit"));
      const std::string text = limits.text(row, "text");
      const bool said_next = row + 1 < limits.size() && limits.text(row + 1, "text") == text;
      brief.text += text.empty() || said_next ? "\n" : fmt::format("\n{:13}{}\n", "", text);
    }
  }
  return brief;
}

}  // namespace

Presentation present_sine() {
  Presentation its = periodic_presentation(
      "mean_levels = 0.1\n"
      "modulation = 0.2\n"
      "frequencies_hz = [0.5, 1, 2, 4, 8]\n");
  its.keys_in_response_unit.emplace_back("fusion_criterion");
  its.figures = figures_of;
  its.tables.insert(its.tables.begin(), {"flicker", "Corner and fusion frequencies", short_cell});
  its.brief = brief_of;
  return its;
}

}  // namespace photorig::display

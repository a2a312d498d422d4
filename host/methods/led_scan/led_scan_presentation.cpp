#include <fmt/format.h>

#include <cmath>

#include "host/methods/shared/flashes/flash_presentation.h"
#include "host/methods/shared/scanning/scan_presentation.h"
#include "host/results/wording.h"

namespace photorig::display {
namespace {

std::vector<Figure> figures_of(const Measured& measured, std::span<const FitOutcome> fits) {
  std::vector<Figure> figures = scan_figures(measured, fits);
  if (!figures.empty()) {
    figures[0].caption =
        "Each point stands at its LED's peak, and the model is fitted through their whole "
        "spectra. " +
        figures[0].caption;
  }
  if (const Table& leds = measured.tables["led_scan"]; !leds.empty()) {
    figures.push_back({"Peak responses",
                       {"Wavelength (nm)"},
                       {{{measured.input.label()},
                         {series_of(leds, "wavelength_nm", "response",
                                    {"measured", Series::Style::kJoinedPoints}, "response_se")},
                         {{Guide::Kind::kHorizontal, 0, ""}}}},
                       "Mean ± s.e.m. A response of the opposite sign shows here alone, since it "
                       "has no sensitivity."});
  }
  for (Figure& figure : flash_figures(measured, fits)) figures.push_back(std::move(figure));
  return figures;
}

Brief brief_of(const Measured& measured) {
  constexpr const char* kRow = "{:>12}{:>6}{:>15}{:>12}{:>11}{:>7}{:>4}\n";
  const Table& leds = measured.tables["led_scan"];
  const Table& curve = measured.tables["sensitivity"];
  if (leds.empty()) return flash_presentation().brief(measured);
  Brief brief{fmt::format(kRow, "LED", "nm", "photons/cm2/s",
                          fmt::format("peak ({})", leds.text(0, "unit")), "log s", "se", "n"),
              {.x = {"wavelength (nm)"}}};
  for (std::size_t row = 0; row < leds.size(); ++row) {
    const std::string status = leds.text(row, "status");
    const double bound = curve.number(row, "log_bound");
    std::string value =
        status == "opposite" ? status : or_dash(curve.number(row, "log_sensitivity"), "{:.3f}");
    if (!std::isnan(bound))
      value = fmt::format("{} {:.3f}", status == "not_reached" ? '<' : '>', bound);
    brief.text += fmt::format(kRow, leds.text(row, "led"),
                              or_dash(leds.number(row, "wavelength_nm"), "{:.0f}"),
                              or_dash(leds.number(row, "photons_per_cm2_s"), "{:.3g}"),
                              or_dash(leds.number(row, "response"), "{:.3g}"), value,
                              or_dash(curve.number(row, "se"), "{:.3f}"), leds.number(row, "n"));
  }
  brief.sketch.panels.push_back(
      {{"log sensitivity"},
       {series_of(curve.where("status", "ok"), "wavelength_nm", "log_sensitivity", {"measured"})}});
  return brief;
}

}  // namespace

Presentation present_led_scan() {
  const Presentation scan = scan_presentation("");
  Presentation its = flash_presentation();
  its.title = "LED scan";
  its.figures = figures_of;
  its.running_fit = scan.running_fit;
  its.tables = {scan.tables[0], {"led_scan", "Responses to each LED"}};
  its.brief = brief_of;
  return its;
}

}  // namespace photorig::display

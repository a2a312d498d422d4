#include "host/methods/shared/averaging/gain_against_light.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace photorig::display {
namespace {

using Style = Series::Style;

// Near Pinter's own frequency.
constexpr double kReferenceHz = 1;

// A response that goes with the logarithm of the light has a gain that goes with its inverse.
Series weber_line(const Series& gains, double highest_gain) {
  const double product = gains.x.back() * gains.y.back();
  Series line{.name = "slope −1", .colour = kFaint, .dashed = true};
  // Where the cell no longer adapts, the line would squeeze the data into a corner.
  const double dimmest = std::max(gains.x.front(), product / (3 * highest_gain));
  // Enough points for it to be right on a linear scale too.
  constexpr int kSteps = 40;
  for (int i = 0; i <= kSteps; ++i) {
    const double x = dimmest * std::pow(gains.x.back() / dimmest, static_cast<double>(i) / kSteps);
    line.add(x, product / x);
  }
  return line;
}

}  // namespace

void add_gain_against_light(std::vector<Figure>& figures, const Table& bode) {
  std::vector<Table> curves = bode.sorted_by("frequency_hz").groups({"frequency_hz", "modulation"});
  std::erase_if(curves, [](const Table& curve) { return curve.groups({"mean_level"}).size() < 2; });
  if (curves.empty()) return;
  const bool calibrated = !std::isnan(bode.number(0, "mean_photons_per_cm2_s"));
  const char* light = calibrated ? "mean_photons_per_cm2_s" : "mean_level";
  const bool modulations = bode.groups({"modulation"}).size() > 1;
  const std::size_t stride = (curves.size() - 1) / kMostCurves + 1;
  Panel panel{{fmt::format("Gain ({})", bode.text(0, "unit")), true}};
  double highest_gain = 0;
  std::size_t reference = 0;
  double reference_hz = 0;
  for (std::size_t i = 0; i < curves.size(); i += stride) {
    const double hz = curves[i].number(0, "frequency_hz");
    std::string name = fmt::format("{:.3g} Hz", hz);
    if (modulations) name += fmt::format(", modulation {:.3g}", curves[i].number(0, "modulation"));
    if (i == 0 ||
        std::abs(std::log(hz / kReferenceHz)) < std::abs(std::log(reference_hz / kReferenceHz))) {
      reference = panel.series.size();
      reference_hz = hz;
    }
    const Series look{name, Style::kJoinedPoints, static_cast<int>(i / stride)};
    for (const double gain :
         panel.series.emplace_back(series_of(curves[i], light, "gain", look, "gain_se")).y) {
      highest_gain = std::max(highest_gain, gain);
    }
  }
  std::string caption = "Incremental gain ± s.e. against the mean light, as in Pinter's figure 4.";
  if (stride > 1) caption += fmt::format(" One frequency in {} is drawn.", stride);
  if (const Series& gains = panel.series[reference]; !gains.y.empty() && gains.y.back() > 0) {
    Series line = weber_line(gains, highest_gain);
    panel.series.push_back(std::move(line));
    caption += fmt::format(
        " The dashed line is Weber's law, through the brightest point at {:.3g} Hz.", reference_hz);
  }
  Axis x{"Mean light (photons/cm²/s)", true};
  if (!calibrated) {
    x = {"Mean light (log units)"};
    for (Series& series : panel.series) {
      for (double& level : series.x) level = std::log10(level);
    }
  }
  figures.push_back({"Gain and light", std::move(x), {std::move(panel)}, std::move(caption)});
}

}  // namespace photorig::display

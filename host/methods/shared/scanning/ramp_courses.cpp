#include "host/methods/shared/scanning/ramp_courses.h"

#include <fmt/format.h>

#include "host/results/light_words.h"

namespace photorig {
namespace {

const TableSpec kRampsTable = {"ramps",
                               {"experiment", "sweep", "wavelength_nm", "log_quanta", "response"}};

}  // namespace

void write_ramps(TableWriter& writer, int experiment, double sign,
                 std::span<const Reading> readings,
                 const std::map<std::int64_t, ResponseCourse>& courses) {
  std::map<double, std::int64_t> latest;
  for (const Reading& reading : readings) {
    const auto found = courses.find(reading.sweep);
    if (found != courses.end() && found->second.of_ramp)
      latest[reading.wavelength_nm] = reading.sweep;
  }
  for (const auto& [wavelength_nm, sweep] : latest) {
    for (const ResponseBin& bin : courses.at(sweep).outline) {
      writer.row(kRampsTable,
                 {experiment, sweep, wavelength_nm, bin.log_quanta, sign * bin.response});
    }
  }
}

void add_ramps_figure(std::vector<display::Figure>& figures, const display::Measured& measured) {
  using display::kMostCurves;
  const std::vector<display::Table> ramps =
      measured.tables[kRampsTable.name].groups({"wavelength_nm"});
  if (ramps.empty()) return;
  display::Figure figure{"Ramps",
                         {"Relative quanta (log units)"},
                         {{{measured.input.label()}}},
                         "The latest ramp at each wavelength, from its baseline, as in Menzel's "
                         "figure 1B. The further "
                         "left a curve lies, the more sensitive the cell."};
  display::Panel& panel = figure.panels[0];
  // Each colour serves twice: whole, and dashed.
  const std::size_t stride = (ramps.size() - 1) / (2 * kMostCurves) + 1;
  if (stride > 1) figure.caption += fmt::format(" One wavelength in {} is drawn.", stride);
  for (std::size_t i = 0; i < ramps.size(); i += stride) {
    const std::size_t place = i / stride;
    panel.series.push_back(
        series_of(ramps[i], "log_quanta", "response",
                  {.name = fmt::format("{:g} nm", ramps[i].number(0, "wavelength_nm")),
                   .colour = static_cast<int>(place % kMostCurves),
                   .dashed = place >= kMostCurves}));
  }
  for (const display::Table& curve : measured.tables["spectral"].groups({"criterion"})) {
    const double criterion = curve.number(0, "criterion");
    panel.guides.push_back({display::Guide::Kind::kHorizontal, criterion,
                            display::typeset(criterion, 4) + " " + measured.input.unit});
  }
  figures.push_back(std::move(figure));
}

}  // namespace photorig

// Means across 4 to 10 cells, which differ among themselves by more than each one's error.
#include "host/summaries/pool.h"
#include "tests/science/pigment_cells.h"

namespace photorig::test {
namespace {

std::uint64_t count_of(const StudiedCell& studied) { return 4 + studied.seed % 7; }

void measure_peaks(const StudiedCell& studied, Findings& findings) {
  const double species_nm = peak_of_cell(studied.seed);
  std::mt19937_64 random(studied.seed);
  std::normal_distribution<double> own_nm(species_nm, 3);
  std::vector<PooledCell> cells;
  for (std::uint64_t i = 0; i < count_of(studied); ++i) {
    const StudiedCell one{1000 * studied.seed + i, studied.untidiness};
    cells.push_back({std::to_string(i),
                     {"", fit_made_up_table(one, impure_cell("template", own_nm(random)), false)}});
  }
  const PoolGroup group = pool_cells(fit_kind("pigment"), std::move(cells), {}).groups.at(0);
  const CellMean mean = group.estimates.at(0).mean.value();
  findings.run(!group.warnings.empty());
  findings.estimate("peak (nm)", mean.mean, mean.se, mean.high - mean.mean, species_nm, false);
}

// The ratios differ by 40%, and the axes by 12 degrees. Some cells are measured much worse than
// others.
void measure_ratios_and_axes(const StudiedCell& studied, Findings& findings) {
  constexpr double kRatio = 6;
  const double axis_deg = std::fmod(37 * static_cast<double>(studied.seed), 180);
  std::mt19937_64 random(studied.seed);
  std::normal_distribution<double> normal;
  std::vector<CellValue> ratios;
  std::vector<CellValue> axes;
  for (std::uint64_t i = 0; i < count_of(studied); ++i) {
    const double noise = (1 + studied.scale()) * std::exp(0.7 * normal(random));
    const double ratio = kRatio * std::exp(std::hypot(0.4, 0.04 * noise) * normal(random));
    ratios.push_back({ratio, 0.04 * noise * ratio});
    axes.push_back(
        {std::fmod(axis_deg + std::hypot(12, noise) * normal(random) + 720, 180), noise});
  }
  const CellMean ratio = mean_between(ratios, Averaging::kRatio).value();
  findings.run(gap_between(ratios, Averaging::kRatio).has_value());
  findings.estimate("ratio (ln)", std::log(ratio.mean), ratio.se / ratio.mean,
                    std::log(ratio.high / ratio.mean), std::log(kRatio), false);
  const std::optional<CellMean> axis = mean_between(axes, Averaging::kAxis);
  if (!axis) return findings.refusal();
  findings.run(false);
  findings.estimate("axis (deg)", axis_near(axis->mean, axis_deg), axis->se,
                    axis->high - axis->mean, axis_deg, false);
}

const AddStudy kPeaks({"pool-pigment", 100, 3, measure_peaks});
const AddStudy kRatiosAndAxes({"pool-ratios-and-axes", 4000, 90, measure_ratios_and_axes});

}  // namespace
}  // namespace photorig::test

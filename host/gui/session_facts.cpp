#include "host/gui/session_facts.h"

#include <fmt/format.h>

#include "host/gui/wording.h"

namespace photorig::gui {

std::vector<std::vector<std::string>> session_facts(const SessionContents& contents) {
  const SessionSummary& summary = contents.summary;
  std::vector<std::string> cells = summary.cells;
  for (std::size_t i = 1; i < cells.size(); ++i) {
    cells[i] += " from " + clock_text(contents.cell_starts_s[i]);
  }
  std::vector<std::string> breaks;
  breaks.reserve(contents.breaks_s.size());
  for (const Span& gap : contents.breaks_s) {
    breaks.push_back(
        fmt::format("{:.1f} s without a connection from {}", gap.size(), clock_text(gap.from)));
  }
  const std::optional<SourceText>& calibration = contents.sources.calibration;
  return {
      {"Experimenter", summary.about.experimenter},
      {"Species", summary.about.species},
      {"Subject id", summary.about.subject_id},
      {"Sex", summary.about.sex},
      {"Age", summary.about.age},
      {"Genotype", summary.about.genotype},
      {"Preparation", summary.about.preparation},
      {cells.size() > 1 ? "Cells" : "Cell", fmt::format("{}", fmt::join(cells, "; "))},
      {"Begun", date_text(summary.created_utc)},
      {"State", std::string(summary.state_text())},
      {"Recorded", fmt::format("{}; {} samples a channel; {} lost", clock_text(summary.duration_s),
                               summary.samples, summary.lost_samples)},
      {"Breaks", fmt::format("{}", fmt::join(breaks, "; "))},
      {"Rig", summary.rig + (summary.simulated ? " (simulated)" : "")},
      {"Board", summary.board.name},
      {"Calibration", calibration ? calibration->name : "none"},
      {"Software", summary.software}};
}

std::string experiment_title(const ExperimentSummary& experiment) {
  return with_cell(presentation_of(experiment.protocol).title, experiment.cell);
}

std::string experiment_text(const ExperimentSummary& experiment) {
  std::string text = fmt::format("{}, {} sweep{}", quantity_of(experiment.state).name,
                                 experiment.sweeps, experiment.sweeps == 1 ? "" : "s");
  if (experiment.rejected_sweeps > 0)
    text += fmt::format(", {} left out", experiment.rejected_sweeps);
  return text;
}

}  // namespace photorig::gui

#include "host/methods/cell_fits.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <limits>

#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::string_view kLostCellStatus = "cell_lost";

// What a fit of one cell may use, and what the user should know of that.
struct CellData {
  std::vector<int> experiments;
  std::vector<std::string> warnings;
  std::int64_t lost_sweeps = 0;
};

void require_cell(const SessionSummary& summary, const std::string& cell) {
  if (std::ranges::count(summary.cells, cell) > 0) return;
  if (summary.cells == std::vector<std::string>{""}) {
    throw InputError(fmt::format(
        "there is no cell \"{}\". The session's only cell has no name, so leave out --cell", cell));
  }
  throw InputError(fmt::format("there is no cell \"{}\". The session has \"{}\"", cell,
                               fmt::join(summary.cells, "\", \"")));
}

// Where the next cell was declared.
SampleIndex end_of_cell(AnalysedSession& session, const std::string& cell) {
  const std::vector<std::string>& cells = session.summary().cells;
  auto earlier = std::ranges::find(cells, cell) - cells.begin();
  for (const Event& event : session.events()) {
    if (event.kind == "new_cell" && earlier-- == 0) return event.sample;
  }
  return std::numeric_limits<SampleIndex>::max();
}

CellData data_of(AnalysedSession& session, const std::string& cell, std::optional<int> only) {
  const SampleIndex end = end_of_cell(session, cell);
  CellData data;
  std::optional<Sweep> first_after_loss;
  for (const ExperimentSummary& each : session.summary().experiments) {
    if (only.value_or(each.number) != each.number) continue;
    if (each.cell != cell && only) {
      throw InputError(fmt::format("experiment {} was made on \"{}\", not on \"{}\"", each.number,
                                   each.cell, cell));
    }
    if (each.cell != cell) continue;
    std::optional<std::int64_t> first_of_next_cell;
    session.for_each_sweep(each.number, false, [&](const Sweep& sweep) {
      if (sweep.status == kLostCellStatus) ++data.lost_sweeps;
      if (!sweep.ok()) return;
      if (sweep.first_sample >= end && !first_of_next_cell) first_of_next_cell = sweep.number;
      if (data.lost_sweeps > 0 && !first_after_loss) first_after_loss = sweep;
    });
    if (!first_of_next_cell) {
      data.experiments.push_back(each.number);
      continue;
    }
    data.warnings.push_back(
        fmt::format("experiment {} is left out, since a new cell was declared during it. To fit "
                    "its first part, `photorig reject` its sweeps from {} on",
                    each.number, *first_of_next_cell));
  }
  if (first_after_loss) {
    data.warnings.push_back(fmt::format(
        "the cell seemed lost before sweep {}, in experiment {}, and no new cell was declared. If "
        "another was impaled, choose with --experiment or `photorig reject` the other's sweeps",
        first_after_loss->number, first_after_loss->experiment));
  }
  return data;
}

FitResult fit_data(const FitKind& kind, AnalysedSession& session, const CellData& data,
                   const FitOptions& options) {
  if (data.experiments.empty() && !data.warnings.empty()) throw InputError(data.warnings.front());
  try {
    return kind.from_session(session, data.experiments, options);
  } catch (const InputError& error) {
    std::vector<std::string> causes = {error.what()};
    if (data.lost_sweeps > 0) {
      causes.push_back(fmt::format("{} of the sweeps came from a lost cell, and are left out",
                                   data.lost_sweeps));
    }
    causes.insert(causes.end(), data.warnings.begin(), data.warnings.end());
    throw InputError(fmt::format("{}", fmt::join(causes, "; ")));
  }
}

}  // namespace

std::vector<std::string> recorded_cells(const SessionSummary& summary) {
  std::vector<std::string> cells = summary.cells;
  std::erase_if(cells, [&](const std::string& cell) {
    return std::ranges::none_of(summary.experiments, [&](const ExperimentSummary& each) {
      return each.cell == cell && each.sweeps + each.rejected_sweeps > 0;
    });
  });
  return cells;
}

FitResult fit_cell(const FitKind& kind, AnalysedSession& session, const std::string& cell,
                   std::optional<int> experiment, const FitOptions& options) {
  require_cell(session.summary(), cell);
  const CellData data = data_of(session, cell, experiment);
  if (!experiment && std::ranges::count(recorded_cells(session.summary()), cell) == 0) {
    throw InputError(fmt::format("no sweep was played on the cell \"{}\"", cell));
  }
  FitResult result = fit_data(kind, session, data, options);
  result.warnings.insert(result.warnings.begin(), data.warnings.begin(), data.warnings.end());
  if (!cell.empty()) result.labels["cell"] = cell;
  return result;
}

std::vector<CellFit> fit_each_cell(const FitKind& kind, AnalysedSession& session,
                                   const FitOptions& options) {
  std::vector<CellFit> fits;
  std::vector<std::string> failures;
  for (const std::string& cell : recorded_cells(session.summary())) {
    try {
      fits.push_back({cell, fit_cell(kind, session, cell, std::nullopt, options)});
    } catch (const std::runtime_error& error) {
      fits.push_back({cell, std::nullopt, error.what()});
      failures.push_back(fmt::format("\n\n{}:\n{}", cell, error.what()));
    }
  }
  if (failures.size() < fits.size()) return fits;
  // As when a flag is wrong.
  if (!fits.empty() && std::ranges::count(fits, fits[0].error, &CellFit::error) == std::ssize(fits))
    throw InputError(fits[0].error);
  throw InputError(fmt::format("no cell can be fitted.{}", fmt::join(failures, "")));
}

}  // namespace photorig

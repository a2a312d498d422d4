// Fits to a session, one cell at a time. No estimate rests on two cells.
#pragma once

#include "host/methods/fit.h"

namespace photorig {

// Those of the session's cells on which a sweep was played, in order.
std::vector<std::string> recorded_cells(const SessionSummary& summary);

// To all of the cell's experiments, or to the one that is given. A cell that has a name gives it
// as the label "cell". Throws InputError, also if the session has no such cell.
FitResult fit_cell(const FitKind& kind, AnalysedSession& session, const std::string& cell,
                   std::optional<int> experiment, const FitOptions& options);

struct CellFit {
  std::string cell;
  std::optional<FitResult> result;
  std::string error;  // why there is no result
};

// One for each recorded cell. Throws InputError only if none can be fitted.
std::vector<CellFit> fit_each_cell(const FitKind& kind, AnalysedSession& session,
                                   const FitOptions& options);

}  // namespace photorig

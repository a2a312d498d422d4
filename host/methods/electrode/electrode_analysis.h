// The running result of an electrode experiment, and its choice of the steps that suit the cell.
#pragma once

#include <memory>

#include "host/methods/fit.h"

namespace photorig {

// The analysis asks its plan for the steps of another condition.
struct BetterSteps : CellFact {
  int condition = 0;
};

std::unique_ptr<Analysis> make_electrode_analysis(AnalysisSetup setup);

// Of an analysis that the function above has made. Throws InputError if it has no number.
FitResult fit_of_steps(const Analysis& analysis);

}  // namespace photorig

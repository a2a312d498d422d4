// The stimulus of each of an experiment's conditions, thinned for figures.
#pragma once

#include <set>

#include "host/methods/analysed_session.h"
#include "host/results/tables.h"

namespace photorig {

// Reads one sweep of each condition, once, however often a running experiment is asked about.
class PlayedStimuli {
 public:
  // The table kPlayedTable, for the averages of that channel. `sweeps` are the experiment's, and
  // need no samples.
  const display::Table& table(AnalysedSession& session, const AnalysisSetup& setup,
                              std::span<const Sweep> sweeps, std::size_t channel);

 private:
  int experiment_ = 0;
  std::size_t channel_ = 0;
  std::set<int> read_;  // conditions
  display::Table table_;
};

}  // namespace photorig

// Handing experiments to a daemon, and following them to their end.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/engine/opened_rig.h"
#include "host/session/format.h"

namespace photorig {

struct RunOptions {
  std::vector<SourceText> experiments;
  std::string rig;      // empty: use the daemon that is running
  std::string session;  // empty: queue in the session that it has open
  std::string socket;
  SimulatorArguments simulator;
  std::string reconnect_s;
  About about;
  // If given, a new cell of this name is declared in the open session, for the experiments.
  std::optional<std::string> new_cell;
  bool ends_experiment = false;  // for that
  bool json = false;
  bool wait = true;
  bool plots = false;
  bool readings = true;
  bool quiet = false;    // nothing on standard output but a recipe's card
  bool warnings = true;  // of checks and fits, as they come; a card has them too
};

// Returns the exit status. Bad files are refused before any process is started.
int run_session(const RunOptions& options);
// Plays `options.session`.
int replay_session(const RunOptions& options, bool paused);

}  // namespace photorig

#include <unistd.h>

#include <algorithm>

#include "host/cli/command.h"
#include "host/cli/run_session.h"
#include "host/recipes/shipped.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

int run(const Arguments& arguments) {
  RunOptions options{
      .rig = arguments.text("--rig"),
      .session = arguments.text("--out"),
      .socket = arguments.text("--socket"),
      .simulator = {arguments.text("--seed"), arguments.text("--speed"), arguments.text("--clock")},
      .reconnect_s = arguments.text("--reconnect-s"),
      .json = arguments.has("--json"),
      .wait = !arguments.has("--no-wait"),
      .plots = isatty(STDOUT_FILENO) != 0};
  if (options.rig.empty() && !simulator_flags(options.simulator).empty()) {
    throw InputError("--seed, --speed and --clock need --rig: a running daemon has its own");
  }
  if (!options.rig.empty() && options.session.empty()) {
    throw InputError("--rig needs --out, the session file to record in");
  }
  if (!options.rig.empty() && !options.wait) {
    throw InputError("--no-wait is for a running daemon, and so cannot go with --rig");
  }
  for (const auto& [key, text] : kAboutKeys) {
    std::string flag = std::string("--") + key;
    std::ranges::replace(flag, '_', '-');
    options.about.*text = arguments.text(flag);
    if (!(options.about.*text).empty() && options.session.empty()) {
      throw InputError(flag + " is for a new session, and so needs --out");
    }
  }
  for (const std::string& file : arguments.list("EXPERIMENT")) {
    options.experiments.push_back(read_experiments_file(file));
  }
  return run_session(options);
}

}  // namespace

Command run_command() {
  using Kind = Option::Kind;
  return {
      "run",
      "Run experiments and record them in a session",
      "With --rig, a daemon is started for this run alone. Without it, the experiments are "
      "queued\non the daemon that is running: in a new session with --out, or else in the one "
      "that is open.\nCtrl-C makes the light safe and keeps the data.\n\n"
      "Example:\n  photorig run spectral-scan.toml --rig sim:bee-blue --out cell1.prig --speed 10",
      {{"EXPERIMENT", "Files of experiments or recipes, or characterise; run in this order",
        Kind::kList, true},
       {"--rig", "A rig file, or sim:PRESET, such as sim:limulus or sim:bee-blue+typical"},
       {"--out", "The session to create; it is never overwritten"},
       {"--seed", "Seed of a simulated rig's noise (default 1)"},
       {"--speed", "Of a simulated rig: times real time, or max (default 1)"},
       {"--clock", "Of a simulated rig: lockstep (default), or free like a real bench"},
       {"--reconnect-s", "How long to wait for a lost device (for ever at a terminal, else 10)"},
       {"--experimenter", "Kept with a new session, as are the next seven"},
       {"--species", "Such as \"Apis mellifera\""},
       {"--preparation", "Such as \"intact eye\""},
       {"--cell", "The cell's name"},
       {"--subject-id", "The animal's name or number"},
       {"--sex", "F, M, U (unknown) or O (other)"},
       {"--age", "Such as P21D or \"21 days\""},
       {"--genotype", "Such as \"wild type\""},
       {"--no-wait", "Queue, and return at once", Kind::kFlag},
       kSocketOption,
       kJsonOption},
      run};
}

}  // namespace photorig

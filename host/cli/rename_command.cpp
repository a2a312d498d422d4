#include "host/cli/rename_command.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "host/cli/all_rigs.h"
#include "host/cli/open_session.h"
#include "host/cli/output.h"
#include "host/client/client.h"
#include "host/session/cell_renaming.h"
#include "host/session/session_reader.h"
#include "protocols/control/rpc.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// A name goes before a number, since a cell may be called "2".
std::string cell_meant(const Arguments& arguments, const std::string& session) {
  const std::vector<std::string> cells = SessionReader(session).summary().cells;
  const std::string known = fmt::format("Give --cell one of \"{}\", or its number from 1 to {}",
                                        fmt::join(cells, "\", \""), cells.size());
  if (!arguments.has("--cell")) {
    if (cells.size() > 1) throw InputError(fmt::format("{} has several cells. {}", session, known));
    return cells.front();
  }
  std::string given = decode_text("--cell", arguments.text("--cell")).text;
  if (std::ranges::count(cells, given) > 0) return given;
  for (std::size_t place = 0; place < cells.size(); ++place) {
    if (given == std::to_string(place + 1)) return cells[place];
  }
  throw InputError(fmt::format("there is no cell \"{}\". {}", given, known));
}

int run(const Arguments& arguments) {
  const std::string name = decode_text("the name", arguments.text("NAME")).text;
  std::string session = arguments.text("--session");
  std::string cell;
  std::vector<std::string> warnings;
  if (arguments.has("--session")) {
    if (arguments.has("--socket")) throw InputError("give --session or --socket, not both");
    cell = cell_meant(arguments, session);
    if (!ask_recording_daemon(session, call::Describe{{.cell = name}, cell})) {
      warnings = rename_cell(session, cell, name).warnings;
    }
  } else {
    DaemonClient daemon(choose_daemon(arguments.text("--socket")));
    const std::optional<message::Session> open = daemon.status().session;
    if (!open) throw std::runtime_error("no session is open. Name a closed one with --session");
    session = open->path;
    cell = arguments.has("--cell") ? cell_meant(arguments, session) : open->about.cell.value_or("");
    daemon.call(call::Describe{{.cell = name}, cell});
  }
  for (const std::string& warning : warnings) print_warning(warning);
  if (arguments.has("--json")) {
    fmt::print("{}", rpc::to_line({{"cell", name},
                                   {"old_cell", cell},
                                   {"cells", SessionReader(session).summary().cells},
                                   {"warnings", warnings}}));
  } else {
    fmt::print("The cell {}is now \"{}\".\n", cell.empty() ? "" : "\"" + cell + "\" ", name);
  }
  return kExitDone;
}

}  // namespace

Command rename_command() {
  return {"rename-cell",
          "Give a cell another name, during its session or afterwards",
          "Without options, the present cell of the open session.\n\n"
          "Example:\n  photorig rename-cell R7 --cell \"cell 2\" --session day1.prig",
          {{"NAME", "One that no other cell of the session has", Option::Kind::kValue, true},
           {"--cell", "Which cell: its name until now, or its number from 1"},
           {"--session", "A session file, open or closed"},
           kSocketOption,
           kJsonOption},
          run};
}

}  // namespace photorig

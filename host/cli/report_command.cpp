#include <fmt/format.h>

#include "host/cli/command.h"
#include "host/cli/output.h"
#include "host/cli/report.h"
#include "host/engine/child_process.h"
#include "host/methods/analysed_session.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

int run(const Arguments& arguments) {
  const std::string session = arguments.text("SESSION");
  const SessionSummary summary = AnalysedSession(session).summary();
  write_report(session, arguments.text("--out"), arguments.has("--force"));
  if (!summary.complete()) {
    print_warning(
        fmt::format("the session is {}. The report has its finished sweeps", summary.state_text()));
  }
  fmt::print(stderr, "Report written to {}\n", arguments.text("--out"));
  return kExitDone;
}

}  // namespace

std::filesystem::path drawing_program() {
  std::filesystem::path window = sibling_program("photorig-gui");
  if (!exists(window)) {
    throw std::runtime_error(
        fmt::format("figures and reports are drawn by {}, which is missing. Install the package "
                    "photorig-gui. If you "
                    "built photorig yourself, install qt6-base-dev, qt6-qpa-plugins, libgl-dev and "
                    "libqcustomplot-dev, and build it again",
                    window.string()));
  }
  return window;
}

void write_report(const std::filesystem::path& session, const std::filesystem::path& out,
                  bool overwrite) {
  std::vector<std::string> arguments = {"--report=" + out.string(), "--", session};
  if (overwrite) arguments.insert(arguments.begin(), "--force");
  ChildProcess(drawing_program(), arguments).await_ready("written");
}

std::vector<Command> report_commands() {
  return {{"report",
           "Write a session's figures, tables, fits, settings and notes as a PDF",
           "It needs no display.\n\nExample:\n  photorig report cell1.prig --out cell1.pdf",
           {kSessionOption,
            {"--out", "The PDF", Option::Kind::kValue, true},
            {"--force", "Overwrite it if it exists", Option::Kind::kFlag}},
           run}};
}

}  // namespace photorig

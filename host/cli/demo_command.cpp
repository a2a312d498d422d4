#include <fmt/format.h>

#include <array>
#include <filesystem>
#include <fstream>

#include "demo_files.h"
#include "host/cli/command.h"
#include "host/cli/output.h"
#include "host/cli/report.h"
#include "host/cli/run_session.h"
#include "host/formats/export.h"
#include "host/recipes/recipe.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

struct Part {
  std::string experiment;
  std::string rig;
  std::string title;
};

const std::array<Part, 4> kParts = {{
    {"spectral-scan", "bee-rig", "Spectral sensitivity of a simulated bee photoreceptor, by ramps"},
    {"sine", "bee-led-rig", "Gain and phase of such a cell, by sinusoids"},
    {"pulse", "bee-led-rig", "Its averaged responses to flashes"},
    {"characterise", "led-rig", "A green cell under an array of LEDs, by the recipe characterise"},
}};

fs::path unused_folder() {
  fs::path folder = "photorig-demo";
  for (int number = 2; exists(folder); ++number) folder = fmt::format("photorig-demo-{}", number);
  return folder;
}

void lay_out(const fs::path& folder) {
  std::error_code error;
  for (const Part& part : kParts) {
    for (const std::string& name :
         {part.experiment, part.experiment + ".prig", part.experiment + ".pdf",
          part.experiment + ".toml", part.rig + ".toml"}) {
      if (!exists(folder / name, error)) continue;
      throw InputError(
          fmt::format("{} exists, and the demo overwrites nothing. Choose another --out",
                      (folder / name).string()));
    }
  }
  create_directories(folder, error);
  for (const auto& [name, text] : kDemoFiles) {
    if (!(std::ofstream(folder / name) << text << std::flush)) {
      throw InputError(fmt::format("{}: cannot write in this folder", folder.string()));
    }
  }
}

// The demo is of use without the window's program too.
bool try_report(const std::string& stem) {
  try {
    write_report(stem + ".prig", stem + ".pdf", false);
  } catch (const std::runtime_error& error) {
    print_warning(fmt::format("the demo goes on without reports: {}", error.what()));
    return false;
  }
  fmt::print("Report written to {}.pdf\n", stem);
  return true;
}

int run(const Arguments& arguments) {
  const fs::path folder =
      arguments.has("--out") ? fs::path(arguments.text("--out")) : unused_folder();
  lay_out(folder);
  bool reports = true;
  for (const Part& part : kParts) {
    fmt::print("== {} ==\n", part.title);
    const std::string stem = folder / part.experiment;
    const SourceText source = read_text_file(stem + ".toml");
    // A recipe's card says it all.
    const int status = run_session({.experiments = {source},
                                    .rig = folder / (part.rig + ".toml"),
                                    .session = stem + ".prig",
                                    .simulator = {.speed = "max"},
                                    .plots = true,
                                    .readings = false,
                                    .quiet = is_recipe(source),
                                    .warnings = !is_recipe(source)});
    if (status != kExitDone) return status;
    reports = reports && try_report(stem);
    AnalysedSession session(stem + ".prig");
    export_csv(session, stem, false);
    fmt::print("Tables exported to {}/\n\n", stem);
  }
  fmt::print(
      "These benches had the hum, drift, spikes and noise of a real one.\n"
      "The experiment and rig files are in {0}/ too. To watch one at ten times real time:\n"
      "  photorig run {0}/spectral-scan.toml --rig {0}/bee-rig.toml --out cell1.prig --speed 10\n"
      "  photorig run characterise --rig {0}/led-rig.toml --out cell2.prig --speed 10\n",
      folder.string());
  return kExitDone;
}

}  // namespace

Command demo_command() {
  return {"demo",
          "Run a spectral scan, sinusoids, pulses and a whole cell's recipe on simulated rigs",
          "Shows the results, and leaves the settings files, sessions, CSV tables and PDF "
          "reports\nin one folder.",
          {{"--out", "That folder (default: a new photorig-demo)"}},
          run};
}

}  // namespace photorig

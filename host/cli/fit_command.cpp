#include <fmt/format.h>

#include <algorithm>

#include "host/cli/command.h"
#include "host/cli/fit_keeping.h"
#include "host/cli/fit_options.h"
#include "host/cli/fit_view.h"
#include "host/cli/import_options.h"
#include "host/cli/output.h"
#include "host/cli/stimulus_column.h"
#include "host/formats/export.h"
#include "host/import/fit_table.h"
#include "host/import/recorded_steps.h"
#include "host/methods/presentation.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// What the user gave stands. Sweeps that are cut anew have times of their own.
void add_recorded_options(const FitKind& kind, const Arguments& arguments, const ByteSource& file,
                          FitOptions& options) {
  if (!kind.options.contains("--step-ms") || arguments.has("--trigger-channel") ||
      arguments.has("--period-ms") || arguments.has("--before-ms"))
    return;
  options.merge(recorded_step_options(file));
}

NumberTable table_for(const FitKind& kind, const Arguments& arguments, FitOptions& options) {
  const FitLayout layout = presentation_of(kind).layout;
  ByteSource file(arguments.text("FILE"));
  if (!is_recording(file) && !first_sweep_option(arguments)) {
    LabelledTable read = parse_labelled_table(std::move(file).text());
    prepare_for_fit(read, layout);
    for (const std::string& warning : read.warnings) print_warning(warning);
    return std::move(read.table);
  }
  if (layout.recording == FitLayout::Takes::kNoRecording) {
    std::vector<std::string> takers;
    for (const FitKind& each : fit_kinds()) {
      if (presentation_of(each).layout.recording != layout.recording)
        takers.push_back("fit " + each.name);
    }
    std::ranges::sort(takers);
    throw InputError(
        fmt::format("{}: only {} take recorded sweeps", file.name(), fmt::join(takers, " and ")));
  }
  add_recorded_options(kind, arguments, file, options);
  const ChosenSweeps sweeps = sweeps_from(std::move(file), arguments);
  return layout.recording == FitLayout::Takes::kEachSweep ? table_of_sweeps(sweeps)
                                                          : table_of_mean(sweeps);
}

// `told` are warnings that the user has had already, and a program has not.
void print_fit(Json fit, const Arguments& arguments, const std::vector<std::string>& told) {
  for (const std::string& warning : told) fit["warnings"].push_back(warning);
  fmt::print("{}", arguments.has("--json") ? rpc::to_line(fit) : fit_text(fit));
}

void give_fit(const FitKind& kind, const FitResult& result, const Arguments& arguments,
              const std::vector<std::string>& told = {}) {
  if (arguments.has("--out"))
    export_fit_csv(kind.name, result, arguments.text("--out"), arguments.has("--force"));
  print_fit(fit_json(kind.name, result), arguments, told);
  for (const std::string& warning : result.warnings) print_warning(warning);
}

// The number keeps it apart from every other cell's, and makes ".." harmless.
std::string folder_of(const std::string& cell, const SessionSummary& summary) {
  constexpr std::size_t kLongestName = 200;
  const auto number = std::ranges::find(summary.cells, cell) - summary.cells.begin() + 1;
  std::string name = cell.size() > kLongestName ? std::string("cell") : cell;
  std::ranges::replace(name, '/', '_');
  return fmt::format("{}-{}", number, name);
}

void give_fits(const FitKind& kind, const std::vector<CellFit>& fits, const Arguments& arguments,
               const SessionSummary& summary, const std::vector<std::string>& told) {
  const std::filesystem::path out = arguments.text("--out");
  for (const CellFit& fit : fits) {
    if (!fit.result || !arguments.has("--out")) continue;
    export_fit_csv(kind.name, *fit.result, out / folder_of(fit.cell, summary),
                   arguments.has("--force"));
  }
  print_fit(cells_json(kind.name, fits), arguments, told);
  for (const CellFit& fit : fits) {
    for (const std::string& warning : fit.result ? fit.result->warnings : std::vector{fit.error})
      print_warning(fmt::format("{}: {}", fit.cell, warning));
  }
}

const ExperimentSummary& chosen_experiment(const SessionSummary& summary,
                                           const Arguments& arguments) {
  for (const ExperimentSummary& each : summary.experiments) {
    if (arguments.text("--experiment") == std::to_string(each.number)) return each;
  }
  throw InputError(fmt::format("{}: there is no experiment {}", arguments.text("FILE"),
                               arguments.text("--experiment")));
}

void name_input(FitResult& result, const Arguments& arguments) {
  if (arguments.has("--input")) result.labels["input"] = arguments.text("--input");
}

void fit_session(const FitKind& kind, const FitOptions& options, const Arguments& arguments) {
  if (const std::optional<std::string> flag = first_sweep_option(arguments)) {
    throw InputError(fmt::format("{} is for recordings from elsewhere, not sessions", *flag));
  }
  AnalysedSession session(arguments.text("FILE"));
  if (arguments.has("--input")) session.use_input(arguments.text("--input"));
  const SessionSummary& summary = session.summary();
  std::vector<std::string> told = summary.warnings;
  std::vector<std::string> cells = recorded_cells(summary);
  std::optional<int> experiment;
  if (arguments.has("--cell") && !arguments.has("--experiment")) {
    const std::string namesake = arguments.text("--cell") + " (2)";
    if (std::ranges::count(summary.cells, namesake) > 0) {
      told.push_back(fmt::format("a later cell was given the same name. It is \"{}\"", namesake));
    }
  }
  for (const std::string& warning : told) print_warning(warning);
  if (arguments.has("--experiment")) {
    const ExperimentSummary& chosen = chosen_experiment(summary, arguments);
    experiment = chosen.number;
    cells = {chosen.cell};
  }
  if (arguments.has("--cell")) cells = {arguments.text("--cell")};
  if (cells.empty()) {
    throw InputError(fmt::format("{}: the session has no sweeps to fit", arguments.text("FILE")));
  }
  const FitChoice asked{experiment.value_or(0), kind.name, arguments.text("--input"), options};
  if (arguments.has("--drop")) {
    return drop_and_tell(arguments, asked,
                         arguments.has("--cell") || experiment ? cells : summary.cells, session);
  }
  const auto keep_for = [&](const std::vector<std::string>& fitted) {
    if (!arguments.has("--keep")) return;
    for (std::string& warning : keep_and_tell(arguments, fits_to_keep(asked, fitted, summary))) {
      if (std::ranges::count(told, warning) == 0) told.push_back(std::move(warning));
    }
  };
  if (cells.size() == 1) {
    FitResult result = fit_cell(kind, session, cells[0], experiment, options);
    name_input(result, arguments);
    keep_for(cells);
    return give_fit(kind, result, arguments, told);
  }
  std::vector<CellFit> fits = fit_each_cell(kind, session, options);
  for (CellFit& fit : fits) {
    if (fit.result) name_input(*fit.result, arguments);
    if (!fit.result) std::erase(cells, fit.cell);
  }
  keep_for(cells);
  give_fits(kind, fits, arguments, summary, told);
}

int run(const Arguments& arguments) {
  const FitKind& kind = fit_kind(arguments.text("KIND"));
  const FitOptions options = options_for(kind, arguments);
  if (arguments.has("--drop") && (arguments.has("--keep") || arguments.has("--out"))) {
    throw InputError("--drop makes no fit, and so takes neither --keep nor --out");
  }
  if (is_database(arguments.text("FILE"))) {
    fit_session(kind, options, arguments);
    return kExitDone;
  }
  for (const char* flag : {"--experiment", "--cell", "--input", "--keep", "--drop"}) {
    if (arguments.has(flag)) throw InputError(fmt::format("{} is for sessions, not tables", flag));
  }
  FitOptions with_recorded = options;
  NumberTable table = table_for(kind, arguments, with_recorded);
  if (kind.options.contains("--stimulus")) add_stimulus_column(table, arguments);
  give_fit(kind, kind.from_table(table, with_recorded), arguments);
  return kExitDone;
}

}  // namespace

Command fit_command() {
  Command command{
      "fit",
      "Fit a model to a session or a table",
      "",
      {{"KIND", "See below", Option::Kind::kValue, true},
       {"FILE", "A session, a table, or a recording", Option::Kind::kValue, true},
       {"--experiment", "Only this one of a session's experiments"},
       {"--cell", "Only this one of a session's cells; otherwise each is fitted apart"},
       {"--input", "One of the rig's further inputs, by its name, in place of the response"},
       {"--keep", "Keep this fit with the session, for its exports, report and window",
        Option::Kind::kFlag},
       {"--drop", "Keep it no longer", Option::Kind::kFlag},
       {"--out", "A folder for the estimates and residuals, as CSV"},
       {"--force", "Overwrite tables there", Option::Kind::kFlag},
       kJsonOption},
      run};
  add_fit_options(command);
  for (const Option& option : sweep_options()) {
    command.options.push_back({option.name, "recordings: " + option.help, option.kind});
  }
  return command;
}

}  // namespace photorig

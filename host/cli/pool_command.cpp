#include <fmt/format.h>

#include <algorithm>

#include "host/cli/command.h"
#include "host/cli/figure_saving.h"
#include "host/cli/fit_options.h"
#include "host/cli/output.h"
#include "host/cli/pool_view.h"
#include "host/formats/csv_folder.h"
#include "protocols/errors.h"
#include "protocols/text/cells.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

// A file's own name may have an equals sign too.
PoolSource source_of(const std::string& word) {
  std::error_code unreadable;
  const std::size_t sign = word.find('=');
  if (sign == std::string::npos || fs::exists(word, unreadable)) return {word, ""};
  return {word.substr(sign + 1), decode_text("the label", word.substr(0, sign)).text};
}

std::vector<std::string> traits_in(const std::string& list) {
  std::vector<std::string> traits;
  for (const std::string_view word : split_cells(list, ',')) {
    traits.push_back(lower_case(word));
    if (traits.back() == "subject-id") traits.back() = "subject_id";
  }
  return traits;
}

void save_tables(const Pool& pool, const fs::path& folder, bool overwrite) {
  std::error_code error;
  if (create_directories(folder, error); error) {
    throw InputError(
        fmt::format("{}: cannot make the folder: {}", folder.string(), error.message()));
  }
  Drafts drafts(overwrite);
  CsvFolder tables(drafts, folder);
  for (const TableSpec& table : kPoolTables) tables.begin_table(table);
  write_pool(pool, tables);
  tables.flush();
  drafts.publish();
}

void save_figures(const Pool& pool, const Arguments& arguments) {
  const bool overwrite = arguments.has("--force");
  if (arguments.has("--curve")) {
    const std::optional<display::Figure> curve = pool_curve_figure(pool);
    if (!curve) {
      throw InputError(
          "--curve: there is no mean curve. It takes spectra with wavelengths in common");
    }
    save_figure(*curve, arguments.text("--curve"), overwrite, arguments);
  }
  if (arguments.has("--figure"))
    save_figure(pool_figure(pool), arguments.text("--figure"), overwrite, arguments);
}

int run(const Arguments& arguments) {
  const FitKind& kind = fit_kind(arguments.text("KIND"));
  const FitOptions options = options_for(kind, arguments);
  std::vector<PoolSource> sources;
  for (const std::string& word : arguments.list("SESSIONS")) sources.push_back(source_of(word));
  std::optional<SourceText> labels;
  if (arguments.has("--labels")) labels = read_text_file(arguments.text("--labels"));

  std::vector<PooledCell> cells = fit_cells_of(kind, sources, options, arguments.text("--input"));
  const GivenLabels given = labels ? label_cells(cells, *labels) : GivenLabels();
  for (const std::string& warning : given.warnings) print_warning(warning);
  PoolOrder order{traits_in(arguments.text("--by")), arguments.has("--animals")};
  if (order.by.empty()) order.by = given.traits;
  const auto has_label = [](const PooledCell& cell) { return !cell.trait("label").empty(); };
  if (order.by.empty() && std::ranges::any_of(cells, has_label)) order.by = {"label"};
  const Pool pool = pool_cells(kind, std::move(cells), std::move(order));

  save_figures(pool, arguments);
  if (arguments.has("--out")) save_tables(pool, arguments.text("--out"), arguments.has("--force"));
  if (arguments.has("--json")) {
    Json json = pool_json(pool);
    for (const std::string& warning : given.warnings) json["warnings"].push_back(warning);
    fmt::print("{}", rpc::to_line(json));
  } else {
    fmt::print("{}", pool_text(pool));
  }
  std::fflush(stdout);
  for (const std::string& warning : pool_warnings(pool)) print_warning(warning);
  return kExitDone;
}

}  // namespace

Command pool_command() {
  using Kind = Option::Kind;
  Command command{
      "pool",
      "Fit each cell of some sessions, and give the means with their errors between cells",
      "Example:\n  photorig pool KIND monday.prig tuesday.prig --by genotype --out pooled\n\n",
      {{"KIND", "See below", Kind::kValue, true},
       {"SESSIONS", "Session files; LABEL=FILE labels the cells of one", Kind::kList, true},
       {"--by", "Group by these, with commas between: species, genotype, label, cell, sex..."},
       {"--labels", "A table of the cells' labels, with the columns session,cell,label"},
       {"--animals", "Average each animal's cells first, and take the error between animals",
        Kind::kFlag},
       {"--input", "One of the rig's further inputs, by its name, in place of the response"},
       {"--out", "A folder for the tables, as CSV"},
       {"--figure", "Save the cells and their means as an SVG, PDF or PNG file"},
       {"--curve", "Save the mean spectrum likewise"},
       {"--force", "Overwrite what is there", Kind::kFlag},
       kJsonOption},
      run};
  for (const Option& option : paper_options()) command.options.push_back(option);
  add_fit_options(command);
  return command;
}

}  // namespace photorig

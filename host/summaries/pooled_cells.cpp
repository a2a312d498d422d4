#include "host/summaries/pooled_cells.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/formats/species.h"
#include "protocols/errors.h"
#include "protocols/text/cells.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

// The second "R7" of a session is "R7 (2)", and belongs with the first.
std::string as_given(const std::string& cell) {
  const std::size_t bracket = cell.rfind(" (");
  const bool is_counted = bracket != std::string::npos && cell.ends_with(')') &&
                          cell.find_first_not_of("0123456789", bracket + 2) == cell.size() - 1;
  return is_counted ? cell.substr(0, bracket) : cell;
}

std::map<std::string, std::string> traits_of(const PoolSource& source, const About& about,
                                             const CellFit& fit) {
  std::map<std::string, std::string> traits;
  if (fit.result) traits = fit.result->labels;
  for (const auto& [key, text] : kAboutKeys) traits[key] = trimmed(about.*text);
  if (const Species* species = find_species(about.species)) traits["species"] = species->binomial;
  traits["cell"] = as_given(fit.cell);
  traits["session"] = source.session.string();
  traits["label"] = source.label;
  return traits;
}

CellFit fit_one(const FitKind& kind, AnalysedSession& session, const std::string& cell,
                const FitOptions& options) {
  CellFit fit{cell};
  try {
    fit.result = fit_cell(kind, session, cell, std::nullopt, options);
    const std::vector<std::string>& of_session = session.summary().warnings;
    fit.result->warnings.insert(fit.result->warnings.end(), of_session.begin(), of_session.end());
  } catch (const std::runtime_error& error) {
    fit.error = error.what();
  }
  return fit;
}

// A row may give the path as the command did, or the file's name with or without its ending.
bool names(std::string_view given, const fs::path& session) {
  return fs::path(given).lexically_normal() == session.lexically_normal() ||
         given == session.filename().string() || given == session.stem().string();
}

std::vector<std::string> header_of(std::string_view line, char separator, const std::string& name) {
  std::vector<std::string> columns;
  for (const std::string_view cell : split_cells(line, separator)) {
    const std::string column = lower_case(cell);
    if (column.empty() || std::ranges::count(columns, column) > 0)
      throw InputError(fmt::format("{}: each column needs a heading of its own", name));
    columns.push_back(column);
  }
  const auto others = std::ssize(columns) - 1 - std::ranges::count(columns, "cell");
  if (std::ranges::count(columns, "session") == 0 || others < 1) {
    throw InputError(
        fmt::format("{}: the first line must head the columns, as in session,cell,label", name));
  }
  return columns;
}

}  // namespace

std::string PooledCell::name() const {
  return fit.cell.empty() ? session : fmt::format("{}, {}", session, fit.cell);
}

std::string PooledCell::trait(const std::string& key) const {
  const auto found = traits.find(key);
  return found != traits.end() ? found->second : "";
}

std::vector<PooledCell> fit_cells_of(const FitKind& kind, const std::vector<PoolSource>& sources,
                                     const FitOptions& options, const std::string& input) {
  std::vector<PooledCell> cells;
  std::map<std::string, std::string> first_seen;
  for (const PoolSource& source : sources) {
    const std::string path = source.session.string();
    AnalysedSession session(source.session);
    try {
      if (!input.empty()) session.use_input(input);
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}: {}", path, error.what()));
    }
    const SessionSummary& summary = session.summary();
    const std::vector<std::string> recorded = recorded_cells(summary);
    if (recorded.empty()) {
      const CellFit none{"", std::nullopt, "the session has no sweeps"};
      cells.push_back({path, none, traits_of(source, summary.about, none), summary.simulated});
    }
    for (const std::string& cell : recorded) {
      // A copy may have been described or renamed since.
      const std::string origin =
          fmt::format("{} {} {}", summary.created_utc, summary.process,
                      std::ranges::find(summary.cells, cell) - summary.cells.begin());
      const auto [first, is_new] = first_seen.try_emplace(origin, path);
      const CellFit fit =
          is_new ? fit_one(kind, session, cell, options)
                 : CellFit{cell, std::nullopt,
                           fmt::format("this recording is counted already, in {}", first->second)};
      cells.push_back({path, fit, traits_of(source, summary.about, fit), summary.simulated});
    }
  }
  return cells;
}

std::vector<std::string> label_cells(std::vector<PooledCell>& cells, const SourceText& table) {
  std::vector<std::string> columns;
  std::vector<std::string> warnings;
  // Which line gave a cell its labels, and whether that named the cell.
  std::map<const PooledCell*, std::pair<int, bool>> labelled;
  char separator = ',';
  std::string_view text = table.text;
  for (int number = 1; !text.empty(); ++number) {
    const std::string_view line = take_line(text);
    if (trimmed(line).empty() || trimmed(line).starts_with('#')) continue;
    const std::string place = fmt::format("{}:{}", table.name, number);
    if (columns.empty()) {
      if (const std::size_t at = line.find_first_of(",;\t"); at != std::string_view::npos)
        separator = line[at];
      columns = header_of(line, separator, place);
      continue;
    }
    const Cells words = split_cells(line, separator);
    if (words.empty()) continue;
    if (words.size() > columns.size())
      throw InputError(fmt::format("{}: the row has more columns than the first line", place));
    std::map<std::string, std::string> row;
    for (std::size_t i = 0; i < words.size(); ++i) row[columns[i]] = words[i];
    const std::string session = row["session"];
    const std::string name = row["cell"];
    std::erase_if(row, [](const auto& item) {
      return item.first == "session" || item.first == "cell" || item.second.empty();
    });
    bool is_used = false;
    for (PooledCell& cell : cells) {
      for (const std::string& column : columns) cell.traits.try_emplace(column);
      if (!names(session, cell.session) || (!name.empty() && name != cell.fit.cell)) continue;
      is_used = true;
      const auto [earlier, is_first] = labelled.try_emplace(&cell, number, !name.empty());
      if (!is_first && earlier->second.second == !name.empty()) {
        throw InputError(fmt::format("{}: {} has its labels from line {} already", place,
                                     cell.name(), earlier->second.first));
      }
      // A cell's own row counts before its session's.
      if (!is_first && name.empty()) continue;
      earlier->second = {number, !name.empty()};
      for (const auto& [key, word] : row) cell.traits[key] = word;
    }
    if (!is_used) warnings.push_back(fmt::format("{}: this row fits none of the cells", place));
  }
  if (columns.empty()) throw InputError(fmt::format("{}: the table is empty", table.name));
  return warnings;
}

}  // namespace photorig

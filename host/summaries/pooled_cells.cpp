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

struct LabelRow {
  int line = 0;
  std::string session;
  std::string cell;  // empty for all of the session's
  std::map<std::string, std::string> traits;
};

// Spreadsheets leave no-break spaces, which would make two groups of one.
std::string plain_words(std::string_view text) {
  constexpr std::string_view kNoBreakSpace = "\u00a0";
  std::string words(text);
  for (std::size_t at = 0; (at = words.find(kNoBreakSpace, at)) != std::string::npos;)
    words.replace(at, kNoBreakSpace.size(), " ");
  return std::string(trimmed(words));
}

// None unless one of them is `session`.
std::vector<std::string> headings_in(std::string_view line, char separator,
                                     const std::string& place) {
  std::vector<std::string> headings;
  for (const std::string_view cell : split_cells(line, separator))
    headings.push_back(lower_case(plain_words(cell)));
  if (std::ranges::count(headings, "session") == 0) return {};
  for (const std::string& heading : headings) {
    if (!heading.empty() && std::ranges::count(headings, heading) > 1)
      throw InputError(fmt::format("{}: two columns are headed {}", place, heading));
  }
  return headings;
}

bool is_trait(const std::string& heading) {
  return !heading.empty() && heading != "session" && heading != "cell";
}

std::vector<LabelRow> read_labels(const SourceText& table, std::vector<std::string>& traits) {
  std::vector<std::string> headings;
  std::vector<LabelRow> rows;
  char separator = ',';
  std::string_view text = table.text;
  for (int number = 1; !text.empty(); ++number) {
    const std::string_view line = take_line(text);
    if (trimmed(line).starts_with('#')) continue;
    const std::string place = fmt::format("{}:{}", table.name, number);
    if (headings.empty()) {
      if (const std::size_t at = line.find_first_of(",;\t"); at != std::string_view::npos)
        separator = line[at];
      headings = headings_in(line, separator, place);
      continue;
    }
    if (std::ranges::count(line, '"') % 2 != 0)
      throw InputError(fmt::format("{}: a quote is not closed on its line", place));
    const Cells words = split_cells(line, separator);
    if (words.size() > headings.size())
      throw InputError(fmt::format("{}: the row has more columns than there are headings", place));
    if (!words.empty()) rows.push_back({number});
    for (std::size_t i = 0; i < words.size(); ++i) {
      const std::string word = plain_words(words[i]);
      if (headings[i] == "session") rows.back().session = word;
      if (headings[i] == "cell") rows.back().cell = word;
      if (is_trait(headings[i]) && !word.empty()) rows.back().traits[headings[i]] = word;
    }
  }
  std::ranges::copy_if(headings, std::back_inserter(traits), is_trait);
  if (traits.empty()) {
    throw InputError(
        fmt::format("{}: the columns need headings, as in session,cell,label", table.name));
  }
  return rows;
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

GivenLabels label_cells(std::vector<PooledCell>& cells, const SourceText& table) {
  GivenLabels given;
  std::vector<LabelRow> rows = read_labels(table, given.traits);
  for (PooledCell& cell : cells) {
    for (const std::string& trait : given.traits) cell.traits.try_emplace(trait);
  }
  // A cell's own row comes later than its session's, and so counts.
  std::ranges::stable_partition(rows, [](const LabelRow& row) { return row.cell.empty(); });
  std::map<std::pair<const PooledCell*, std::string>, int> lines;
  for (const LabelRow& row : rows) {
    const std::string place = fmt::format("{}:{}", table.name, row.line);
    bool is_used = false;
    for (PooledCell& cell : cells) {
      if (!names(row.session, cell.session) || (!row.cell.empty() && row.cell != cell.fit.cell))
        continue;
      is_used = true;
      const auto [earlier, is_first] = lines.try_emplace({&cell, row.cell}, row.line);
      if (!is_first) {
        throw InputError(fmt::format("{}: {} has its labels from line {} already", place,
                                     cell.name(), earlier->second));
      }
      for (const auto& [trait, word] : row.traits) cell.traits[trait] = word;
    }
    if (!is_used) given.warnings.push_back(place + ": this row fits none of the cells");
  }
  return given;
}

}  // namespace photorig

#include "host/gui/report.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <QBuffer>
#include <QFileInfo>
#include <algorithm>

#include "host/gui/figures.h"
#include "host/gui/pages.h"
#include "host/gui/session_facts.h"
#include "host/gui/wording.h"
#include "host/results/measures_text.h"
#include "host/summaries/card.h"
#include "host/summaries/headlines.h"
#include "host/summaries/stored_results.h"
#include "protocols/control/words.h"

namespace photorig::gui {
namespace {

using Face = Pages::Face;
using Row = Pages::Row;

// A fit's longer tables are in its figures, and in the export.
constexpr std::size_t kMostFitRows = 16;
constexpr std::size_t kMostColumns = 10;
// Its heading stays with its first figure.
constexpr double kRoomForExperiment = 520;

std::string column_title(const std::string& column) {
  if (column == "n") return "n";
  if (column == "sd") return "s.d.";
  if (column == "se") return "s.e.";
  Quantity quantity = quantity_of(column);
  if (quantity.name.ends_with(" se")) quantity.name.replace(quantity.name.size() - 2, 2, "s.e.");
  return quantity.label();
}

void write_warnings(Pages& pages, const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) pages.text("Warning: " + warning, Face::kWarning);
}

std::string with_input(const std::string& title, const Results& results) {
  return results.input == 0 ? title : title + ", input " + results.measured.input.name;
}

std::string heading_of(const std::string& title, const Results& results) {
  return with_cell(with_input(title, results), results.experiment.cell);
}

void write_figure(Pages& pages, Figure figure, const Results& results) {
  figure.title = with_input(figure.title, results);
  pages.figure(figure);
}

// Without the columns that are empty. Too many go on in a further table, under the same first two.
void write_table(Pages& pages, const display::ReportedTable& reported, const Table& table,
                 const Results& results) {
  const std::string title = heading_of(reported.title, results);
  const auto cell_text = reported.cell_text;
  std::vector<std::string> columns = table.spec().columns;
  std::erase_if(columns, [&](const std::string& column) {
    for (std::size_t row = 0; row < table.size() && column != "experiment"; ++row) {
      if (!cell_text(table, row, column).empty()) return false;
    }
    return true;
  });
  for (bool first = true; columns.size() > (first ? 0 : 2); first = false) {
    const std::size_t count = columns.size() <= kMostColumns + 4 ? columns.size() : kMostColumns;
    Row header;
    std::vector<Row> rows(table.size());
    for (const std::string& column : std::span(columns).first(count)) {
      header.push_back(column_title(column));
      for (std::size_t row = 0; row < table.size(); ++row) {
        rows[row].push_back(cell_text(table, row, column));
      }
    }
    pages.table(first ? title : title + ", continued", header, rows);
    if (count == columns.size()) break;
    columns.erase(columns.begin() + 2, columns.begin() + static_cast<std::ptrdiff_t>(count));
  }
}

void write_fit(Pages& pages, const FitOutcome& fit, const Results& results) {
  const std::string title = fit.title();
  if (!fit.error.empty()) {
    pages.text(heading_of(title, results), Face::kSubheading);
    return write_warnings(pages, {fit.text()});
  }
  std::vector<Row> facts;
  facts.reserve(fit.result.estimates.size());
  for (const Estimate& estimate : fit.result.estimates) {
    facts.push_back({display::quantity_in(fit.result, estimate).label(),
                     measured_text(estimate.value, estimate.se)});
  }
  for (const auto& [name, text] : fit.result.labels) {
    if (name != "cell") facts.push_back({title_of(name), text});
  }
  pages.text(heading_of(title, results) + ": estimates ± s.e.", Face::kSubheading);
  write_warnings(pages, fit.result.warnings);
  pages.facts(facts);
  for (Figure& figure : fit_figures(fit, results)) {
    figure.caption.clear();
    write_figure(pages, std::move(figure), results);
  }
  for (const Table& table : fit.tables.all()) {
    if (table.size() > kMostFitRows || table.spec().name == "residuals") continue;
    const std::string& name = table.spec().name;
    write_table(pages, {name, fmt::format("{}: {}", title, quantity_of(name).name)}, table,
                results);
  }
}

void write_input(Pages& pages, const QString& path, const Results& results) {
  std::vector<FitOutcome> fits;
  for (const FitChoice& choice : results.fits_with(results.kept_fits)) {
    if (results.experiment.sweeps > 0) fits.push_back(fit_as_chosen(choice, path.toStdString()));
  }
  for (Figure& figure : result_figures(results, fits))
    write_figure(pages, std::move(figure), results);
  for (const FitOutcome& fit : fits) write_fit(pages, fit, results);
  std::vector<display::ReportedTable> tables = results.presentation.tables;
  tables.push_back({kQualityTable.name, "Checks"});
  for (const display::ReportedTable& each : tables) {
    write_table(pages, each, results.measured.tables[each.name], results);
  }
}

// A plan that adapts to the cell has conditions that it never comes to.
Table played_conditions(const Results& results) {
  const Table& all = results.measured.tables[kConditionsTable.name];
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < all.size(); ++row) {
    const auto condition = static_cast<int>(all.number(row, "condition"));
    if (std::ranges::count(results.sweeps, condition, &SweepEntry::condition) > 0)
      rows.push_back(row);
  }
  return all.with_rows(rows);
}

// Given the results of each of the rig's inputs.
void write_experiment(Pages& pages, const QString& path, const std::vector<Results>& inputs) {
  const Results& results = inputs.front();
  const ExperimentSummary& experiment = results.experiment;
  if (!results.sweeps.empty()) pages.make_room(kRoomForExperiment);
  pages.text(fmt::format("Experiment {}: {}", experiment.number, experiment_title(experiment)),
             Face::kHeading);
  pages.facts({{"Name", experiment.name},
               {"State", experiment_text(experiment)},
               {"Sample rate", number_text(experiment.rate_hz) + " Hz"}});
  write_warnings(pages, results.warnings);

  for (const Results& each : inputs) write_input(pages, path, each);
  if (!results.measured.tables[kAveragesTable.name].empty()) {
    write_table(pages, {kConditionsTable.name, "Conditions"}, played_conditions(results), results);
  }
  std::vector<Row> left_out;
  for (const SweepEntry& sweep : results.sweeps) {
    if (sweep.ok()) continue;
    left_out.push_back({std::to_string(sweep.number), clock_text(sweep.start_s),
                        results.measured.condition(sweep.condition),
                        quantity_of(sweep.status).name});
  }
  pages.table(with_cell("Sweeps left out", experiment.cell), {"Sweep", "Time", "Stimulus", "Why"},
              left_out);
}

void write_card(Pages& pages, const display::CellCard& card) {
  pages.text(card.title, Face::kTitle);
  pages.text(card.about + ". Values are ± s.e.", Face::kBody);
  write_warnings(pages, card.warnings);
  std::vector<Pages::Block> blocks;
  for (const display::CardEntry& entry : card.entries) {
    Pages::Block block{{{fmt::format("{}. {}", entry.experiment, entry.title), Face::kSubheading},
                        {entry.extent, Face::kSmall}},
                       entry.figure};
    block.figure.cell.clear();
    for (const display::Headline& each : entry.headlines)
      block.lines.push_back({each.name + "  " + each.text});
    for (const std::string& each : entry.warnings)
      block.lines.push_back({"Warning: " + each, Face::kWarning});
    for (const std::string& each : entry.notes) block.lines.push_back({each, Face::kSmall});
    blocks.push_back(std::move(block));
  }
  if (!card.notes.empty()) blocks.emplace_back();
  for (const std::string& note : card.notes) blocks.back().lines.push_back({note, Face::kSmall});
  pages.blocks(blocks);
}

// Returns whether it has any.
bool write_measures(Pages& pages, const Results& results) {
  constexpr std::ptrdiff_t kMostMeasures = 7;
  const display::MeasuresText measures = display::measures_text(results.measured);
  const std::string title =
      heading_of(fmt::format("Measures ± s.e. of experiment {}", results.experiment.number),
                 results) +
      ": " + results.presentation.title;
  // Each part repeats the condition and n.
  for (std::ptrdiff_t first = 2; first < std::ssize(measures.header); first += kMostMeasures) {
    const auto part = [first](const Row& all) {
      Row cells(all.begin(), all.begin() + std::min(first + kMostMeasures, std::ssize(all)));
      cells.erase(cells.begin() + 2, cells.begin() + first);
      return cells;
    };
    std::vector<Row> rows(measures.rows.size());
    std::ranges::transform(measures.rows, rows.begin(), part);
    pages.table(first == 2 ? title : title + ", continued", part(measures.header), rows);
  }
  for (const std::string& note : measures.notes) pages.text(note, Face::kSmall);
  return !measures.rows.empty();
}

// What the user wrote while that cell was at the electrode.
std::vector<Row> notes_on(std::size_t cell, const SessionContents& contents) {
  std::vector<Row> notes;
  std::size_t present = 0;
  for (const LogEntry& entry : contents.log) {
    const EventKind kind = event_kind(entry.event.kind);
    if (kind == EventKind::kNewCell) ++present;
    if (kind == EventKind::kNote && present == cell)
      notes.push_back({clock_text(entry.time_s), entry.event.text});
  }
  return notes;
}

// Given the results of each input, for each of the cell's experiments.
void write_cell(Pages& pages, const QString& path, const SessionContents& contents,
                std::size_t cell, const std::vector<std::vector<Results>>& experiments) {
  const std::string& name = contents.summary.cells[cell];
  const std::vector<Row> notes = notes_on(cell, contents);
  if (experiments.empty() && notes.empty()) return;
  pages.new_page();
  write_card(pages, display::card_of(path.toStdString(), name));
  for (const std::vector<Results>& inputs : experiments) {
    bool has_measures = false;
    for (const Results& each : inputs) has_measures |= write_measures(pages, each);
    if (has_measures) write_warnings(pages, inputs.front().warnings);
  }
  if (!notes.empty()) pages.text(with_cell("Notes", name), Face::kSubheading);
  pages.facts(notes);
  for (const std::vector<Results>& inputs : experiments) write_experiment(pages, path, inputs);
}

void write_log(Pages& pages, const SessionContents& contents) {
  std::vector<Row> log;
  log.reserve(contents.log.size());
  for (const LogEntry& entry : contents.log) log.push_back({clock_text(entry.time_s), entry.text});
  if (!log.empty()) pages.text("Notes and events", Face::kHeading);
  pages.facts(log);
}

void write_calibration(Pages& pages, const RigSources& sources) {
  pages.text("Calibration", Face::kHeading);
  if (!sources.calibration) {
    pages.text("The rig was not calibrated: its light is as the rig file describes it.",
               Face::kBody);
    return;
  }
  const Rig rig = parse_rig(sources);
  pages.facts({{"File", sources.calibration->name}, {"Measured", date_text(rig.calibration_date)}});
  for (const Figure& figure : calibration_figures(rig)) pages.figure(figure);
}

// A recipe gives each cell the same settings, which stand once.
void write_files(Pages& pages, const std::map<int, std::string>& settings,
                 const RigSources& sources) {
  pages.text("Files", Face::kHeading);
  const auto write_text = [&pages](const std::string& title, const std::string& text) {
    pages.text(title, Face::kSubheading);
    pages.text(text, Face::kCode);
  };
  for (const auto& [number, text] : settings) {
    std::vector<int> alike;
    for (const auto& [other, its_text] : settings) {
      if (its_text == text) alike.push_back(other);
    }
    if (alike.front() != number) continue;
    write_text(fmt::format("Settings of experiment{} {}", alike.size() > 1 ? "s" : "",
                           fmt::join(alike, ", ")),
               text);
  }
  write_text("The rig: " + sources.rig.name, sources.rig.text);
  if (sources.bench) write_text("The simulator's description of its bench", sources.bench->text);
  if (sources.calibration) write_text("The calibration file", sources.calibration->text);
}

void write_first_page(Pages& pages, const QString& path, const SessionContents& contents,
                      Traces recording) {
  const SessionSummary& summary = contents.summary;
  pages.text(QFileInfo(path).fileName().toStdString(), Face::kTitle);
  write_warnings(pages, summary.warnings);
  pages.facts(session_facts(contents));
  if (summary.samples > 0) pages.figure(recording_figure(contents, std::move(recording)));
  std::vector<Row> cells;
  for (const std::string& cell : summary.cells) {
    std::string lines;
    for (const ExperimentSummary& each : summary.experiments) {
      if (each.cell != cell) continue;
      lines += fmt::format("{}. {}: {}\n", each.number, presentation_of(each.protocol).title,
                           experiment_text(each));
    }
    cells.push_back({cell_title(cell), lines.empty() ? "No experiment" : lines});
  }
  pages.text("Cells and their experiments", Face::kSubheading);
  pages.facts(cells);
}

std::vector<Results> results_of_each_input(AnalysedSession& session, int experiment) {
  ResultsReader reader;
  std::vector<Results> inputs;
  do {
    inputs.push_back(reader.read(session, {.experiment = experiment, .input = inputs.size()}));
  } while (inputs.size() < inputs.front().inputs.size());
  return inputs;
}

}  // namespace

// An open reader holds back whoever writes the session meanwhile.
QByteArray session_report(const QString& path) {
  std::optional<AnalysedSession> session(std::in_place, path.toStdString());
  const SessionContents contents = read_contents(*session);
  Traces recording = read_recording(*session, {0, contents.length_s}, 1200);
  const bool live = contents.summary.state == run_state::kRunning;
  if (live) session.reset();
  QBuffer buffer;
  buffer.open(QIODevice::WriteOnly);
  {
    Pages pages(buffer, QFileInfo(path).fileName().toStdString() +
                            (contents.summary.simulated ? ", recorded on a simulated rig" : ""));
    write_first_page(pages, path, contents, std::move(recording));
    std::map<int, std::string> settings;
    for (std::size_t cell = 0; cell < contents.summary.cells.size(); ++cell) {
      std::vector<std::vector<Results>> experiments;
      for (const ExperimentSummary& each : contents.summary.experiments) {
        if (each.cell != contents.summary.cells[cell]) continue;
        if (!session) session.emplace(path.toStdString());
        experiments.push_back(results_of_each_input(*session, each.number));
        settings[each.number] = experiments.back().front().settings.text;
        if (live) session.reset();
      }
      write_cell(pages, path, contents, cell, experiments);
    }
    pages.new_page();
    write_log(pages, contents);
    write_calibration(pages, contents.sources);
    write_files(pages, settings, contents.sources);
  }
  return buffer.data();
}

}  // namespace photorig::gui

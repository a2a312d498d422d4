#include "host/gui/report.h"

#include <fmt/format.h>

#include <QBuffer>
#include <QFileInfo>
#include <algorithm>

#include "host/gui/figures.h"
#include "host/gui/pages.h"
#include "host/gui/session_facts.h"
#include "host/gui/wording.h"

namespace photorig::gui {
namespace {

using Face = Pages::Face;
using Row = Pages::Row;

// A fit's longer tables are in its figures, and in the export.
constexpr std::size_t kMostFitRows = 16;
constexpr std::size_t kMostColumns = 10;

std::string column_title(const std::string& column) {
  if (column == "n") return "n";
  if (column == "sd") return "s.d.";
  if (column == "se") return "s.e.";
  Quantity quantity = quantity_of(column);
  if (quantity.name.ends_with(" se")) quantity.name.replace(quantity.name.size() - 2, 2, "s.e.");
  return quantity.label();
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
    pages.text(fit.text(), Face::kBody);
    return;
  }
  std::vector<Row> facts;
  facts.reserve(fit.result.estimates.size());
  for (const Estimate& estimate : fit.result.estimates) {
    facts.push_back(
        {quantity_of(estimate.key()).label(), measured_text(estimate.value, estimate.se)});
  }
  for (const auto& [name, text] : fit.result.labels) {
    if (name != "cell") facts.push_back({title_of(name), text});
  }
  for (const std::string& warning : fit.result.warnings) facts.push_back({"Warning", warning});
  pages.text(heading_of(title, results) + ": estimates ± s.e.", Face::kSubheading);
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
  for (const std::string& kind : results.usual_fits) {
    if (results.experiment.sweeps == 0) break;
    fits.push_back(fit_experiment(kind, path.toStdString(), results.experiment.number,
                                  results.measured.input));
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

// Given the results of each of the rig's inputs.
void write_experiment(Pages& pages, const QString& path, const std::vector<Results>& inputs) {
  const Results& results = inputs.front();
  const ExperimentSummary& experiment = results.experiment;
  if (!results.sweeps.empty()) pages.new_page();
  pages.text(fmt::format("Experiment {}: {}", experiment.number, experiment_title(experiment)),
             Face::kHeading);
  std::vector<Row> facts = {{"Name", experiment.name},
                            {"State", experiment_text(experiment)},
                            {"Sample rate", number_text(experiment.rate_hz) + " Hz"}};
  for (const std::string& warning : results.warnings) facts.push_back({"Warning", warning});
  pages.facts(facts);

  for (const Results& each : inputs) write_input(pages, path, each);
  if (const Tables& tables = results.measured.tables; !tables[kAveragesTable.name].empty()) {
    write_table(pages, {kConditionsTable.name, "Conditions"}, tables[kConditionsTable.name],
                results);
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
  pages.text("Settings", Face::kSubheading);
  pages.text(results.settings.text, Face::kCode);
}

void write_rig(Pages& pages, const RigSources& sources) {
  pages.text("Rig", Face::kHeading);
  pages.text(sources.rig.name, Face::kSubheading);
  pages.text(sources.rig.text, Face::kCode);
  if (sources.bench) {
    pages.text("The simulator's description of its bench", Face::kSubheading);
    pages.text(sources.bench->text, Face::kCode);
  }
  pages.text("Calibration", Face::kHeading);
  if (!sources.calibration) {
    pages.text("The rig was not calibrated: its light is as the rig file describes it.",
               Face::kBody);
    return;
  }
  const Rig rig = parse_rig(sources);
  pages.facts({{"File", sources.calibration->name}, {"Measured", date_text(rig.calibration_date)}});
  for (const Figure& figure : calibration_figures(rig)) pages.figure(figure);
  pages.text("The calibration file", Face::kSubheading);
  pages.text(sources.calibration->text, Face::kCode);
}

void write_first_page(Pages& pages, const QString& path, const SessionContents& contents,
                      Traces recording) {
  const SessionSummary& summary = contents.summary;
  pages.text(QFileInfo(path).fileName().toStdString(), Face::kTitle);
  for (const std::string& warning : summary.warnings) {
    pages.text("Warning: " + warning, Face::kSubheading);
  }
  pages.facts(session_facts(contents));
  std::vector<Row> experiments;
  experiments.reserve(summary.experiments.size());
  for (const ExperimentSummary& each : summary.experiments) {
    experiments.push_back({fmt::format("Experiment {}", each.number),
                           fmt::format("{}: {}", experiment_title(each), experiment_text(each))});
  }
  pages.facts(experiments);
  if (summary.samples > 0) pages.figure(recording_figure(contents, std::move(recording)));
  std::vector<Row> log;
  log.reserve(contents.log.size());
  for (const LogEntry& entry : contents.log) log.push_back({clock_text(entry.time_s), entry.text});
  if (!log.empty()) pages.text("Notes and events", Face::kSubheading);
  pages.facts(log);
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
    for (const ExperimentSummary& each : contents.summary.experiments) {
      if (!session) session.emplace(path.toStdString());
      ResultsReader reader;
      std::vector<Results> inputs;
      do {
        inputs.push_back(
            reader.read(*session, {.experiment = each.number, .input = inputs.size()}));
      } while (inputs.size() < inputs.front().inputs.size());
      if (live) session.reset();
      write_experiment(pages, path, inputs);
    }
    write_rig(pages, contents.sources);
  }
  return buffer.data();
}

}  // namespace photorig::gui

#include "host/formats/csv_folder.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <fstream>

namespace photorig {
namespace {

const TableSpec kTablesTable = {"tables", {"table"}};

}  // namespace

CsvFile& CsvFolder::file_of(const TableSpec& table) {
  if (const auto found = files_.find(table.name); found != files_.end()) return found->second;
  const Draft& draft = drafts_.add(folder_ / (table.name + ".csv"));
  return files_.try_emplace(table.name, draft.file(), draft.destination(), table).first->second;
}

void CsvFolder::write(const TableSpec& table, std::span<const TableCell> cells) {
  file_of(table).write(table, cells);
}

void CsvFolder::begin_stimulus(const Apparatus& apparatus) {
  stimulus_ = {"stimulus", {"experiment", "condition", "time_s", std::string(kLevelSignal)}};
  for (const OutputScale& output : named_outputs(apparatus))
    stimulus_.columns.push_back(signal_of(output).title());
  begin_table(stimulus_);
}

// A steady stretch needs only its first and last sample.
void CsvFolder::write_average(const Traces& average) {
  std::vector<std::pair<std::size_t, const TraceSignal*>> placed;
  for (const TraceSignal& signal : average.signals) {
    const auto column = std::ranges::find(stimulus_.columns, signal.title());
    if (column != stimulus_.columns.end())
      placed.emplace_back(static_cast<std::size_t>(column - stimulus_.columns.begin()), &signal);
  }
  // An output without a signal gives nothing.
  std::vector<TableCell> cells(stimulus_.columns.size(), 0.0);
  cells[0] = average.experiment;
  cells[1] = average.condition;
  for (std::size_t i = 0; i < average.samples && !placed.empty(); ++i) {
    const auto is_steady = [i](const auto& each) {
      const std::vector<double>& values = each.second->values;
      return values[i - 1] == values[i] && values[i + 1] == values[i];
    };
    if (i > 0 && i + 1 < average.samples && std::ranges::all_of(placed, is_steady)) continue;
    cells[2] = average.time_s(*placed.front().second, i);
    for (const auto& [column, signal] : placed) cells[column] = signal->values[i];
    write(stimulus_, cells);
  }
}

void CsvFolder::write_sweeps(const Traces& sweeps) {
  for (const TraceSignal& signal : sweeps.signals) {
    TableSpec table = {sweeps.name, {"time_s"}};
    if (&signal != &sweeps.signals.front()) table.name += "_" + signal.name;
    for (const std::int64_t number : sweeps.sweeps) {
      table.columns.push_back(
          fmt::format("sweep{}{}{}", number, signal.unit.empty() ? "" : "_", signal.unit));
    }
    Draft& draft = drafts_.add(folder_ / (table.name + ".csv"));
    CsvFile file(draft.file(), draft.destination(), table);
    std::vector<TableCell> cells(table.columns.size());
    for (std::size_t i = 0; i < sweeps.samples; ++i) {
      cells[0] = sweeps.time_s(signal, i);
      for (std::size_t j = 1; j < cells.size(); ++j) cells[j] = sweeps.trace(signal, j - 1)[i];
      file.write(table, cells);
    }
    file.flush();
    draft.complete();
  }
}

void CsvFolder::write_continuous(const ContinuousPiece& piece) {
  const Traces& traces = piece.traces;
  TableSpec table = {piece.part.name(), {"time_s"}};
  for (const TraceSignal& signal : traces.signals) table.columns.push_back(signal.title());
  if (piece.first == 0) {
    part_draft_ = &drafts_.add(folder_ / (table.name + ".csv"));
    part_file_ = std::make_unique<CsvFile>(part_draft_->file(), part_draft_->destination(), table);
  }
  CsvFile& file = *part_file_;
  std::vector<TableCell> cells(table.columns.size());
  for (std::size_t i = 0; i < traces.samples; ++i) {
    cells[0] = traces.time_s(traces.signals.front(), i);
    for (std::size_t j = 1; j < cells.size(); ++j) {
      // So that readers of plain numbers take the file.
      const double value = traces.signals[j - 1].values[i];
      cells[j] = std::isnan(value) ? TableCell("NaN") : TableCell(value);
    }
    file.write(table, cells);
  }
  file.flush();
  if (piece.is_last()) part_draft_->complete();
}

void CsvFolder::list_tables() {
  begin_table(kTablesTable);
  for (const auto& named : files_) row(kTablesTable, {named.first});
}

void CsvFolder::flush() {
  for (auto& [name, file] : files_) file.flush();
}

// Those that every export has are simply overwritten. The first releases wrote no list.
std::vector<std::string> exported_names(const std::filesystem::path& folder,
                                        const std::string& traces_ending) {
  std::vector<std::string> names = {"breaks.csv",
                                    "continuous.csv",
                                    "continuous_[0-9]*." + traces_ending,
                                    "diagnostics.csv",
                                    "intensity_series.csv",
                                    "peak_search.csv",
                                    "fits.csv",
                                    "fit_[0-9]*_*.csv",
                                    "sweeps_e[0-9]*_c[0-9]*." + traces_ending,
                                    "average_e[0-9]*_c[0-9]*." + traces_ending};
  const std::filesystem::path path = folder / (kTablesTable.name + ".csv");
  std::error_code unknown;
  if (!is_regular_file(path, unknown)) return names;
  std::ifstream list(path);
  std::string line;
  if (!std::getline(list, line) || line != kTablesTable.columns.front()) return names;
  while (std::getline(list, line)) {
    if (line.find_first_of("*?[\\") == line.npos) names.push_back(line + ".csv");
  }
  return names;
}

}  // namespace photorig

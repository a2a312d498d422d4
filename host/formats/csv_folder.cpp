#include "host/formats/csv_folder.h"

#include <fmt/format.h>

#include <algorithm>

namespace photorig {

const TableSpec kStimulusTable = {"stimulus", {"experiment", "condition", "time_s", "level"}};

CsvFile& CsvFolder::file_of(const TableSpec& table) {
  if (const auto found = files_.find(table.name); found != files_.end()) return found->second;
  const Draft& draft = drafts_.add(folder_ / (table.name + ".csv"));
  return files_.try_emplace(table.name, draft.file(), draft.destination(), table).first->second;
}

void CsvFolder::write(const TableSpec& table, std::span<const TableCell> cells) {
  file_of(table).write(table, cells);
}

// A steady stretch needs only its first and last sample.
void CsvFolder::write_average(const Traces& average) {
  const TraceSignal& level = *std::ranges::find(average.signals, kLevelSignal, &TraceSignal::name);
  for (std::size_t i = 0; i < average.samples; ++i) {
    const bool steady = i > 0 && i + 1 < average.samples &&
                        level.values[i - 1] == level.values[i] &&
                        level.values[i + 1] == level.values[i];
    if (steady) continue;
    row(kStimulusTable,
        {average.experiment, average.condition, average.time_s(level, i), level.values[i]});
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
  for (const TraceSignal& signal : traces.signals)
    table.columns.push_back(signal.name + "_" + signal.unit);
  if (piece.first == 0) {
    part_draft_ = &drafts_.add(folder_ / (table.name + ".csv"));
    part_file_ = std::make_unique<CsvFile>(part_draft_->file(), part_draft_->destination(), table);
  }
  CsvFile& file = *part_file_;
  std::vector<TableCell> cells(table.columns.size());
  for (std::size_t i = 0; i < traces.samples; ++i) {
    cells[0] = traces.time_s(traces.signals.front(), i);
    for (std::size_t j = 1; j < cells.size(); ++j) cells[j] = traces.signals[j - 1].values[i];
    file.write(table, cells);
  }
  file.flush();
  if (piece.is_last()) part_draft_->complete();
}

void CsvFolder::flush() {
  for (auto& [name, file] : files_) file.flush();
}

// Those that every export has are simply overwritten.
std::vector<std::string> exported_names(const std::string& traces_ending) {
  return {"breaks.csv",
          "continuous.csv",
          "continuous_[0-9]*." + traces_ending,
          "diagnostics.csv",
          "intensity_series.csv",
          "peak_search.csv",
          "fits.csv",
          "fit_[0-9]*_*.csv",
          "sweeps_e[0-9]*_c[0-9]*." + traces_ending,
          "average_e[0-9]*_c[0-9]*." + traces_ending};
}

}  // namespace photorig

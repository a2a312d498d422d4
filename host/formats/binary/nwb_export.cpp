// A session as an intracellular NWB 2.7.0 file.
#include <fmt/format.h>
#include <malloc.h>

#include <algorithm>
#include <cmath>

#include "host/formats/binary/background.h"
#include "host/formats/binary/nwb_general.h"
#include "host/formats/binary/nwb_types.h"
#include "host/formats/drafts.h"
#include "host/formats/export.h"
#include "host/formats/subject.h"
#include "host/formats/text.h"

namespace photorig {
namespace {

constexpr const char* kEphys = "/general/intracellular_ephys";
constexpr const char* kStretches = "TimeSeriesReferenceVectorData";
constexpr std::size_t kSyncBytes = std::size_t{4} << 20;

using Role = TraceSignal::Role;

bool is_current(const TraceSignal& signal) { return nwb::si_unit(signal.unit).first == "amperes"; }

std::string with_cell(const std::string& comments, const std::string& cell) {
  return cell.empty() ? comments : fmt::format("{}, cell {}", comments, cell);
}

// One signal of a sweep, or of a piece of the continuous recording.
struct RecordedSeries {
  nwb::Series series;
  std::string unit;
  Role role = Role::kLight;
  std::string cell;
  std::string stimulus;
  std::string input;  // of its electrode, if it has one
  double gain = 0;    // in V/V or V/A
  bool is_led = false;
  h5::SampleList samples;

  bool is_stimulus() const { return role == Role::kLight || role == Role::kCurrent; }
};

h5::SampleList list_of(std::span<const double> values, std::size_t first, std::size_t length) {
  return {first, length, std::vector<float>(values.begin(), values.end())};
}

RecordedSeries recorded(const Traces& traces, const TraceSignal& signal, const std::string& stem,
                        const std::string& comments, double start_s, h5::SampleList samples) {
  RecordedSeries result{
      .series = {.name = stem + "_" + signal.name,
                 .description = signal.meaning,
                 .comments = with_cell(comments, traces.cell),
                 .start_s = start_s + signal.delay_s,
                 .rate_hz = traces.rate_hz},
      .unit = signal.unit,
      .role = signal.role,
      .cell = traces.cell,
      .stimulus = traces.stimulus.empty() ? "See the trials and events" : traces.stimulus,
      .is_led = signal.role == Role::kLight && signal.name != kLevelSignal &&
                signal.name != kTransmissionSignal,
      .samples = std::move(samples)};
  if (signal.role == Role::kElectrode) {
    result.series.type = is_current(signal) ? "VoltageClampSeries" : "CurrentClampSeries";
    result.input = signal.name;
    result.gain = signal.gain * (1e-3 / nwb::si_unit(signal.unit).second);
  } else if (signal.role == Role::kCurrent && !is_current(traces.signals.front())) {
    result.series.type = "CurrentClampStimulusSeries";
    result.input = traces.signals.front().name;
  }
  return result;
}

Column picked(const Column& column, const std::vector<std::size_t>& rows) {
  Column result{.name = column.name, .whole_numbers = column.whole_numbers};
  for (const std::size_t row : rows) {
    result.numbers.push_back(column.numbers[row]);
    if (!column.texts.empty()) result.texts.push_back(column.texts[row]);
  }
  return result;
}

// The library takes longer over a sweep than reading, analysing and compressing it do together. So
// it works in the background, and the file is not touched from elsewhere until that has finished.
class NwbWriter final : public ColumnTables {
 public:
  NwbWriter(AnalysedSession& session, const Draft& draft, const h5::Object& file)
      : draft_(draft),
        file_(file),
        acquisition_(file.add_group("acquisition")),
        presentation_(file.add_group("stimulus/presentation")),
        results_(nwb::add_typed(file, "processing/icephys", "ProcessingModule")) {
    file.add_group("analysis");
    file.add_group("stimulus/templates");
    results_.set("description", "Averages, results, calibration and events from photorig");
    nwb::describe_session(session, file);
  }

  void write(const TableSpec& table, std::span<const TableCell> cells) override {
    ColumnTables::write(table, cells);
    if (table.name != kSweepsTable.name) return;
    const ColumnTable& written = tables().at(table.name);
    rows_[static_cast<std::int64_t>(written.at("sweep").numbers.back())] = written.rows() - 1;
  }

  void write_average(const Traces& average) override {
    background_.finish();
    for (const TraceSignal& signal : average.signals) {
      const h5::Object group = nwb::add_series(
          results_,
          {.name = fmt::format("{}_{}", average.name, signal.name),
           .description = fmt::format("{}. Average of {}; time counts from the stimulus's onset",
                                      signal.meaning, signal.is_stimulus() ? average.n : signal.n),
           .comments = with_cell(average.stimulus, average.cell),
           .start_s = average.time_s(signal, 0),
           .rate_hz = average.rate_hz});
      nwb::set_unit(group.add_dataset("data", signal.values), signal.unit);
    }
  }

  void write_sweeps(const Traces& sweeps) override {
    const std::string comments = fmt::format("experiment {}, condition {}, status {}",
                                             sweeps.experiment, sweeps.condition, sweeps.status);
    for (std::size_t i = 0; i < sweeps.count(); ++i) {
      const std::int64_t number = sweeps.sweeps[i];
      for (const TraceSignal& signal : sweeps.signals) {
        pass_on(recorded(sweeps, signal, fmt::format("sweep_{:06}", number), comments,
                         sweeps.starts_s[i], list_of(sweeps.trace(signal, i), 0, sweeps.samples)),
                [this, number](const RecordedSeries& series) { add_to_sweep(number, series); });
      }
    }
  }

  void write_continuous(const ContinuousPiece& piece) override {
    const ContinuousPart& part = piece.part;
    const std::string comments = fmt::format("part {} of the continuous recording", part.number);
    for (const TraceSignal& signal : piece.traces.signals) {
      pass_on(recorded(piece.traces, signal, part.name(), comments, part.start_s,
                       list_of(signal.values, piece.first, static_cast<std::size_t>(part.samples))),
              [this, is_last = piece.is_last()](const RecordedSeries& series) {
                add_to_part(series, is_last);
              });
    }
  }

  void finish() {
    background_.finish();
    for (const auto& [name, table] : tables()) {
      if (table.rows() == 0 || name == kSweepsTable.name) continue;
      nwb::Table written(results_, plain_name(name), "DynamicTable",
                         fmt::format("photorig's table {}.csv", name), table.rows());
      for (const Column& column : table.columns)
        written.add(column, fmt::format("The column {} of {}.csv", column.name, name));
      written.finish();
    }
    if (rows_.empty()) return;
    write_trials();
    write_pairs();
  }

 private:
  struct Electrode {
    std::string path;
    h5::Reference reference;
  };
  struct WrittenSweep {
    std::vector<h5::Stretch> series;
    std::vector<std::pair<h5::Reference, h5::Stretch>> responses;  // each with its electrode
    std::optional<h5::Stretch> light;
    std::optional<h5::Stretch> current;
  };

  template <class Write>
  void pass_on(RecordedSeries series, Write write) {
    series.samples.compress();
    const std::size_t bytes = series.samples.bytes();
    background_.add([series = std::move(series), write] { write(series); }, bytes);
    bytes_unsynced_ += bytes;
    if (bytes_unsynced_ < kSyncBytes) return;
    draft_.begin_sync();
    bytes_unsynced_ = 0;
  }

  // NWB tells cells apart by their electrodes. Which cell a further input is in, nobody has said.
  const Electrode& electrode_of(const RecordedSeries& recorded) {
    const auto [found, is_new] = electrodes_.try_emplace(std::pair(recorded.cell, recorded.input));
    if (!is_new) return found->second;
    const bool is_first = recorded.input == "response";
    const std::size_t number = cells_.try_emplace(recorded.cell, cells_.size() + 1).first->second;
    const std::string ending = is_first ? "" : "_" + recorded.input;
    const std::string path = fmt::format("{}/electrode_{}{}", kEphys, number, ending);
    const h5::Object group = nwb::add_typed(file_, path, "IntracellularElectrode");
    group.add_dataset("description",
                      fmt::format("The electrode of the rig's {} channel", recorded.input));
    group.add_dataset("cell_id", (recorded.cell.empty() ? "cell 1" : recorded.cell) + ending);
    group.add_link("device", nwb::kDevice);
    return found->second = {path, group.reference()};
  }

  // As yet without its data.
  h5::Object add_group(const RecordedSeries& recorded) {
    h5::Object group =
        nwb::add_series(recorded.is_stimulus() ? presentation_ : acquisition_, recorded.series);
    if (recorded.input.empty()) return group;
    group.set("stimulus_description", recorded.stimulus);
    group.add_link("electrode", electrode_of(recorded).path);
    if (recorded.role == Role::kElectrode) group.add_dataset("gain", recorded.gain);
    return group;
  }

  // Equal lights could share one dataset by hard links, but PyNWB loses those when it copies a
  // file.
  static h5::Object add_data(const h5::Object& group, const RecordedSeries& recorded) {
    h5::Object data = group.add_samples("data", recorded.samples.length);
    nwb::set_unit(data, recorded.unit);
    data.write(recorded.samples);
    return data;
  }

  void add_to_sweep(std::int64_t number, const RecordedSeries& recorded) {
    const h5::Object group = add_group(recorded);
    add_data(group, recorded);
    if (!recorded.input.empty()) group.set("sweep_number", static_cast<std::uint32_t>(number));
    WrittenSweep& sweep = sweeps_[number];
    const h5::Stretch whole{0, static_cast<std::int32_t>(recorded.samples.length),
                            group.reference()};
    sweep.series.push_back(whole);
    if (recorded.role == Role::kElectrode)
      sweep.responses.emplace_back(electrode_of(recorded).reference, whole);
    // The lamp's comes after the level of its background.
    if (recorded.role == Role::kLight && !recorded.is_led) sweep.light = whole;
    if (recorded.role == Role::kCurrent) sweep.current = whole;
  }

  void add_to_part(const RecordedSeries& recorded, bool is_last) {
    const std::string& name = recorded.series.name;
    if (recorded.samples.first == 0) {
      unfinished_.emplace(name, add_data(add_group(recorded), recorded));
    } else {
      unfinished_.at(name).write(recorded.samples);
    }
    if (is_last) unfinished_.erase(name);
  }

  // The table of sweeps in the order of time, joined with that of the conditions.
  void write_trials() const {
    const ColumnTable& sweeps = tables().at(kSweepsTable.name);
    const ColumnTable& conditions = tables().at(kConditionsTable.name);
    const auto key = [](const ColumnTable& table, std::size_t row) {
      return std::pair(table.at("experiment").numbers[row], table.at("condition").numbers[row]);
    };
    std::map<std::pair<double, double>, std::size_t> row_of;
    for (std::size_t row = 0; row < conditions.rows(); ++row) row_of[key(conditions, row)] = row;
    std::vector<std::size_t> rows;
    std::vector<std::size_t> condition_rows;
    std::vector<h5::Stretch> series;
    std::vector<std::uint32_t> ends;
    for (const auto& [number, row] : rows_) {
      rows.push_back(row);
      condition_rows.push_back(row_of.at(key(sweeps, row)));
      if (const auto sweep = sweeps_.find(number); sweep != sweeps_.end())
        series.insert(series.end(), sweep->second.series.begin(), sweep->second.series.end());
      ends.push_back(static_cast<std::uint32_t>(series.size()));
    }
    nwb::Table trials(file_, "intervals/trials", "TimeIntervals",
                      "One row a sweep. Only those whose status is ok enter the results",
                      rows.size());
    trials.add("start_time", "In seconds", picked(sweeps.at("start_s"), rows).numbers);
    trials.add("stop_time", "In seconds", picked(sweeps.at("end_s"), rows).numbers);
    for (const char* name : {"sweep", "experiment", "condition", "repeat", "status", "cell"})
      trials.add(picked(sweeps.at(name), rows), fmt::format("The sweep's {}", name));
    for (const Column& column : std::span(conditions.columns).subspan(2)) {
      const bool unused = column.texts.empty() && std::ranges::all_of(column.numbers, [](double x) {
                            return std::isnan(x);
                          });
      if (unused || std::ranges::count(sweeps.columns, column.name, &Column::name) > 0) continue;
      trials.add(picked(column, condition_rows), "The stimulus's " + column.name);
    }
    trials.add(picked(sweeps.at("utc"), rows), "The time of day at the sweep's start");
    for (const Column& column : std::span(sweeps.columns).subspan(kSweepsTable.columns.size()))
      trials.add(picked(column, rows), "Where the axis stood, in degrees");
    if (!series.empty()) {
      const h5::Object column = trials.add("timeseries", "The sweep's series", series, kStretches);
      trials.add("timeseries_index", "Where each sweep's series end", ends, "VectorIndex")
          .set("target", column.reference());
    }
    trials.finish();
  }

  // The schema fixes the tables' descriptions.
  void write_pairs() const {
    std::vector<h5::Reference> electrodes;
    std::vector<h5::Stretch> stimuli;
    std::vector<h5::Stretch> responses;
    for (const auto& [number, sweep] : sweeps_) {
      // The current goes through the first electrode alone.
      std::optional<h5::Stretch> stimulus = sweep.current ? sweep.current : sweep.light;
      for (const auto& [electrode, response] : sweep.responses) {
        electrodes.push_back(electrode);
        responses.push_back(response);
        stimuli.push_back(stimulus.value_or(h5::Stretch{-1, -1, response.timeseries}));
        stimulus = sweep.light;
      }
    }
    if (responses.empty()) return;
    const nwb::Table pairs(
        file_, fmt::format("{}/intracellular_recordings", kEphys), "IntracellularRecordingsTable",
        "A table to group together a stimulus and response from a single electrode and a single "
        "simultaneous recording and for storing metadata about the intracellular recording.",
        responses.size());
    pairs.group().set("categories", std::vector<std::string>{"electrodes", "stimuli", "responses"});
    pairs.finish();
    const auto add = [&](const char* category, const char* type, const char* column,
                         const h5::Data& cells, const char* column_type) {
      nwb::Table table(pairs.group(), category, type,
                       fmt::format("Table for storing intracellular {} related metadata.", column),
                       responses.size());
      table.add(column, fmt::format("Each sweep's {}", column), cells, column_type);
      table.finish();
    };
    add("electrodes", "IntracellularElectrodesTable", "electrode", electrodes, "VectorData");
    add("stimuli", "IntracellularStimuliTable", "stimulus", stimuli, kStretches);
    add("responses", "IntracellularResponsesTable", "response", responses, kStretches);
  }

  const Draft& draft_;
  const h5::Object& file_;
  h5::Object acquisition_;
  h5::Object presentation_;
  h5::Object results_;
  std::size_t bytes_unsynced_ = 0;
  std::map<std::int64_t, std::size_t> rows_;  // of each sweep in its table
  // The background's own, while it works.
  std::map<std::string, std::size_t> cells_;                             // the number of each
  std::map<std::pair<std::string, std::string>, Electrode> electrodes_;  // by cell and input
  std::map<std::int64_t, WrittenSweep> sweeps_;                          // those that have samples
  std::map<std::string, h5::Object> unfinished_;  // the continuous recording's data
  Background background_;                         // last, so that it ends first
};

std::vector<std::string> fill(AnalysedSession& session, const Draft& draft, const h5::Object& file,
                              bool continuous) {
  NwbWriter writer(session, draft, file);
  std::vector<std::string> warnings = write_contents(
      session, writer,
      {.sweeps_side_by_side = false, .continuous = continuous, .piece_samples = h5::kChunkLength});
  writer.finish();
  return warnings;
}

}  // namespace

std::vector<std::string> export_nwb(AnalysedSession& session, const ExportRequest& request) {
  // What one batch of sweeps frees, the next needs again, so it is not given back in between.
  mallopt(M_TRIM_THRESHOLD, 2 << 20);
  mallopt(M_MMAP_THRESHOLD, 1 << 20);
  Drafts drafts(request.overwrite);
  const Draft& draft = drafts.add(request.out);
  std::vector<std::string> warnings;
  try {
    h5::Object file = h5::Object::create_file(draft.path());
    warnings = fill(session, draft, file, request.continuous);
    file.close();
  } catch (const h5::Error& error) {
    draft.fail(error.cause);
  }
  drafts.publish();
  if (std::optional<std::string> warning =
          archive_warning(archive_subject(session.summary().about), request.session))
    warnings.push_back(std::move(*warning));
  return warnings;
}

}  // namespace photorig

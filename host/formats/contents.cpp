#include "host/formats/contents.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>

#include "host/formats/fit_tables.h"
#include "host/formats/session_tables.h"
#include "host/formats/session_times.h"
#include "host/formats/text.h"
#include "host/methods/shared/scanning/sensitivity_curve.h"
#include "host/results/measures_table.h"
#include "protocols/errors.h"

namespace photorig {

const TableSpec kSweepsTable = {"sweeps",
                                {"experiment", "sweep", "condition", "repeat", "status", "start_s",
                                 "samples", "end_s", "cell", "utc"}};

namespace {

constexpr std::size_t kMostSweepsInBlock = 1000;
constexpr std::size_t kMostTracesInBlock = 7999;
// Of all its signals, which count as four at least.
constexpr std::size_t kMostValuesInBlock = 4'000'000;

// By condition: a sweep that shows its stimulus, and its average's sample at time 0.
using FirstSweeps = std::map<int, std::int64_t>;
using Onsets = std::map<int, std::int64_t>;

// Passes an analysis's rows on, and gathers those of the averages into traces.
class AverageGatherer final : public TableWriter {
 public:
  AverageGatherer(AnalysedSession& session, const AnalysisSetup& setup, ExportWriter& writer,
                  bool as_rows, FirstSweeps first_sweeps, std::string cell)
      : session_(session),
        setup_(setup),
        writer_(writer),
        as_rows_(as_rows),
        first_sweeps_(std::move(first_sweeps)),
        cell_(std::move(cell)) {}

  void write(const TableSpec& table, std::span<const TableCell> cells) override {
    if (&table == &kMeasuresTable) return write_with_cell(writer_, cell_, cells);
    if (&table != &kAveragesTable || as_rows_) writer_.write(table, cells);
    if (&table != &kAveragesTable) return;
    const auto condition = static_cast<int>(std::get<std::int64_t>(cells[kCondition].value));
    const auto channel = static_cast<std::size_t>(std::get<std::int64_t>(cells[kChannel].value));
    if (average_ == nullptr || condition != average_->condition || channel != channel_)
      begin(condition, channel, cells);
    average_->samples = std::max(average_->samples, ++rows_);
    for (std::size_t i = first_signal_; i < average_->signals.size(); ++i) {
      const double* value = std::get_if<double>(&cells[kMean + i - first_signal_].value);
      average_->signals[i].values.push_back(value != nullptr ? *value : NAN);
    }
  }

  void finish() {
    average_ = nullptr;
    for (; !averages_.empty(); averages_.erase(averages_.begin())) {
      Traces& average = averages_.begin()->second;
      for (TraceSignal& signal : average.signals) signal.values.resize(average.samples, NAN);
      if (const auto first = first_sweeps_.find(average.condition); first != first_sweeps_.end())
        tracer_.add_stimulus(session_.sweep(first->second), average);
      // The channels keep their numbers, as in the single sweeps.
      std::ranges::stable_partition(average.signals, std::not_fn(&TraceSignal::is_scatter));
      writer_.write_average(average);
    }
  }

  const Onsets& onsets() const { return onsets_; }

 private:
  enum Column : std::size_t { kCondition = 1, kChannel, kTime, kMean, kSd, kSem, kN };

  void begin(int condition, std::size_t channel, std::span<const TableCell> cells) {
    const Apparatus& apparatus = setup_.apparatus;
    const auto n = std::get<std::int64_t>(cells[kN].value);
    if (!averages_.contains(condition)) {
      // Further inputs come after all of the response's averages, which must wait for them.
      if (apparatus.channels.size() == kPairChannels) finish();
      Traces& average = averages_[condition] = tracer_.traces_of(
          condition, fmt::format("average_e{}_c{}", setup_.number, condition), cell_);
      average.n = n;
      average.onset = onsets_[condition] = apparatus.samples(apparatus.channel(channel).skew_s -
                                                             std::get<double>(cells[kTime].value));
    }
    average_ = &averages_[condition];
    channel_ = channel;
    rows_ = 0;
    first_signal_ = average_->signals.size();
    if (as_rows_) return;
    TraceSignal mean = signal_of(apparatus, channel);
    mean.n = n;
    average_->signals.push_back(mean);
    if (n < 2) return;  // a single sweep has no scatter
    for (const auto& [ending, words] : {std::pair("_sd", ", standard deviation"),
                                        std::pair("_sem", ", standard error of the mean")}) {
      TraceSignal& scatter = average_->signals.emplace_back(mean);
      scatter.name += ending;
      scatter.meaning += words;
      scatter.is_scatter = true;
    }
  }

  AnalysedSession& session_;
  const AnalysisSetup& setup_;
  ExportWriter& writer_;
  bool as_rows_;
  FirstSweeps first_sweeps_;
  std::string cell_;
  Tracer tracer_{setup_};
  std::map<int, Traces> averages_;
  Onsets onsets_;
  // Where the rows are going.
  Traces* average_ = nullptr;
  std::size_t channel_ = 0;
  std::size_t first_signal_ = 0;
  std::size_t rows_ = 0;
};

// One that is not whole has the samples up to the first that is missing.
Sweep with_samples(AnalysedSession& session, std::int64_t number) {
  Sweep sweep = session.sweep(number);
  if (sweep.codes.empty()) {
    sweep.codes = session.codes(sweep.first_sample, sweep.samples);
    sweep.samples = static_cast<std::int64_t>(sweep.codes.size() / sweep.channels);
  }
  return sweep;
}

// Sweeps go side by side only if they are alike in all this, so that none is cut or padded, and the
// plain mean of a block takes in none that was left out.
struct Likeness {
  std::string cell;
  int condition;
  bool left_out;
  std::string status;
  std::int64_t trigger;
  std::int64_t shortness;  // the longest come first
  std::vector<std::size_t> outputs;

  auto operator<=>(const Likeness&) const = default;
};

// Writes one experiment's sweeps as they come or, side by side, once all are known.
class SingleSweeps {
 public:
  SingleSweeps(AnalysedSession& session, const AnalysisSetup& setup, const CellTimes& cells,
               ExportWriter& writer, bool side_by_side)
      : session_(session),
        setup_(setup),
        cells_(cells),
        writer_(writer),
        side_by_side_(side_by_side) {}

  // With its samples.
  void add(const Sweep& sweep) {
    if (sweep.samples == 0) return;
    const Likeness like{cells_.at(sweep.first_sample),
                        sweep.condition,
                        !sweep.ok(),
                        sweep.status,
                        Tracer::trigger_of(sweep),
                        -sweep.samples,
                        tracer_.outputs_in(sweep)};
    if (side_by_side_) return groups_[like].push_back(sweep.number);
    Traces block = block_of(like, {&sweep.number, 1});
    fill(block, sweep);
    writer_.write_sweeps(block);
  }

  void finish(const Onsets& onsets) {
    for (const auto& [like, group] : groups_) {
      const std::size_t signals =
          std::max<std::size_t>(setup_.apparatus.channels.size() + 2 + like.outputs.size(), 4);
      const std::size_t most = std::clamp<std::size_t>(
          kMostValuesInBlock / signals / static_cast<std::size_t>(-like.shortness), 1,
          std::min(kMostSweepsInBlock, kMostTracesInBlock / signals));
      for (std::size_t first = 0; first < group.size(); first += most) {
        const auto members = std::span(group).subspan(first, std::min(most, group.size() - first));
        Traces block = block_of(like, members);
        block.onset = onset_of(like, onsets);
        for (const std::int64_t number : members) fill(block, with_samples(session_, number));
        writer_.write_sweeps(block);
      }
    }
  }

 private:
  // Sweeps share their average's time. A blank, or one that was cut short, has no trigger to go by.
  static std::int64_t onset_of(const Likeness& like, const Onsets& onsets) {
    if (onsets.contains(like.condition)) return onsets.at(like.condition);
    return like.trigger != 0 || onsets.empty() ? like.trigger : onsets.begin()->second;
  }

  Traces block_of(const Likeness& like, std::span<const std::int64_t> members) {
    std::string name = fmt::format("sweeps_e{}_c{}", setup_.number, like.condition);
    if (like.left_out) name += "_" + plain_name(like.status);
    if (const int count = ++blocks_named_[name]; count > 1) name += fmt::format("_{}", count);
    Traces block = tracer_.traces_of(like.condition, name, like.cell);
    block.status = like.status;
    block.samples = static_cast<std::size_t>(-like.shortness);
    block.onset = like.trigger;
    block.sweeps.assign(members.begin(), members.end());
    return block;
  }

  void fill(Traces& block, const Sweep& sweep) {
    block.starts_s.push_back(session_.time_s(sweep.first_sample));
    add_channels(setup_.apparatus, sweep.codes, block);
    if (!sweep.epochs.empty()) tracer_.add_stimulus(sweep, block);
  }

  AnalysedSession& session_;
  const AnalysisSetup& setup_;
  const CellTimes& cells_;
  ExportWriter& writer_;
  bool side_by_side_;
  Tracer tracer_{setup_};
  std::map<Likeness, std::vector<std::int64_t>> groups_;
  std::map<std::string, int> blocks_named_;
};

TableSpec sweeps_table(const Rig& rig) {
  TableSpec table = kSweepsTable;
  for (const AxisSpec& axis : rig.axes) table.columns.push_back(axis.name + "_deg");
  return table;
}

// The sweeps are read once for the analysis and the writer together, so that a writer with a thread
// of its own can work meanwhile.
std::vector<std::string> write_experiment(AnalysedSession& session, int experiment,
                                          const CellTimes& cells, ExportWriter& writer,
                                          const Contents& contents,
                                          std::span<const FitChoice> kept) {
  const AnalysisSetup setup = session.setup(experiment);
  const Timeline& timeline = session.timeline();
  SingleSweeps singles(session, setup, cells, writer, contents.sweeps_side_by_side);
  const TableSpec table = sweeps_table(setup.apparatus.rig);
  FirstSweeps first_sweeps;
  FirstSweeps first_clipped;  // which may count for a further input
  std::string cell;
  const std::unique_ptr<Analysis> analysis = session.analyse(experiment, [&](const Sweep& sweep) {
    cell = cells.at(sweep.first_sample);
    const std::string utc = utc_of(timeline, sweep.first_sample);
    std::vector<TableCell> row = {sweep.experiment,
                                  sweep.number,
                                  sweep.condition,
                                  sweep.repeat,
                                  sweep.status,
                                  timeline.time_s(sweep.first_sample),
                                  sweep.samples,
                                  end_s(timeline, sweep.first_sample, sweep.samples),
                                  cell,
                                  utc};
    for (const AxisSpec& axis : setup.apparatus.rig.axes)
      row.push_back(sweep.axes.contains(axis.name) ? sweep.axes.at(axis.name) : TableCell());
    writer.write(table, row);
    if (!sweep.codes.empty())
      (sweep.ok() ? first_sweeps : first_clipped).try_emplace(sweep.condition, sweep.number);
    if (!contents.single_sweeps) return;
    if (sweep.ok()) return singles.add(sweep);
    singles.add(with_samples(session, sweep.number));
  });
  first_sweeps.merge(first_clipped);
  AverageGatherer gatherer(session, setup, writer, contents.averages_as_rows,
                           std::move(first_sweeps), cell);
  analysis->write(gatherer, {});
  gatherer.finish();
  std::vector<std::string> warnings = analysis->take_warnings();
  std::ranges::move(write_response_fits(writer, session, setup, kept),
                    std::back_inserter(warnings));
  singles.finish(gatherer.onsets());
  return warnings;
}

}  // namespace

std::vector<std::string> write_contents(AnalysedSession& session, ExportWriter& writer,
                                        const Contents& contents) {
  const TableSpec sweeps = sweeps_table(session.apparatus(session.stream_at(0).rate_hz).rig);
  // Scripts count on these even where they are empty. Any other table is there if it has rows.
  for (const TableSpec* table :
       {&kConditionsTable, &kBodeTable, &kSpectralTable, &kSpectralReadingsTable, &sweeps,
        &kEventsTable, &kExperimentsTable, &kQualityTable, &kSensitivityTable}) {
    writer.begin_table(*table);
  }
  write_session_tables(session, writer);
  const CellTimes cells(session);
  const std::vector<FitChoice> kept = kept_fits(session.events());
  std::vector<std::string> warnings;
  for (const ExperimentSummary& each : session.summary().experiments) {
    for (const std::string& text :
         write_experiment(session, each.number, cells, writer, contents, kept))
      warnings.push_back(fmt::format("experiment {}: {}", each.number, text));
  }
  if (contents.continuous) {
    for_each_piece(session, writer, contents.piece_samples,
                   [&](const ContinuousPiece& piece) { writer.write_continuous(piece); });
  }
  std::ranges::move(write_further_fits(writer, session, kept), std::back_inserter(warnings));
  return warnings;
}

}  // namespace photorig

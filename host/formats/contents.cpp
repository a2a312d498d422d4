#include "host/formats/contents.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "host/formats/session_tables.h"
#include "host/formats/session_times.h"
#include "host/formats/text.h"
#include "host/methods/shared/scanning/sensitivity_curve.h"
#include "protocols/errors.h"

namespace photorig {

const TableSpec kSweepsTable = {"sweeps",
                                {"experiment", "sweep", "condition", "repeat", "status", "start_s",
                                 "samples", "end_s", "cell", "utc"}};

namespace {

constexpr std::size_t kMostSweepsInBlock = 1000;
constexpr std::size_t kMostSamplesInBlock = 1'000'000;

const TableSpec kFitsTable = {
    "fits", {"experiment", "fit", "name", "value", "se", "ci95_low", "ci95_high", "text"}};

// Passes an analysis's rows on, and gathers those of the averages into traces.
class AverageGatherer final : public TableWriter {
 public:
  AverageGatherer(AnalysedSession& session, const AnalysisSetup& setup, ExportWriter& writer,
                  bool as_rows, std::map<int, std::int64_t> first_sweeps, std::string cell)
      : session_(session),
        setup_(setup),
        writer_(writer),
        as_rows_(as_rows),
        first_sweeps_(std::move(first_sweeps)),
        cell_(std::move(cell)) {}

  void write(const TableSpec& table, std::span<const TableCell> cells) override {
    if (&table != &kAveragesTable || as_rows_) writer_.write(table, cells);
    if (&table != &kAveragesTable) return;
    const auto condition = static_cast<int>(std::get<std::int64_t>(cells[kCondition].value));
    const auto channel = static_cast<std::size_t>(std::get<std::int64_t>(cells[kChannel].value));
    if (!average_ || condition != average_->condition) begin(condition, cells);
    // A single sweep has no scatter.
    const std::size_t statistics = average_->n > 1 ? kStatistics.size() : 1;
    if (average_->signals.size() == channel * statistics) add_signals(channel, statistics);
    for (std::size_t i = 0; i < statistics; ++i) {
      const double* value = std::get_if<double>(&cells[kMean + i].value);
      average_->signals[channel * statistics + i].values.push_back(value != nullptr ? *value : NAN);
    }
  }

  void finish() {
    if (!average_) return;
    average_->samples = average_->signals.front().values.size();
    tracer_.add_stimulus(session_.sweep(first_sweeps_.at(average_->condition)), *average_);
    // The channels keep their numbers, as in the single sweeps.
    std::ranges::stable_partition(average_->signals, [](const TraceSignal& signal) {
      return signal.name.find('_') == signal.name.npos;
    });
    writer_.write_average(*average_);
    average_.reset();
  }

 private:
  enum Column : std::size_t { kCondition = 1, kChannel, kTime, kMean, kSd, kSem, kN };
  static constexpr std::array kStatistics = {"", "_sd", "_sem"};

  void begin(int condition, std::span<const TableCell> cells) {
    finish();
    average_ = tracer_.traces_of(condition,
                                 fmt::format("average_e{}_c{}", setup_.number, condition), cell_);
    average_->n = std::get<std::int64_t>(cells[kN].value);
    average_->onset = setup_.apparatus.samples(setup_.apparatus.channel(kResponseChannel).skew_s -
                                               std::get<double>(cells[kTime].value));
  }

  void add_signals(std::size_t channel, std::size_t statistics) {
    const ChannelScale scale = setup_.apparatus.channel(channel);
    for (const char* ending : std::span(kStatistics).first(statistics))
      average_->signal(scale.name + ending, scale.unit, scale.skew_s);
  }

  AnalysedSession& session_;
  const AnalysisSetup& setup_;
  ExportWriter& writer_;
  bool as_rows_;
  std::map<int, std::int64_t> first_sweeps_;  // that is ok, by condition
  std::string cell_;
  Tracer tracer_{setup_};
  std::optional<Traces> average_;
};

// One that is not whole has the samples up to the first that is missing.
Sweep with_samples(AnalysedSession& session, std::int64_t number) {
  Sweep sweep = session.sweep(number);
  if (!sweep.whole()) {
    sweep.codes = session.codes(sweep.first_sample, sweep.samples);
    sweep.samples = static_cast<std::int64_t>(sweep.codes.size() / kPairChannels);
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
  std::int64_t onset;
  std::int64_t shortness;  // the longest come first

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
    const Likeness like{cells_.at(sweep.first_sample), sweep.condition, !sweep.ok(), sweep.status,
                        tracer_.onset(sweep),          -sweep.samples};
    if (side_by_side_) return groups_[like].push_back(sweep.number);
    Traces block = block_of(like, {&sweep.number, 1});
    fill(block, sweep);
    writer_.write_sweeps(block);
  }

  void finish() {
    for (const auto& [like, group] : groups_) {
      const std::size_t most = std::clamp<std::size_t>(
          kMostSamplesInBlock / static_cast<std::size_t>(-like.shortness), 1, kMostSweepsInBlock);
      for (std::size_t first = 0; first < group.size(); first += most) {
        const auto members = std::span(group).subspan(first, std::min(most, group.size() - first));
        Traces block = block_of(like, members);
        for (const std::int64_t number : members) fill(block, with_samples(session_, number));
        writer_.write_sweeps(block);
      }
    }
  }

 private:
  Traces block_of(const Likeness& like, std::span<const std::int64_t> members) {
    std::string name = fmt::format("sweeps_e{}_c{}", setup_.number, like.condition);
    if (like.left_out) name += "_" + plain_name(like.status);
    if (const int count = ++blocks_named_[name]; count > 1) name += fmt::format("_{}", count);
    Traces block = tracer_.traces_of(like.condition, name, like.cell);
    block.status = like.status;
    block.samples = static_cast<std::size_t>(-like.shortness);
    block.onset = like.onset;
    block.sweeps.assign(members.begin(), members.end());
    return block;
  }

  void fill(Traces& block, const Sweep& sweep) {
    block.starts_s.push_back(session_.time_s(sweep.first_sample));
    add_channels(setup_.apparatus, sweep.codes, block);
    if (sweep.whole()) tracer_.add_stimulus(sweep, block);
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

void write_fits(ExportWriter& writer, AnalysedSession& session, const AnalysisSetup& setup,
                std::vector<std::string>& warnings) {
  for (const std::string& kind : fits_of(setup.experiment.settings)) {
    FitResult result;
    try {
      result = fit_kind(kind).from_session(session, {setup.number}, {});
    } catch (const InputError& error) {
      result.warnings.emplace_back(error.what());
    }
    write_fit(writer, setup.number, kind, result, fmt::format("fit_{}_", setup.number));
    for (const std::string& text : result.warnings)
      warnings.push_back(fmt::format("fit {}: {}", kind, text));
  }
}

// The sweeps are read once for the analysis and the writer together, so that a writer with a thread
// of its own can work meanwhile.
std::vector<std::string> write_experiment(AnalysedSession& session, int experiment,
                                          const CellTimes& cells, ExportWriter& writer,
                                          const Contents& contents) {
  const AnalysisSetup setup = session.setup(experiment);
  const Timeline& timeline = session.timeline();
  SingleSweeps singles(session, setup, cells, writer, contents.sweeps_side_by_side);
  std::map<int, std::int64_t> first_sweeps;
  std::string cell;
  const std::unique_ptr<Analysis> analysis = session.analyse(experiment, [&](const Sweep& sweep) {
    cell = cells.at(sweep.first_sample);
    writer.row(kSweepsTable, {sweep.experiment, sweep.number, sweep.condition, sweep.repeat,
                              sweep.status, timeline.time_s(sweep.first_sample), sweep.samples,
                              end_s(timeline, sweep.first_sample, sweep.samples), cell,
                              utc_of(timeline, sweep.first_sample)});
    if (sweep.ok()) first_sweeps.try_emplace(sweep.condition, sweep.number);
    if (!contents.single_sweeps) return;
    if (sweep.ok()) return singles.add(sweep);
    singles.add(with_samples(session, sweep.number));
  });
  AverageGatherer gatherer(session, setup, writer, contents.averages_as_rows,
                           std::move(first_sweeps), cell);
  analysis->write(gatherer, {});
  gatherer.finish();
  std::vector<std::string> warnings = analysis->take_warnings();
  write_fits(writer, session, setup, warnings);
  singles.finish();
  return warnings;
}

}  // namespace

std::vector<std::string> write_contents(AnalysedSession& session, ExportWriter& writer,
                                        const Contents& contents) {
  for (const TableSpec* table :
       {&kConditionsTable, &kBodeTable, &kSpectralTable, &kSpectralReadingsTable, &kSweepsTable,
        &kEventsTable, &kExperimentsTable, &kQualityTable, &kSensitivityTable}) {
    writer.begin_table(*table);
  }
  write_session_tables(session, writer);
  const CellTimes cells(session);
  std::vector<std::string> warnings;
  for (const ExperimentSummary& each : session.summary().experiments) {
    for (const std::string& text : write_experiment(session, each.number, cells, writer, contents))
      warnings.push_back(fmt::format("experiment {}: {}", each.number, text));
  }
  if (contents.continuous) {
    for_each_piece(session, writer, contents.piece_samples,
                   [&](const ContinuousPiece& piece) { writer.write_continuous(piece); });
  }
  return warnings;
}

void write_fit(ExportWriter& writer, TableCell experiment, const std::string& kind,
               const FitResult& result, const std::string& prefix) {
  for (const Estimate& each : result.estimates) {
    const std::optional<double> half = each.half_interval();
    writer.row(kFitsTable, {experiment,
                            kind,
                            each.key(),
                            each.value,
                            each.se,
                            half ? TableCell(each.value - *half) : TableCell(),
                            half ? TableCell(each.value + *half) : TableCell(),
                            {}});
  }
  for (const auto& [name, text] : result.labels)
    writer.row(kFitsTable, {experiment, kind, name, {}, {}, {}, {}, text});
  for (const std::string& text : result.warnings)
    writer.row(kFitsTable, {experiment, kind, "warning", {}, {}, {}, {}, text});
  for (const FitTable& table : result.tables) {
    const TableSpec spec = {fmt::format("{}{}_{}", prefix, kind, table.name), table.columns};
    writer.begin_table(spec);
    for (const std::vector<double>& row : table.rows)
      writer.write(spec, std::vector<TableCell>(row.begin(), row.end()));
  }
}

}  // namespace photorig

// A method's analysis knows one electrode. Where the rig has more, each gets one of its own.
#include <fmt/format.h>

#include <map>
#include <mutex>

#include "host/methods/analysis.h"
#include "host/results/measures_table.h"

namespace photorig {
namespace {

// Writers know a table by its address, and may keep that.
const TableSpec& table_of_input(const TableSpec& table, const std::string& input) {
  static std::mutex mutex;
  static std::map<std::string, TableSpec> tables;
  const std::string name = table.name + "_" + input;
  const std::lock_guard lock(mutex);
  const auto [found, is_new] = tables.try_emplace(name, table);
  if (is_new) found->second.name = name;
  return found->second;
}

// A further input's averages and measures stand beside the response's, under its channel. Its other
// results get tables of their own, so that no reader of the usual ones takes them for the
// response's.
class InputRows final : public TableWriter {
 public:
  InputRows(TableWriter& writer, std::size_t channel, const std::string& name)
      : writer_(writer), channel_(static_cast<std::int64_t>(channel)), name_(name) {}

  void write(const TableSpec& table, std::span<const TableCell> cells) override {
    constexpr std::size_t kChannelColumn = 2;
    if (&table != &kAveragesTable && &table != &kMeasuresTable)
      return writer_.write(table_of_input(table, name_), cells);
    if (get<std::int64_t>(cells[kChannelColumn].value) != std::int64_t{kResponseChannel}) return;
    row_.assign(cells.begin(), cells.end());
    row_[kChannelColumn] = channel_;
    writer_.write(table, row_);
  }

 private:
  TableWriter& writer_;
  std::int64_t channel_;
  const std::string& name_;
  std::vector<TableCell> row_;
};

std::unique_ptr<Analysis> analysis_of(AnalysisSetup setup, std::size_t channel) {
  setup.apparatus = setup.apparatus.seen_from(channel);
  const auto make = setup.experiment.method->analysis;
  return make(std::move(setup));
}

}  // namespace

class EveryInput final : public Analysis {
 public:
  explicit EveryInput(AnalysisSetup its_setup)
      : Analysis(std::move(its_setup)), first_(analysis_of(setup(), kResponseChannel)) {
    for (std::size_t i = kPairChannels; i < setup().apparatus.channels.size(); ++i) {
      further_.push_back({i, setup().apparatus.channel(i).name, analysis_of(setup(), i)});
    }
    // Before the first sweep they all have the same to say.
    for (const Input& input : further_) input.analysis->take_early_warnings();
    pass_on(&Analysis::take_early_warnings);
  }

  // The plan follows the first electrode alone.
  Outcome add(const Sweep& sweep) override {
    for (const Input& input : further_) {
      const Sweep own = judged_from(sweep, input.channel, input.analysis->setup());
      if (sweep.ok() && !own.ok()) {
        warn(of(input, "it is clipped in some sweeps, which are left out of its results"));
      }
      input.analysis->add(own);
    }
    latest_ = seen_from(sweep, kResponseChannel);
    const Outcome outcome = first_->add_in_haste(latest_);
    do_at_leisure([this] {
      first_->catch_up();
      latest_ = {};
      pass_on(&Analysis::take_early_warnings);
    });
    return outcome;
  }

  std::vector<std::string> take_warnings() override {
    pass_on(&Analysis::take_warnings);
    return take_early_warnings();
  }

  void leave(CellFacts& facts) const override {
    first_->leave(facts);
    for (const Input& input : further_) input.analysis->leave(facts);
  }

 private:
  struct Input {
    std::size_t channel;
    std::string name;
    std::unique_ptr<Analysis> analysis;
  };

  static std::string of(const Input& input, std::string_view text) {
    return fmt::format("input {}: {}", input.name, text);
  }

  void pass_on(std::vector<std::string> (Analysis::*take)()) {
    for (std::string& text : (*first_.*take)()) warn(std::move(text));
    for (const Input& input : further_) {
      for (const std::string& text : (*input.analysis.*take)()) warn(of(input, text));
    }
  }

  void write_results(TableWriter& writer, const Detail& detail) const override {
    first_->write_results(writer, detail);
    for (const Input& input : further_) {
      InputRows rows(writer, input.channel, input.name);
      input.analysis->write_results(rows, detail);
    }
  }

  std::vector<Finding> run_checks() const override {
    std::vector<Finding> all = first_->findings();
    for (const Input& input : further_) {
      for (Finding& finding : input.analysis->findings()) {
        finding.text = of(input, finding.text);
        all.push_back(std::move(finding));
      }
    }
    return all;
  }

  std::unique_ptr<Analysis> first_;
  std::vector<Input> further_;
  Sweep latest_;  // the first electrode's, until its analysis has caught up
};

Sweep judged_from(const Sweep& sweep, std::size_t channel, const AnalysisSetup& pair) {
  Sweep own = seen_from(sweep, channel);
  // A session gives the samples of no other sweeps.
  const bool is_open = sweep.ok() || sweep.status == sweep_status::kClipped;
  if (channel == kResponseChannel || !is_open || own.codes.empty()) return own;
  own.status = inspect_sweep(own, pair.apparatus);
  return own;
}

std::unique_ptr<Analysis> make_analysis(AnalysisSetup setup) {
  if (setup.apparatus.channels.size() > kPairChannels)
    return std::make_unique<EveryInput>(std::move(setup));
  return analysis_of(std::move(setup), kResponseChannel);
}

}  // namespace photorig

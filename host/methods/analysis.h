// The results of one experiment, built up sweep by sweep. The daemon feeds it as the sweeps arrive,
// and `export` feeds it the same sweeps from the session.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "host/methods/method.h"
#include "host/numerics/moments.h"
#include "host/quality/finding.h"
#include "host/recording/stored_experiment.h"
#include "host/recording/sweep.h"
#include "host/results/table.h"

namespace photorig {

struct AnalysisSetup {
  int number = 0;  // in the session, from 1
  Experiment experiment;
  Apparatus apparatus;
  std::vector<Condition> conditions;
  // If any, a scan is read at these in place of the criteria that it was run with.
  std::vector<double> criteria;
  // No result is corrected for hum, drift and the like. The checks are made all the same.
  bool raw = false;
  // From the experiments that were played on this cell before it.
  CellFacts known;

  StoredExperiment stored() const {
    return {number,
            experiment.method->protocol,
            experiment.source,
            experiment.settings.resolved(),
            apparatus.rate_hz,
            conditions};
  }
  // None unless the rig's light is calibrated.
  std::optional<double> photons_per_cm2_s(std::optional<double> level) const {
    const std::optional<double>& full = apparatus.rig.light.photons_per_cm2_s;
    return level && full ? std::optional(*level * *full) : std::nullopt;
  }
  const Condition& condition(int condition_number) const {
    return conditions.at(static_cast<std::size_t>(condition_number - 1));
  }
};

// How much of the results to write.
struct Detail {
  // Only the average and the readings that the last sweep changed.
  bool latest_only = false;
  // For display: the response channel alone, and at most this many of its samples.
  std::optional<std::size_t> max_points;
};

class Analysis {
 public:
  explicit Analysis(AnalysisSetup setup) : setup_(std::move(setup)) {}
  virtual ~Analysis() = default;

  // Takes every sweep, whatever its status.
  virtual Outcome add(const Sweep& sweep) = 0;
  // The same in two steps, between which the running result can be written and sent.
  Outcome add_in_haste(const Sweep& sweep);
  void catch_up();
  void write(TableWriter& writer, const Detail& detail) const;
  // The rows of quality.csv, from all sweeps so far.
  std::vector<Finding> findings() const;
  // What the user has yet to hear, once the last sweep is in. It has the findings that warn.
  virtual std::vector<std::string> take_warnings();
  // What cannot wait for that: before the first sweep, and after each.
  std::vector<std::string> take_early_warnings() { return std::exchange(warnings_, {}); }
  // Adds what the sweeps so far have shown of the cell.
  virtual void leave(CellFacts& /*facts*/) const {}

  const AnalysisSetup& setup() const { return setup_; }

 protected:
  friend class EveryInput;

  // For the last act of add(), if the running result can do without it.
  void do_at_leisure(std::function<void()> work);
  virtual void write_results(TableWriter& writer, const Detail& detail) const = 0;
  virtual std::vector<Finding> run_checks() const { return {}; }
  // Says each thing once.
  void warn(std::string text);
  // Says a finding early, if it warns. Each check speaks once of a condition.
  void announce(const Finding& finding);

 private:
  AnalysisSetup setup_;
  std::vector<std::string> warnings_;
  std::function<void()> put_off_;
  bool in_haste_ = false;
  std::vector<std::string> said_;
  std::vector<std::pair<std::string_view, std::optional<int>>> announced_;
};

extern const TableSpec kQualityTable;

// One electrode's part of a sweep, with the status that this electrode earns. `pair` is its setup.
Sweep judged_from(const Sweep& sweep, std::size_t channel, const AnalysisSetup& pair);

// Of the response and, each by itself, of every further input.
std::unique_ptr<Analysis> make_analysis(AnalysisSetup setup);

}  // namespace photorig

// What is left of the response to each later flash of a pair or train:
//   (pair - first flash alone) / probe alone,  at the probe's peak.
#pragma once

#include <array>
#include <map>
#include <span>
#include <vector>

#include "host/methods/analysis.h"

namespace photorig {

extern const TableSpec kRecoveryTable;

struct RecoveryRow {
  int condition = 0;
  int pulse = 2;
  std::int64_t n = 0;
  std::optional<double> value;
  std::optional<double> se;
  std::optional<double> probe_alone;  // in the response's unit
  std::optional<double> read_at_ms;
  std::string_view status = "ok";
  std::string_view text;  // why there is no value, or no error
};

class RecoveryCurves {
 public:
  // `response` is a whole sweep, in the response's unit.
  void add(int number, std::int64_t repeat, std::span<const double> response);

  // What the checks have found in a condition's average.
  struct Intrusions {
    std::span<const double> hum;  // may be empty
    double drift_per_s = 0;
  };
  // For the pairs or trains at one mean level that have been played, with their flashes alone.
  std::vector<RecoveryRow> rows(const AnalysisSetup& setup, double mean_level,
                                const std::map<int, Intrusions>& intrusions) const;

  // Errors come from leaving out one group of repeats at a time.
  static constexpr std::size_t kGroups = 16;

 private:
  class Reader;

  // Of the samples up to each one, so that any stretch's mean costs a subtraction.
  struct RunningSums {
    std::vector<double> sums;
    double sweeps = 0;
  };
  std::map<int, std::array<RunningSums, kGroups>> conditions_;
};

void write_recovery(TableWriter& writer, const AnalysisSetup& setup, const RecoveryRow& row);

}  // namespace photorig

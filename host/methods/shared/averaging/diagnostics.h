// Measures of how far a cell is from linear and steady, as rows of diagnostics.csv.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "host/methods/analysis.h"

namespace photorig {

extern const TableSpec kDiagnosticsTable;

struct Diagnostic {
  std::string_view measure;
  double value = 0;
  std::optional<double> se;
  std::string unit;  // empty for a share
  // If not the condition's own.
  std::optional<double> frequency_hz;
};

void write_diagnostic(TableWriter& writer, const AnalysisSetup& setup, int number,
                      const Diagnostic& diagnostic);

// A straight line through values against time.
class Trend {
 public:
  void add(double time_s, double value);

  std::int64_t n() const { return values_.n; }
  double mean() const { return values_.mean; }
  // Per second. 0 until there are three values.
  double slope() const { return times_.n < 3 ? 0 : products_ / times_.squares; }
  std::optional<double> slope_se() const;
  // The slope, if chance would hardly give it.
  std::optional<double> plain_slope() const;
  // Whether the change from first to last value is beyond doubt, and larger than `size`.
  bool changes_by(double size) const;

 private:
  Moments times_;
  Moments values_;
  double products_ = 0;
  double first_s_ = 0;
  double last_s_ = 0;
};

// How one condition's baseline and response size have moved through its sweeps.
struct Drift {
  Trend baseline;
  Trend size;

  void write(TableWriter& writer, const AnalysisSetup& setup, int condition) const;
};

// Whether `n` sweeps with this relative standard error meet the experiment's `precision`. Fewer
// than ten never do: their scatter is too poorly known to stop by.
bool meets_precision(const AnalysisSetup& setup, std::int64_t n, std::optional<double> relative_se);

// Whether the response departs from the mean of its neighbours 2 ms to either side by more than the
// experiment's spike_threshold. The stimulus's edges are passed over, for the sake of their
// artefact.
bool has_spike(const Sweep& sweep, const AnalysisSetup& setup);

}  // namespace photorig

// The running average of each condition and channel, and its rows in averages.csv.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <vector>

#include "host/methods/analysis.h"
#include "host/methods/shared/measures/averaged_response.h"

namespace photorig {

// For the response of one condition, in converter codes. Empty vectors change nothing.
struct AverageCorrection {
  std::vector<double> shift;
  std::vector<double> added_se;
  // What changed steadily from sweep to sweep is no part of the scatter.
  bool steady_change = false;
  // The part of added_se, as a share of the response, that allows for changes of its size which
  // were not seen. Measures describe the sweeps as they were, and leave it out.
  double allowance = 0;
};

class ConditionAverages {
 public:
  // Cycles are not measured, which spares the memory for their errors.
  enum class Of : std::uint8_t { kSweeps, kCycles };
  ConditionAverages() = default;
  explicit ConditionAverages(Of kind) : kind_(kind) {}

  // `onset` is the sample of `codes` at which time is 0.
  void add(int condition, std::span<const std::uint16_t> codes, std::int64_t onset);
  // With `response` in place of the first channel's codes.
  void add(int condition, std::span<const std::uint16_t> codes, std::int64_t onset,
           std::span<const double> response, double time_s);
  // None before the condition's first sweep.
  const SweepAverage* response(int condition) const;
  // The response's standard error in converter codes, as the rms over the sweep.
  double typical_sem(int condition) const;
  // A condition that has a blank is written less the blank's departure from its baseline.
  // Responses to flashes also get their rows in the table `measures`.
  void write(TableWriter& writer, const Detail& detail, const AnalysisSetup& setup,
             const std::function<AverageCorrection(int condition)>& correct = {}) const;

 private:
  struct Average {
    std::array<SweepAverage, kPairChannels> channels;
    std::int64_t onset = 0;
    Moments times_s;
    std::vector<double> products;  // of the deviations of time and response
    SweepGroups groups;

    Moments corrected(std::size_t sample, const AverageCorrection& correction) const;
    // In the response's unit, without a correction of its mean.
    AveragedResponse response(const Apparatus& apparatus, bool steady_change) const;
  };

  void write_response(TableWriter& writer, const Detail& detail, const AnalysisSetup& setup,
                      int condition, const std::function<AverageCorrection(int)>& correct) const;

  Of kind_ = Of::kSweeps;
  std::map<int, Average> averages_;
  int latest_ = 0;
};

}  // namespace photorig

// The running average of each condition and channel, and its rows in averages.csv.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <vector>

#include "host/methods/analysis.h"

namespace photorig {

// For the response of one condition, in converter codes. Empty vectors change nothing.
struct AverageCorrection {
  std::vector<double> shift;
  std::vector<double> added_se;
  // What changed steadily from sweep to sweep is no part of the scatter.
  bool steady_change = false;
};

class ConditionAverages {
 public:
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
  void write(TableWriter& writer, const Detail& detail, const AnalysisSetup& setup,
             const std::function<AverageCorrection(int condition)>& correct = {}) const;

 private:
  struct Average {
    std::array<SweepAverage, kPairChannels> channels;
    std::int64_t onset = 0;
    Moments times_s;
    std::vector<double> products;  // of the deviations of time and response

    Moments corrected(std::size_t sample, const AverageCorrection& correction) const;
  };

  void write_response(TableWriter& writer, const Detail& detail, const AnalysisSetup& setup,
                      int condition, const std::function<AverageCorrection(int)>& correct) const;

  std::map<int, Average> averages_;
  int latest_ = 0;
};

}  // namespace photorig

// The average of a waveform's repeats. A waveform can be long, and be recorded on many inputs. So
// this keeps single precision, which resolves a hundredth of a code, and no scatter until there is
// one.
#pragma once

#include <span>
#include <vector>

#include "host/methods/analysis.h"

namespace photorig {

class LongAverage {
 public:
  // `response` stands for the sweep's first channel, in converter codes.
  void add(const Sweep& sweep, std::span<const double> response, const AnalysisSetup& setup);
  // In codes. Empty before the first sweep.
  std::span<const float> mean_response() const { return response_.means; }
  // As the rows of condition 1.
  void write(TableWriter& writer, const Detail& detail, const AnalysisSetup& setup) const;

 private:
  struct Channel {
    template <class CodeAt>
    void add(std::size_t samples, const CodeAt& code_at);
    void write(TableWriter& writer, const Detail& detail, const AnalysisSetup& setup,
               std::size_t channel) const;

    std::int64_t n = 0;
    std::vector<float> means;
    std::vector<float> squares;
  };

  Channel response_;
  Channel monitor_;
};

}  // namespace photorig

// What a fit expects of a table or a recording from elsewhere.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace photorig {

struct FitLayout {
  enum class Holds : std::uint8_t { kNamedColumns, kSweeps, kSpectrum };
  enum class Takes : std::uint8_t { kNoRecording, kEachSweep, kTheirMean };

  Holds table = Holds::kNamedColumns;
  Takes recording = Takes::kNoRecording;
  // The documented orders of columns, for a table without a header. Their lengths differ.
  std::vector<std::vector<std::string>> usual_headers;
  bool has_times = false;  // which are brought to seconds
  // To nA or mV. Otherwise the fit answers in the table's own unit, whichever it is.
  bool converts_response = false;
};

}  // namespace photorig

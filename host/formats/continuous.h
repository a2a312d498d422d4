// The whole recording, with all that lies between the sweeps.
#pragma once

#include <functional>
#include <string>

#include "host/formats/traces.h"
#include "host/methods/analysed_session.h"

namespace photorig {

// Samples of one cell at one rate, with none missing and no break among them.
struct ContinuousPart {
  int number = 0;  // from 1
  SampleIndex first_sample = 0;
  std::int64_t samples = 0;
  double rate_hz = 0;
  double start_s = 0;  // in the session
  std::string cell;
  std::string follows;            // why it is a part of its own
  std::int64_t lost_samples = 0;  // just before it

  std::string name() const { return "continuous_" + std::to_string(number); }
};

// Some of a part's samples, on the session's clock.
struct ContinuousPiece {
  const ContinuousPart& part;
  std::size_t first = 0;  // in the part
  Traces traces;          // "continuous_1", then "continuous_1_2" and so on

  bool is_last() const { return static_cast<std::int64_t>(first + traces.samples) == part.samples; }
};

// Gives each part its row in the table `continuous`, and then visits it in pieces of `length`.
void for_each_piece(AnalysedSession& session, TableWriter& writer, std::size_t length,
                    const std::function<void(const ContinuousPiece&)>& visit);

}  // namespace photorig

// When each sample of a session was taken.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "host/session/format.h"

namespace photorig {

// A time without a connection to the board. Samples are numbered on through it.
struct Break {
  SampleIndex sample = 0;  // the first after it
  double duration_s = 0;
};

class Timeline {
 public:
  // A row of the table `streams`.
  struct Stream {
    SampleIndex first = 0;
    double rate_hz = 0;
    std::optional<UtcTime> began;
  };

  Timeline() = default;
  // `streams` are in order. Of the events, `fault` and `reconnected` count.
  Timeline(std::vector<Stream> streams, std::span<const Event> events);

  const std::vector<Stream>& streams() const { return streams_; }
  const std::vector<Break>& breaks() const { return breaks_; }
  // Seconds of recording before a sample.
  double recorded_s(SampleIndex sample) const;
  // Seconds from the session's first sample to this one, with the breaks.
  double time_s(SampleIndex sample) const;
  // The difference between those two.
  double breaks_s(SampleIndex sample) const;
  // By the board's clock, from the time of day at which the recording began.
  std::optional<UtcTime> utc(SampleIndex sample) const;

 private:
  std::vector<Stream> streams_;
  std::vector<Break> breaks_;
};

}  // namespace photorig

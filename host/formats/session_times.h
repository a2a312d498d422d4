// When things were, and on which cell, as every export gives it. Times count through the breaks.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "host/methods/analysed_session.h"

namespace photorig {

// Of samples with no break among them. One that follows them is no part of them.
double end_s(const Timeline& timeline, SampleIndex first, std::int64_t samples);
// Empty if the session does not tell.
std::string utc_of(const Timeline& timeline, SampleIndex sample);

struct TimedEvent {
  Event event;
  double time_s = 0;
};

std::vector<TimedEvent> timed_events(AnalysedSession& session);

// Which cell was on the electrode when.
class CellTimes {
 public:
  explicit CellTimes(AnalysedSession& session);
  // One of the session's `cells`.
  const std::string& at(SampleIndex sample) const {
    return std::prev(names_.upper_bound(sample))->second;
  }
  // Where the next cell begins, if one does.
  std::optional<SampleIndex> change_after(SampleIndex sample) const;

 private:
  std::map<SampleIndex, std::string> names_;  // by the first sample of each
};

}  // namespace photorig

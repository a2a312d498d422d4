#include "host/formats/session_times.h"

#include <algorithm>

namespace photorig {

double end_s(const Timeline& timeline, SampleIndex first, std::int64_t samples) {
  const double breaks_s = timeline.time_s(first) - timeline.recorded_s(first);
  return timeline.recorded_s(first + samples) + breaks_s;
}

std::string utc_of(const Timeline& timeline, SampleIndex sample) {
  const std::optional<UtcTime> time = timeline.utc(sample);
  return time ? utc_text(*time) : std::string();
}

// All the events of a break bear one sample, whose time is the break's end. So they are placed by
// the host's clock, back from the reconnection.
std::vector<TimedEvent> timed_events(AnalysedSession& session) {
  std::vector<TimedEvent> events;
  std::map<SampleIndex, std::optional<UtcTime>> reconnections;  // by the first sample after each
  const std::vector<Break>& breaks = session.timeline().breaks();
  for (const Event& event : session.events()) {
    events.push_back({event, session.time_s(event.sample)});
    const auto after = std::ranges::upper_bound(breaks, event.sample, {}, &Break::sample);
    if (event.kind == "reconnected" && after != breaks.begin())
      reconnections[std::prev(after)->sample] = parse_utc(event.utc);
  }
  for (TimedEvent& each : events) {
    const auto its_break = std::ranges::find(breaks, each.event.sample, &Break::sample);
    if (its_break == breaks.end()) continue;
    const std::optional<UtcTime> end = reconnections[its_break->sample];
    const std::optional<UtcTime> time = parse_utc(each.event.utc);
    if (!end || !time) continue;
    each.time_s -=
        std::clamp(std::chrono::duration<double>(*end - *time).count(), 0.0, its_break->duration_s);
  }
  return events;
}

CellTimes::CellTimes(AnalysedSession& session) {
  const std::vector<std::string>& names = session.summary().cells;
  std::size_t cell = 0;
  names_[0] = names.at(cell);
  for (const Event& event : session.events()) {
    if (event.kind == "new_cell") names_[event.sample] = names.at(++cell);
  }
}

std::optional<SampleIndex> CellTimes::change_after(SampleIndex sample) const {
  const auto next = names_.upper_bound(sample);
  return next == names_.end() ? std::nullopt : std::optional(next->first);
}

}  // namespace photorig

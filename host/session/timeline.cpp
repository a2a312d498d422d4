#include "host/session/timeline.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace photorig {
namespace {

// Longer than any session, and short enough for every sum of times.
constexpr double kLongestS = 1e9;

double seconds_between(const std::string& from_utc, const std::string& to_utc) {
  const std::optional<UtcTime> from = parse_utc(from_utc);
  const std::optional<UtcTime> to = parse_utc(to_utc);
  return from && to ? std::chrono::duration<double>(*to - *from).count() : 0;
}

}  // namespace

// Where `reconnected` does not carry the break's length, it is the time since the fault, less what
// was still recorded: the board streams on while another instrument is away.
Timeline::Timeline(std::vector<Stream> streams, std::span<const Event> events)
    : streams_(std::move(streams)) {
  const Event* fault = nullptr;
  for (const Event& event : events) {
    // Further faults may be told during a break, all at its one sample.
    if (event.kind == "fault" && (fault == nullptr || fault->sample != event.sample))
      fault = &event;
    if (event.kind != "reconnected") continue;
    const Event* cause = std::exchange(fault, nullptr);
    const auto after = std::ranges::upper_bound(streams_, event.sample, {}, &Stream::first);
    if (after == streams_.begin() || std::prev(after)->first == 0) continue;
    const SampleIndex sample = std::prev(after)->first;
    double length_s = event.value.value_or(0);
    if (!event.value && cause != nullptr) {
      length_s = seconds_between(cause->utc, event.utc) -
                 std::max(recorded_s(event.sample) - recorded_s(cause->sample), 0.0);
    }
    if (breaks_.empty() || breaks_.back().sample != sample) breaks_.push_back({sample, 0});
    if (length_s > 0 && length_s < kLongestS) breaks_.back().duration_s += length_s;
  }
}

double Timeline::recorded_s(SampleIndex sample) const {
  double seconds = 0;
  for (auto stream = streams_.rbegin(); stream != streams_.rend(); ++stream) {
    if (sample <= stream->first) continue;
    seconds += static_cast<double>(sample - stream->first) / stream->rate_hz;
    sample = stream->first;
  }
  return seconds;
}

double Timeline::time_s(SampleIndex sample) const { return recorded_s(sample) + breaks_s(sample); }

double Timeline::breaks_s(SampleIndex sample) const {
  double seconds = 0;
  for (const Break& each : breaks_) {
    if (each.sample <= sample) seconds += each.duration_s;
  }
  return seconds;
}

std::optional<UtcTime> Timeline::utc(SampleIndex sample) const {
  const double seconds = time_s(sample);
  if (streams_.empty() || !streams_.front().began || seconds > kLongestS) return std::nullopt;
  return *streams_.front().began + std::chrono::milliseconds(std::llround(1000 * seconds));
}

}  // namespace photorig

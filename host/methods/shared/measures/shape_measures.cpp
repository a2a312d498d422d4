// Baseline, peak, times and area of a response of either sign.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/methods/shared/averaging/pulse_shape.h"
#include "host/methods/shared/measures/local_cubic.h"
#include "host/methods/shared/measures/presence.h"
#include "host/numerics/moments.h"
#include "host/results/measures_table.h"

namespace photorig {
namespace {

constexpr double kLatencyShare = 0.1;
// A cubic over r half-widths to each side of a Gaussian's top is off by this r^4 of its height.
constexpr double kCubicBias = 0.02;
constexpr double kMostBiasInErrors = 0.3;
constexpr double kWidestReach = 0.8;  // in half-widths
constexpr double kMisfitInErrors = 3;
// A flank has been left behind once the trace is this far below the level.
constexpr double kPastInErrors = 3;
constexpr double kPastAtMost = 0.25;  // of the peak
constexpr double kSoonestMs = 1;
constexpr double kLargestTail = 0.1;  // of the peak, in the last twentieth

enum Place : std::size_t { kBaseline, kPeak, kTime, kLatency, kWidth, kArea, kIntegration };

// How far the cubics reach is settled on the mean, and stays so when its deviations are added.
class ShapeReader {
 public:
  ShapeReader(const FramedResponse& response, Presence presence)
      : response_(response), presence_(std::move(presence)) {
    const Upright own = upright(response.mean);
    const double size = own.smooth[own.top];
    const std::optional<std::size_t> rise = flank(own, size / 2, -1);
    const std::optional<std::size_t> fall = flank(own, size / 2, 1);
    const std::size_t rising = own.top - std::min(own.top, rise.value_or(response.from));
    const std::size_t falling = fall ? *fall + 1 - own.top : rising;
    top_reach_ = reach_at(own.top, (rising + std::min(falling, 2 * rising)) / 2, size);
    if (rise) rise_reach_ = reach_at(*rise, rising, size);
    if (fall) fall_reach_ = reach_at(*fall, falling, size);
    if (const auto foot = flank(own, kLatencyShare * size, -1))
      foot_reach_ = reach_at(*foot, rise ? *rise - std::min(*rise, *foot) : rising, size);
  }

  std::vector<double> read(std::span<const double> trace) const {
    const Upright own = upright(trace);
    const TraceTop top =
        top_near(own.values, own.top, top_reach_, response_.from, response_.to - 1);
    const auto crossing_ms = [&](double share, int direction, std::size_t reach) -> double {
      const double level = share * top.value;
      const std::optional<std::size_t> before = flank(own, level, direction);
      if (!before) return NAN;
      return std::max(response_.time_ms(crossing_near(own.values, *before, reach, level)), 0.0);
    };
    const auto window =
        std::span(own.values).subspan(response_.from, response_.to - response_.from);
    const double area = 1000 * response_.interval_s * std::reduce(window.begin(), window.end());
    return {own.baseline,
            presence_.sign * top.value,
            response_.time_ms(top.sample),
            crossing_ms(kLatencyShare, -1, foot_reach_),
            crossing_ms(0.5, 1, fall_reach_) - crossing_ms(0.5, -1, rise_reach_),
            presence_.sign * area,
            area > 0 ? area / top.value : NAN};
  }

  bool has_fall() const {
    const Upright own = upright(response_.mean);
    return flank(own, own.smooth[own.top] / 2, 1).has_value();
  }

 private:
  // From the baseline, with the peak upwards.
  struct Upright {
    double baseline = 0;
    std::vector<double> values;
    std::vector<double> smooth;
    std::size_t top = 0;
  };

  Upright upright(std::span<const double> trace) const {
    Upright own{response_.baseline_of(trace), {trace.begin(), trace.end()}};
    for (double& value : own.values) value = presence_.sign * (value - own.baseline);
    own.smooth = box_means(own.values, presence_.reach);
    own.top = response_.from;
    for (std::size_t i = response_.from; i < response_.to; ++i) {
      if (own.smooth[i] > own.smooth[own.top]) own.top = i;
    }
    return own;
  }

  // Going away from the top: the earlier of the two samples between which the trace drops below
  // `level`. Where noise makes it cross many times, that is where its sum above the level is
  // largest.
  std::optional<std::size_t> flank(const Upright& own, double level, int direction) const {
    const double past =
        level - std::min(kPastInErrors * presence_.noise, kPastAtMost * own.smooth[own.top]);
    const std::size_t end = direction > 0
                                ? response_.to - 1
                                : response_.from - std::min<std::size_t>(response_.from, 1);
    const auto next = [direction](std::size_t i) { return direction > 0 ? i + 1 : i - 1; };
    std::optional<std::size_t> last_above;
    double largest = 0;
    double sum = 0;
    std::size_t i = own.top;
    for (;; i = next(i)) {
      sum += own.values[i] - level;
      if (sum > largest) {
        largest = sum;
        last_above = i;
      }
      if (i == end || (own.smooth[i] < past && own.values[i] < level)) break;
    }
    if (!last_above || *last_above == i || !(own.values[next(*last_above)] < level))
      return std::nullopt;
    return direction > 0 ? *last_above : *last_above - 1;
  }

  // As far as a smooth response of this size lets a cubic go unnoticed in the noise, and no further
  // than the trace shows one to fit.
  std::size_t reach_at(std::size_t centre, std::size_t half_width, double size) const {
    const auto widest =
        std::min(static_cast<std::size_t>(kWidestReach * static_cast<double>(half_width)),
                 (response_.mean.size() - 1) / 2);
    for (std::size_t reach = widest; reach >= kLeastCubicReach; reach = 4 * reach / 5) {
      Moments squares;
      for (const std::vector<double>& deviation : response_.deviations) {
        for (const double part : beyond_cubic(deviation, centre, reach)) squares.add(part * part);
      }
      const double noise = std::sqrt(squares.mean);
      const double se = 1.5 * noise / std::sqrt(static_cast<double>(2 * reach + 1));
      const double bias = kCubicBias * size *
                          std::pow(static_cast<double>(reach) / static_cast<double>(half_width), 4);
      if (bias <= kMostBiasInErrors * se &&
          largest_of(beyond_cubic(response_.mean, centre, reach)) <= kMisfitInErrors * noise) {
        return reach;
      }
    }
    return 0;
  }

  const FramedResponse& response_;
  Presence presence_;
  std::size_t top_reach_ = 0;
  std::size_t foot_reach_ = 0;
  std::size_t rise_reach_ = 0;
  std::size_t fall_reach_ = 0;
};

bool goes_on_at_end(const FramedResponse& response, double peak) {
  const std::size_t count = (response.to - response.from + 19) / 20;
  const auto tail = [&](std::span<const double> trace) {
    return mean_of(trace.subspan(response.to - count, count)) - response.baseline_of(trace);
  };
  return std::abs(tail(response.mean)) >
         std::max(kLargestTail * std::abs(peak), kPastInErrors * response.se_of(tail));
}

}  // namespace

std::vector<Measure> shape_measures(const FramedResponse& response) {
  namespace name = measure_name;
  std::vector<Measure> measures = {
      {name::kBaseline, response.unit},
      {name::kPeak, response.unit},
      {name::kTimeToPeak, "ms"},
      {name::kLatency, "ms"},
      {name::kHalfWidth, "ms"},
      {name::kArea, response.unit.empty() ? "ms" : response.unit + " ms"},
      {name::kIntegrationTime, "ms"}};
  const Presence presence = response.to - response.from < kFewestMeasuredSamples
                                ? Presence{"too few samples follow the flash to measure a response"}
                                : presence_of(response);
  if (!presence.absence.empty()) {
    response.fill(std::span(measures).first(1), [&](std::span<const double> trace) {
      return std::vector{response.baseline_of(trace)};
    });
    for (Measure& measure : std::span(measures).subspan(kPeak)) measure.note = presence.absence;
    return measures;
  }
  const ShapeReader reader(response, presence);
  response.fill(measures, [&](std::span<const double> trace) { return reader.read(trace); });
  const auto explain = [&](Place place, const char* cause) {
    if (!measures[place].value) measures[place].note = cause;
  };
  explain(kLatency, "no latency: the foot of the response is lost in the noise, or comes too soon");
  explain(kWidth, reader.has_fall()
                      ? "no half width: a flank is cut off, or lost in the noise"
                      : "no half width: the response has not fallen to half by the end");
  explain(kIntegration, "no integration time: the area is not of the peak's sign");
  if (goes_on_at_end(response, measures[kPeak].value.value_or(0))) {
    for (const Place place : {kArea, kIntegration}) {
      if (measures[place].value)
        measures[place].note = "the response is not over by the end, so its area is cut short";
    }
  }
  if (measures[kLatency].value.value_or(HUGE_VAL) < kSoonestMs) {
    measures[kLatency].note =
        "the response begins within 1 ms, sooner than a cell can answer, so it may be pick-up";
  }
  const double late = static_cast<double>(response.to - 1 - presence.reach) - 0.5;
  if (measures[kTime].value > response.time_ms(late) && !reader.has_fall()) {
    measures[kPeak].note = measures[kTime].note =
        "the response is largest at the end, so its peak may come later";
  }
  return measures;
}

}  // namespace photorig

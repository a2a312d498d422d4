#include "host/methods/shared/scanning/ramp_reading.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/methods/shared/scanning/ramp.h"
#include "host/methods/shared/scanning/scan_trace.h"

namespace photorig {
namespace {

// Smoothing covers this share of the ramp: 2 ms of 250, or 0.024 log units.
constexpr double kSmoothingShare = 0.008;
// The response lags the ramp. That error is the same at every wavelength, and cancels, only if the
// ramp has run for longer than the cell remembers. For a cascade, what is left of the ramp's abrupt
// start is below 0.015 log units after this many lags.
constexpr double kLagsBeforeCriterion = 1.8;
// For this share of its lag, a cascade's response goes on as if the light had not ended.
constexpr double kUnawareShareOfLag = 0.25;
constexpr double kLeastShareOfRamp = 0.08;
// Below this many sds of single samples, even the smoothed baseline crosses a criterion.
constexpr double kLeastCriterionNoises = 2;
constexpr double kPlainResponseNoises = 8;
constexpr int kBaselineBins = 4;

// The wedge's position as a straight line in time, through the marks that the ramp left.
struct WedgeTrack {
  double steps_at_zero = 0;
  double steps_per_sample = 0;
  bool sound = false;

  double at(double sample) const { return steps_at_zero + steps_per_sample * sample; }
};

double time_of(const Mark& mark, const Sweep& sweep, const Apparatus& apparatus) {
  return static_cast<double>(mark.sample - sweep.first_sample) +
         static_cast<double>(mark.ticks) / apparatus.period_ticks;
}

// The motor's step count gives the line, and the encoder checks it. A wedge that turns by itself
// has only its encoder, which must then lie on a line of its own.
WedgeTrack track_wedge(const Sweep& sweep, const Apparatus& apparatus) {
  const WedgeSpec& wedge = apparatus.rig.wedge;
  std::vector<const Mark*> marks;
  Moments times;
  Moments positions;
  double products = 0;
  for (const Mark& mark : sweep.marks) {
    if (mark.segment != sweep.first_segment + static_cast<SegmentNumber>(kRampLight)) continue;
    if (mark.kind != MarkKind::kSegmentStart && mark.kind != MarkKind::kWedge) continue;
    const std::optional<double> steps =
        wedge.free_running() ? encoder_steps(mark, wedge) : std::optional<double>(mark.wedge_steps);
    if (!steps) return {};
    const double deviation = time_of(mark, sweep, apparatus) - times.mean;
    times.add(time_of(mark, sweep, apparatus));
    positions.add(*steps);
    products += deviation * (*steps - positions.mean);
    marks.push_back(&mark);
  }
  if (times.n < 2) return {};
  WedgeTrack track{.steps_per_sample = products / times.squares};
  track.steps_at_zero = positions.mean - track.steps_per_sample * times.mean;
  if (const Mark* trigger = sweep.comparator_trip(kRampLight)) {
    marks.push_back(trigger);
  }
  track.sound = track.steps_per_sample > 0 && std::ranges::all_of(marks, [&](const Mark* mark) {
                  if (!wedge.has_encoder()) return true;
                  const std::optional<double> steps = encoder_steps(*mark, wedge);
                  const double expected = track.at(time_of(*mark, sweep, apparatus));
                  return steps && std::abs(*steps - expected) <=
                                      encoder_tolerance_steps(wedge) + track.steps_per_sample;
                });
  return track;
}

// All times are in samples from the sweep's start.
class RampReader {
 public:
  RampReader(const Sweep& sweep, std::span<const double> codes, const Apparatus& apparatus,
             const Criteria& criteria, double wavelength_nm)
      : sweep_(sweep),
        apparatus_(apparatus),
        wavelength_nm_(wavelength_nm),
        start_(static_cast<double>(sweep.start_of(kRampLight))),
        end_(static_cast<double>(sweep.end_of(kRampLight))),
        trace_(codes, sweep.end_of(kRampBaseline), apparatus, criteria.sign,
               kSmoothingShare * (end_ - start_) / apparatus.rate_hz),
        track_(track_wedge(sweep, apparatus)),
        trigger_(sweep.comparator_trip(kRampLight)),
        closed_(trigger_ != nullptr ? time_of(*trigger_, sweep, apparatus) : end_),
        k_(filter_k(
            trigger_ != nullptr ? *trigger_ : *sweep.find_mark(kRampLight, MarkKind::kSegmentStart),
            apparatus.rig.selector, wavelength_nm)),
        lag_(measure_lag(criteria.sizes.front())) {}

  Reading read(double size, double closing_size) {
    const bool closes_shutter = size == closing_size && is_watched();
    Reading reading{.source = closes_shutter ? "comparator" : "trace", .k = k_};
    if (lag_) reading.lag_s = *lag_ / apparatus_.rate_hz;
    reading.status = fault();
    if (reading.status.empty() && !closes_shutter)
      reading.status = gap_in_record(size, closing_size);
    if (!reading.status.empty()) return reading;

    const bool fired_near = closes_shutter && trigger_ != nullptr && near(size, closed_);
    const bool by_comparator = fired_near && !fired_early(size);
    const std::optional<double> crossing =
        by_comparator ? closed_ : crossing_of(size, fired_near || !is_watched() ? unaware() : 0);
    if (!crossing) return without_crossing(std::move(reading));
    if (closes_shutter && !by_comparator) {
      reading.source = "trace";
      if (!fired_near && trace_.values[trace_.peak_from(0)] > size + margin(size)) {
        warnings.emplace_back(
            "the comparator did not fire at the criterion, so the reading comes from the trace and "
            "the cell got the whole ramp. Check the comparator's wiring");
      }
    }
    const bool by_encoder = by_comparator && apparatus_.rig.wedge.has_encoder();
    const double steps =
        by_encoder ? *encoder_steps(*trigger_, apparatus_.rig.wedge) : track_.at(*crossing);
    reading.density = effective_density(steps);
    reading.status = reading_status::kOk;
    if (*crossing < earliest_sound()) flag_too_early(reading);
    return reading;
  }

  // The bins are counted from the light's end, so that those after it match from ramp to ramp. They
  // leave out the start, which the cell still remembers.
  std::optional<ResponseCourse> course(const ScanTrace& clean) const {
    if (!lag_ || !k_ || closed_ <= start_ || closed_ > end_ + 1) return std::nullopt;
    const double width = (end_ - start_) / kBinsInRamp;
    ResponseCourse course{.of_ramp = true};
    const auto add = [&](double from, double to, std::optional<double> lit_at) -> ResponseBin& {
      return course.bins.emplace_back(ResponseBin{
          clean.mean(from, to),
          lit_at ? -log_sensitivity(effective_density(track_.at(*lit_at)), *k_) : -HUGE_VAL,
          from / width, to / width});
    };
    const double dark = static_cast<double>(sweep_.end_of(kRampBaseline)) / kBaselineBins;
    for (int i = 0; i < kBaselineBins; ++i) add(i * dark - 0.5, (i + 1) * dark - 0.5, std::nullopt);
    for (int i = std::max(static_cast<int>((closed_ - earliest_sound()) / width), 1); i > 0; --i)
      add(closed_ - i * width, closed_ - (i - 1) * width, closed_ - (i - 0.5) * width);
    for (std::size_t i = 0; i < kBinsAfterRamp; ++i) {
      const double from = closed_ + static_cast<double>(i) * width;
      add(from, from + width, closed_).after_light = i;
    }
    for (int i = static_cast<int>((closed_ - start_) / (width / 2)); i >= 0; --i) {
      const double middle = closed_ - i * width / 2;
      course.outline.push_back({clean.mean(middle - width / 4, middle + width / 4),
                                -log_sensitivity(effective_density(track_.at(middle)), *k_)});
    }
    return course;
  }

  std::vector<std::string> warnings;

 private:
  // By the comparator. For a further input the light ends when another cell has got there.
  bool is_watched() const { return apparatus_.rig.response.channel == 0; }
  // For how long after the light's end the response rises as if the ramp went on.
  double unaware() const { return kUnawareShareOfLag * lag_.value_or(0); }

  std::string_view fault() {
    if (sweep_.began_past_threshold(kRampLight)) {
      warnings.emplace_back(
          "the comparator was past its threshold before the ramp, so the shutter stayed shut. "
          "Check its wiring, and the baseline's noise");
      return reading_status::kComparatorStuck;
    }
    if (!track_.sound) {
      warnings.emplace_back(
          "the wedge's BCD code does not follow its motion. Look for a stuck line or a stalled "
          "motor");
      return reading_status::kWedgeFault;
    }
    if (!k_) {
      warnings.push_back(k_fault_warning(wavelength_nm_));
      return reading_status::kKFault;
    }
    return {};
  }

  std::string_view gap_in_record(double size, double closing_size) {
    if (size > closing_size && trigger_ != nullptr) {
      warnings.push_back(
          fmt::format("the shutter closed at a response of {:g}, so the ramps do not show {:g}",
                      closing_size, size));
      return reading_status::kNotRecorded;
    }
    if (size < kLeastCriterionNoises * trace_.noise) {
      warnings.push_back(fmt::format("a criterion of {:g} is lost in the baseline's noise", size));
      return reading_status::kNotRecorded;
    }
    return {};
  }

  // The comparator sees single samples, and so fires a little early on a noisy trace.
  double margin(double size) const { return 0.05 * size + 4 * trace_.noise; }
  bool near(double size, double sample) const {
    const double value = trace_.values.at(static_cast<std::size_t>(sample));
    return std::abs(value - size) <= std::min(margin(size), size / 2);
  }
  // Sooner than the recording's own noise explains: the comparator has noise or an offset of its
  // own.
  bool fired_early(double size) const {
    const double shortfall = size - trace_.values.at(static_cast<std::size_t>(closed_));
    return shortfall > 0.01 * size + 3 * trace_.noise;
  }

  // The last rise through `size` on the way to the peak, if it came while the light was still on or
  // within `grace` samples after.
  std::optional<double> crossing_of(double size, double grace) const {
    const std::vector<double>& values = trace_.values;
    const auto first = static_cast<std::size_t>(start_);
    std::size_t i = trace_.peak_from(first);
    if (values[i] < size) return std::nullopt;
    while (i > first && values[i - 1] >= size) --i;
    if (i == first) return start_;
    const double skew = apparatus_.channel(kResponseChannel).skew_s * apparatus_.rate_hz;
    const double sample =
        static_cast<double>(i) - (values[i] - size) / (values[i] - values[i - 1]) + skew;
    // The light goes on rising until the blades have closed, but not beyond the gradient's end.
    if (sample > std::min(closed_ + shutter_delay() + grace, end_)) return std::nullopt;
    return sample;
  }

  Reading without_crossing(Reading reading) {
    if (trigger_ != nullptr && is_watched()) {
      warnings.emplace_back(
          "the comparator fired where the trace is not at the criterion, and cut a ramp short. "
          "Look for spikes or interference");
      reading.status = reading_status::kFalseTrigger;
      return reading;
    }
    reading.status = reading_status::kNotReached;
    reading.bound_density = effective_density(track_.at(closed_));
    if (lag_ && earliest_sound() > end_) warn_of_slow_cell();
    return reading;
  }

  void flag_too_early(Reading& reading) {
    reading.status = reading_status::kTooSensitive;
    // A ramp that starts late can only make the response later, so the cell is at least this keen.
    reading.bound_density = reading.density;
    if (earliest_sound() > (start_ + end_) / 2) warn_of_slow_cell();
  }

  void warn_of_slow_cell() {
    // Noise has no lag to speak of.
    if (trace_.values[trace_.peak_from(0)] < kPlainResponseNoises * trace_.noise) return;
    warnings.emplace_back(
        "the cell is too slow for this ramp. Lengthen ramp_ms, or set method = \"flashes\"");
  }

  double shutter_delay() const { return apparatus_.rig.shutter.delay_s * apparatus_.rate_hz; }

  // From the light's end until the response has fallen to half of what it was then or became after.
  // If it never does, the rest of the sweep is all that is known. None without a response.
  std::optional<double> measure_lag(double smallest_criterion) const {
    const std::vector<double>& values = trace_.values;
    std::size_t i = trace_.peak_from(static_cast<std::size_t>(closed_));
    const double peak = values[i];
    if (peak < smallest_criterion / 2) return std::nullopt;
    while (i + 1 < values.size() && values[i] > peak / 2) ++i;
    return std::max(static_cast<double>(i) - closed_ - shutter_delay(), 0.0);
  }

  double earliest_sound() const {
    return start_ + shutter_delay() +
           std::max(kLagsBeforeCriterion * lag_.value_or(0), kLeastShareOfRamp * (end_ - start_));
  }

  // The cell answers to the light of one lag earlier. On the wedge that the rig file describes,
  // taken as straight, that shifts all readings alike. What a real one adds to it is taken out.
  double effective_density(double steps) const {
    const WedgeSpec& wedge = apparatus_.rig.wedge;
    if (!wedge.measured && wedge.positions.size() == 2) return wedge.density(steps, wavelength_nm_);
    const double earlier =
        std::max(steps - lag_.value_or(0) * track_.steps_per_sample, wedge.positions.front());
    const double slope = (wedge.densities.front() - wedge.densities.back()) /
                         (wedge.positions.back() - wedge.positions.front());
    return wedge.density(earlier, wavelength_nm_) - slope * (steps - earlier);
  }

  const Sweep& sweep_;
  const Apparatus& apparatus_;
  double wavelength_nm_;
  double start_;
  double end_;
  ScanTrace trace_;
  WedgeTrack track_;
  const Mark* trigger_;
  double closed_;
  std::optional<double> k_;
  std::optional<double> lag_;
};

}  // namespace

RampReadings read_ramp(const Sweep& sweep, std::span<const double> codes,
                       std::span<const double> clean, const Apparatus& apparatus,
                       const Criteria& criteria, double closing_size, double wavelength_nm) {
  RampReader reader(sweep, codes, apparatus, criteria, wavelength_nm);
  RampReadings result;
  for (const double size : criteria.sizes) {
    result.readings.push_back(reader.read(size, closing_size));
  }
  if (std::ranges::any_of(result.readings, [](const Reading& reading) {
        return reading.log_value() || reading.status == reading_status::kNotReached;
      })) {
    result.course =
        reader.course(ScanTrace(clean, sweep.end_of(kRampBaseline), apparatus, criteria.sign, 0));
  }
  result.warnings = std::move(reader.warnings);
  return result;
}

}  // namespace photorig

// The a- and b-waves of a vertebrate ERG, and its oscillatory potentials.
#include <algorithm>
#include <cmath>

#include "host/methods/shared/measures/framed_response.h"
#include "host/methods/shared/measures/local_cubic.h"
#include "host/numerics/dot.h"
#include "host/numerics/filters.h"
#include "host/results/measures_table.h"

namespace photorig {
namespace {

// The band of the oscillatory potentials. The waves are sought below it.
constexpr double kRipplesFromHz = 75;
constexpr double kRipplesToHz = 300;
constexpr double kRipplesFromMs = 15;
constexpr double kRipplesToMs = 100;
// By the first, the flash's artefact is over.
constexpr double kWavesFromMs = 5;
constexpr double kWavesToMs = 150;
constexpr double kLeastRateHz = 400;
// That noise passes for a wave: one that is sought anywhere, and the a-wave ahead of a b-wave.
constexpr double kChanceAnywhere = 1e-5;
constexpr double kChanceAhead = 0.005;
// Hum that repeats in every sweep swings by 1.4 times its standard deviation to each side.
constexpr double kBeyondHum = 2;
constexpr double kRipplesOverNoise = 2;

enum Place : std::size_t { kA, kATime, kB, kBTime, kRipples };

double value_at(std::span<const double> trace, double sample) {
  const std::size_t before = std::min(static_cast<std::size_t>(sample), trace.size() - 2);
  return std::lerp(trace[before], trace[before + 1], sample - static_cast<double>(before));
}

struct Wave {
  double sample = 0;  // of its time
  double read = 0;    // where its size is read
  bool at_edge = false;
};

struct Waves {
  Wave a;
  Wave b;
};

class WaveFinder {
 public:
  WaveFinder(const FramedResponse& response, std::size_t from, std::size_t to,
             std::optional<double> a_sample, std::optional<double> b_sample)
      : filter_(RecursiveFilter::low_pass(kRipplesFromHz, 1 / response.interval_s)),
        // Any place has a crest and a trough of the ripples within half their period.
        nearby_(static_cast<std::size_t>(
            std::lround(0.5 / std::sqrt(kRipplesFromHz * kRipplesToHz) / response.interval_s))),
        from_(from),
        to_(to),
        a_sample_(a_sample),
        b_sample_(b_sample) {}

  // The b-wave is the largest rise, and the a-wave the trough that it starts from. Without a
  // b-wave, that is the lowest point of all.
  Waves find(std::span<const double> trace, bool has_b) const {
    const std::vector<double> slow = filter_.both_ways(trace);
    const auto inside = [&](double sample) {
      return std::clamp(static_cast<std::size_t>(sample), from_, to_ - 1);
    };
    const std::size_t first = a_sample_ ? inside(*a_sample_) : from_;
    const std::size_t last = b_sample_ ? inside(*b_sample_) : to_ - 1;
    std::size_t lowest = first;
    std::size_t a = first;
    std::size_t b = first;
    for (std::size_t i = first; i <= last; ++i) {
      if (!a_sample_ && slow[i] < slow[lowest]) lowest = i;
      if (slow[i] - slow[lowest] <= slow[b] - slow[a]) continue;
      a = lowest;
      b = i;
    }
    if (b_sample_ || !has_b) a = lowest;
    return {a_sample_ ? Wave{*a_sample_, *a_sample_} : extreme_near(trace, a, -1),
            b_sample_ ? Wave{*b_sample_, *b_sample_} : extreme_near(trace, b, 1)};
  }

 private:
  Wave extreme_near(std::span<const double> trace, std::size_t guess, double sign) const {
    const auto height = [&](std::size_t i) { return sign * trace[i]; };
    std::size_t top = guess;
    for (std::size_t i = std::max(guess - std::min(guess, nearby_), from_);
         i <= std::min(guess + nearby_, to_ - 1); ++i) {
      if (height(i) > height(top)) top = i;
    }
    // Slower ripples may leave it on a flank.
    while (top > from_ && height(top - 1) > height(top)) --top;
    while (top + 1 < to_ && height(top + 1) > height(top)) ++top;
    Wave wave{static_cast<double>(top), static_cast<double>(top),
              guess == from_ || guess + nearby_ >= to_};
    if (top > from_ && top + 1 < to_)
      wave.sample += vertex_of(height(top - 1), height(top), height(top + 1));
    return wave;
  }

  RecursiveFilter filter_;
  std::size_t nearby_;
  std::size_t from_;
  std::size_t to_;
  std::optional<double> a_sample_;
  std::optional<double> b_sample_;
};

// `swings` is 2 for a size that is taken from a trough to a crest.
bool stands_out(const FramedResponse& response,
                const std::function<double(std::span<const double>)>& size_in, double chance,
                double swings) {
  const double size = size_in(response.mean);
  const double se = response.se_of(size_in);
  const std::optional<double> baseline_sd = response.baseline_sd();
  if (size <= response.least_step() || size <= kInSeveralSweeps * se ||
      size <= swings * kBeyondHum * baseline_sd.value_or(0)) {
    return false;
  }
  if (response.n == 1) return size > swings * kBeyondBaseline * baseline_sd.value_or(se);
  return size > se * FramedResponse::threshold(chance, response.freedom) ||
         (baseline_sd && size > swings * kBeyondBaseline * *baseline_sd);
}

void measure_ripples(const FramedResponse& response, Measure& measure) {
  const std::size_t from = response.first_from(kRipplesFromMs);
  const std::size_t to = response.first_from(kRipplesToMs + 500 * response.interval_s);
  if (2 * kRipplesToHz * response.interval_s >= 1) {
    measure.note = "oscillatory potentials need more than 600 samples a second";
    return;
  }
  if (response.sample_at(kRipplesToMs) > static_cast<double>(response.mean.size()) + 0.5 ||
      from >= to) {
    measure.note = "oscillatory potentials need a sweep that lasts for 100 ms after the flash";
    return;
  }
  const RecursiveFilter band =
      RecursiveFilter::band_pass(kRipplesFromHz, kRipplesToHz, 1 / response.interval_s);
  const auto rms_in = [&](std::span<const double> trace) {
    const std::vector<double> ripples = band.both_ways(trace);
    const auto part = std::span(ripples).subspan(from, to - from);
    return std::sqrt(dot(part, part) / static_cast<double>(part.size()));
  };
  if (rms_in(response.mean) <= kRipplesOverNoise * response.se_of(rms_in)) {
    measure.note = "no oscillatory potentials stand out from the noise";
    return;
  }
  response.fill(std::span(&measure, 1),
                [&](std::span<const double> trace) { return std::vector{rms_in(trace)}; });
}

}  // namespace

std::vector<Measure> erg_measures(const FramedResponse& response, const MeasureChoice& choice) {
  namespace name = measure_name;
  std::vector<Measure> measures = {{name::kAWave, response.unit},
                                   {name::kATime, "ms"},
                                   {name::kBWave, response.unit},
                                   {name::kBTime, "ms"},
                                   {name::kOpRms, response.unit}};
  const auto explain = [&](Place first, Place last, std::string_view note) {
    for (std::size_t place = first; place <= last; ++place) measures[place].note = note;
  };
  const std::size_t from = response.first_from(choice.from_ms.value_or(kWavesFromMs));
  const std::size_t to = response.first_from(choice.to_ms.value_or(kWavesToMs));
  if (to < from + kFewestMeasuredSamples || kLeastRateHz * response.interval_s > 1.001) {
    explain(kA, kRipples, "an ERG's waves need a longer sweep, or 400 samples a second at least");
    return measures;
  }
  const auto sample_of = [&](std::optional<double> ms) -> std::optional<double> {
    if (!ms) return std::nullopt;
    return std::clamp(response.sample_at(*ms), 0.0, static_cast<double>(response.mean.size() - 1));
  };
  const ErgMarkers& moved = choice.markers;
  const WaveFinder finder(response, from, to, sample_of(moved.a_ms), sample_of(moved.b_ms));

  Waves waves = finder.find(response.mean, true);
  const auto rise_in = [&](std::span<const double> trace) {
    return value_at(trace, waves.b.read) - value_at(trace, waves.a.read);
  };
  const bool rises = stands_out(response, rise_in, kChanceAnywhere, 2);
  const bool has_b = moved.b_ms || (rises && !waves.b.at_edge);
  if (!has_b) waves = finder.find(response.mean, false);
  const auto depth_in = [&](std::span<const double> trace) {
    return response.baseline_of(trace) - value_at(trace, waves.a.read);
  };
  const bool falls = stands_out(response, depth_in, has_b ? kChanceAhead : kChanceAnywhere, 1);
  const bool has_a = moved.a_ms || (falls && !waves.a.at_edge);

  response.fill(std::span(measures).first(kRipples), [&](std::span<const double> trace) {
    const Waves own = finder.find(trace, has_b);
    const double baseline = response.baseline_of(trace);
    const double trough = has_a ? value_at(trace, own.a.read) : baseline;
    return std::vector<double>{has_a ? trough - baseline : NAN,
                               has_a ? response.time_ms(own.a.sample) : NAN,
                               has_b ? value_at(trace, own.b.read) - trough : NAN,
                               has_b ? response.time_ms(own.b.sample) : NAN};
  });
  if (!has_a) {
    explain(kA, kATime,
            falls ? "no a-wave: the trace is lowest at an end of the time in which it is sought"
                  : "no a-wave stands out from the noise");
    if (has_b) measures[kB].note = "without an a-wave, the b-wave counts from the baseline";
  }
  if (!has_b) {
    explain(kB, kBTime,
            rises ? "no b-wave: the trace still rises at the end of the time in which it is sought"
                  : "no b-wave stands out from the noise");
  }
  for (const auto& [size, time, at_ms] :
       {std::tuple(kA, kATime, moved.a_ms), std::tuple(kB, kBTime, moved.b_ms)}) {
    if (!at_ms) continue;
    explain(size, time, kMovedNote);
    measures[time].value = at_ms;
  }
  if (has_a && has_b && waves.b.sample <= waves.a.sample) {
    measures[kB] = {.name = name::kBWave,
                    .unit = response.unit,
                    .note = "no b-wave: its marker must come after the a-wave's"};
  }
  if (rises || falls) {
    measure_ripples(response, measures[kRipples]);
  } else {
    measures[kRipples].note = "no oscillatory potentials stand out from the noise";
  }
  return measures;
}

}  // namespace photorig

#include "host/methods/pulse/pulse_sweep.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/methods/shared/averaging/pulse_train.h"
#include "host/methods/shared/waveforms/waveform_trial.h"

namespace photorig {
namespace {

constexpr std::int64_t kMostQueuedPulses = 10;
constexpr double kDelayTolerance = 0.02;

struct Stretch {
  std::int64_t samples;
  double level;
  bool lit;  // by a pulse
};

std::int64_t pulses_in(const Settings& settings) {
  return settings.has("pulses") ? settings.integer("pulses") : 2;
}

// From the first onset to the last pulse's end.
std::vector<Stretch> stretches_of(const PulsePattern& pattern, std::int64_t width,
                                  std::int64_t delay) {
  const double first = pattern.mean + pattern.amplitude;
  const double probe = pattern.mean + pattern.probe_amplitude;
  if (pattern.pulses == 2 && delay < width) {
    return {{delay, first, true},
            {width - delay, first + pattern.probe_amplitude, true},
            {delay, probe, true}};
  }
  std::vector<Stretch> stretches = {{width, first, true}};
  for (std::int64_t pulse = 1; pulse < pattern.pulses; ++pulse)
    stretches.insert(stretches.end(), {{delay - width, pattern.mean, false}, {width, probe, true}});
  return stretches;
}

std::shared_ptr<const Waveform> streamed(const std::vector<Stretch>& stretches,
                                         const LightRange& range) {
  std::vector<double> levels;
  std::vector<std::int64_t> first_samples = {0};
  for (const Stretch& stretch : stretches) {
    levels.push_back(stretch.level);
    first_samples.push_back(first_samples.back() + stretch.samples);
  }
  return waveform_of(levels, first_samples, [&](double level) { return range.code(level); });
}

}  // namespace

std::vector<double> PulsePattern::levels(double width_ms) const {
  std::vector<double> all = {mean + amplitude};
  if (pulses > 1) all.push_back(mean + probe_amplitude);
  if (pulses > 1 && delay_ms < width_ms) all.push_back(mean + amplitude + probe_amplitude);
  return all;
}

bool PulsePattern::is_streamed() const { return pulses > kMostQueuedPulses; }

std::vector<PulsePattern> patterns_at(const Settings& settings, double mean) {
  const std::vector<double> amplitudes = settings.numbers("amplitudes");
  const std::optional<double> probe = settings.optional_number("probe_amplitude");
  std::vector<PulsePattern> patterns;
  patterns.reserve(amplitudes.size());
  for (const double amplitude : amplitudes) patterns.push_back({mean, amplitude});
  if (probe && std::ranges::count(amplitudes, *probe) == 0) patterns.push_back({mean, *probe});
  for (const double amplitude : amplitudes) {
    for (const double delay_ms : settings.numbers("delays_ms")) {
      patterns.push_back(
          {mean, amplitude, probe.value_or(amplitude), pulses_in(settings), delay_ms});
    }
  }
  return patterns;
}

void check_trains(const Settings& settings) {
  if (!has_trains(settings)) {
    for (const char* key : {"pulses", "probe_amplitude", "read_at_ms"}) {
      if (!settings.has(key)) continue;
      settings.refuse({key},
                      fmt::format("{} needs delays_ms, the time from one onset to the next", key));
    }
    return;
  }
  const std::vector<double> delays_ms = settings.numbers("delays_ms");
  if (delays_ms.empty()) settings.refuse({"delays_ms"}, "delays_ms needs at least one delay");
  if (settings.has("frequencies_hz")) {
    settings.refuse({"frequencies_hz"},
                    "frequencies_hz cannot go with delays_ms: pairs and trains give no transfer "
                    "function");
  }
  const std::optional<double> probe = settings.optional_number("probe_amplitude");
  if (probe ? *probe == 0 : std::ranges::count(settings.numbers("amplitudes"), 0.0) > 0) {
    settings.refuse({"probe_amplitude", "amplitudes"},
                    "a probe of 0 cannot show recovery. Give a probe_amplitude other than 0");
  }
  const double width_ms = settings.number("width_ms");
  const std::int64_t pulses = pulses_in(settings);
  if (pulses > 2 && std::ranges::min(delays_ms) <= width_ms) {
    settings.refuse({"delays_ms"},
                    "in a train, delays_ms must exceed width_ms. They count from onset to onset");
  }
  const double end_ms = static_cast<double>(pulses - 1) * std::ranges::max(delays_ms) +
                        std::max(width_ms, settings.optional_number("read_at_ms").value_or(0));
  if (end_ms >= settings.number("sweep_ms")) {
    settings.refuse({"sweep_ms"},
                    fmt::format("sweep_ms counts from the first onset, and with these delays_ms it "
                                "must exceed {:g} by as long as a response lasts",
                                end_ms));
  }
}

void check_trains(const Settings& settings, const Apparatus& apparatus) {
  if (!has_trains(settings)) return;
  const auto samples_in = [&](double milliseconds) {
    return apparatus.samples(milliseconds / 1000);
  };
  const std::int64_t pulses = pulses_in(settings);
  const std::int64_t width = samples_in(settings.number("width_ms"));
  for (const double delay_ms : settings.numbers("delays_ms")) {
    const std::int64_t delay = samples_in(delay_ms);
    if (std::abs(1000 * apparatus.seconds(delay) - delay_ms) > kDelayTolerance * delay_ms ||
        (pulses > 2 && delay <= width) ||
        (pulses - 1) * delay + width > samples_in(settings.number("sweep_ms"))) {
      settings.refuse({"delays_ms"},
                      fmt::format("{} of delays_ms must be a multiple of the sample period, which "
                                  "is {:g} ms at this sample_rate_hz",
                                  delay_ms, 1000 / apparatus.rate_hz));
    }
  }
  if (samples_in(settings.number("before_ms")) < 1) {
    settings.refuse({"before_ms"}, "delays_ms needs a baseline: before_ms must hold a sample");
  }
  if (pulses > kMostQueuedPulses && !apparatus.board.offer) {
    settings.refuse({"pulses"},
                    fmt::format("pulses can be at most {} on the {} board, whose firmware plays no "
                                "waveforms",
                                kMostQueuedPulses, apparatus.board.name));
  }
}

Epochs sweep_of(const PulsePattern& pattern, const Settings& settings, const Apparatus& apparatus,
                const LightRange& range) {
  const auto samples_in = [&](double milliseconds) {
    return apparatus.samples(milliseconds / 1000);
  };
  Epochs epochs;
  const auto add = [&](const Stretch& stretch) {
    if (stretch.samples <= 0) return;
    const unsigned flag = stretch.lit ? Epoch::kSweepTrigger : Epoch::kHoldLevel;
    epochs.push_back(apparatus.steady(apparatus.seconds(stretch.samples), range.code(stretch.level),
                                      static_cast<std::uint16_t>(range.flags() | flag)));
  };
  const std::vector<Stretch> stretches =
      stretches_of(pattern, samples_in(settings.number("width_ms")), samples_in(pattern.delay_ms));
  std::int64_t samples = 0;
  for (const Stretch& stretch : stretches) samples += stretch.samples;
  add({samples_in(settings.number("before_ms")), pattern.mean, false});
  if (pattern.is_streamed()) {
    add({samples, pattern.mean, true});
    epochs.back().light.waveform = streamed(stretches, range);
  } else {
    std::ranges::for_each(stretches, add);
  }
  add({samples_in(settings.number("sweep_ms")) - samples, pattern.mean, false});
  return epochs;
}

Condition condition_of(const PulsePattern& pattern, const Settings& settings,
                       const Apparatus& apparatus) {
  const auto played_ms = [&](double milliseconds) {
    return 1000 * apparatus.seconds(apparatus.samples(milliseconds / 1000));
  };
  Condition condition{{{"mean_level", pattern.mean},
                       {"amplitude", pattern.amplitude},
                       {"width_ms", played_ms(settings.number("width_ms"))},
                       {"before_ms", played_ms(settings.number("before_ms"))}}};
  if (pattern.pulses == 1) return condition;
  condition.quantities.emplace_back("pulses", static_cast<double>(pattern.pulses));
  condition.quantities.emplace_back("delay_ms", played_ms(pattern.delay_ms));
  condition.quantities.emplace_back("probe_amplitude", pattern.probe_amplitude);
  return condition;
}

}  // namespace photorig

// Pulses of either sign on a mean level (Pinter), or flashes and steps in the dark (Marimont),
// alone or in pairs and trains.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/methods/models/models.h"
#include "host/methods/pulse/pulse_analysis.h"
#include "host/methods/pulse/pulse_sweep.h"
#include "host/methods/shared/averaging/flash_sweeps.h"
#include "host/methods/shared/averaging/pulse_train.h"
#include "protocols/stimulus/averaging.h"
#include "protocols/stimulus/light_range.h"
#include "protocols/stimulus/plan_limits.h"

namespace photorig {
namespace {

constexpr double kRoundingSlack = 1e-12;
constexpr double kWidthTolerance = 0.02;
// The recovery's errors take this many times the memory of an average.
constexpr std::int64_t kMemoryForTrains = 4;

double sweep_s(const Settings& settings) {
  return (settings.number("before_ms") + settings.number("sweep_ms")) / 1000;
}

void check(const Settings& settings) {
  check_combinations(settings, {"amplitudes", "mean_levels"});
  check_combinations(settings, {"delays_ms", "amplitudes", "mean_levels"});
  check_combinations(settings, {"frequencies_hz"});
  check_trains(settings);
  for (const double frequency_hz : settings.numbers("frequencies_hz")) {
    if (frequency_hz * settings.number("width_ms") <= 900) continue;
    settings.refuse(
        {"frequencies_hz"},
        fmt::format("a pulse of this width_ms holds next to nothing at {} of frequencies_hz",
                    frequency_hz));
  }
  for (const double mean : settings.numbers("mean_levels")) {
    for (const double amplitude : settings.numbers("amplitudes")) {
      if (mean + amplitude >= -kRoundingSlack && mean + amplitude <= 1 + kRoundingSlack) continue;
      settings.refuse({"amplitudes"},
                      fmt::format("{} of amplitudes on {} of mean_levels gives the level {:g}, "
                                  "but levels run from 0 to 1",
                                  amplitude, mean, mean + amplitude));
    }
    for (const PulsePattern& pattern : patterns_at(settings, mean)) {
      for (const double level : pattern.levels(settings.number("width_ms"))) {
        if (level >= -kRoundingSlack && level <= 1 + kRoundingSlack) continue;
        settings.refuse(
            {"probe_amplitude", "delays_ms"},
            fmt::format("on {} of mean_levels the probe gives the level {:g}, but levels "
                        "run from 0 to 1. Lower probe_amplitude. Flashes add up where delays_ms "
                        "are under width_ms",
                        mean, level));
      }
    }
  }
  if (settings.number("width_ms") > settings.number("sweep_ms")) {
    settings.refuse({"width_ms"}, "width_ms cannot exceed sweep_ms, which counts from the onset");
  }
  if (settings.optional_number("interval_s").value_or(HUGE_VAL) < sweep_s(settings) - 1e-9) {
    settings.refuse({"interval_s"}, "interval_s cannot be shorter than before_ms and sweep_ms");
  }
}

class PulsePlan final : public Plan {
 public:
  PulsePlan(const Settings& settings, const Apparatus& apparatus)
      : adapt_s_(settings.number("adapt_s")),
        trial_s_(settings.optional_number("interval_s").value_or(sweep_s(settings))) {
    check_timing(settings, apparatus);
    check_trains(settings, apparatus);
    const double width_ms = settings.number("width_ms");
    int background = 0;
    for (const double mean : settings.numbers("mean_levels")) {
      ++background;
      blocks_.push_back({trials_.size(), settings.integer("repeats")});
      const std::vector<PulsePattern> patterns = patterns_at(settings, mean);
      per_block_ = patterns.size();
      double brightest = mean;
      for (const PulsePattern& pattern : patterns)
        brightest = std::max(brightest, std::ranges::max(pattern.levels(width_ms)));
      const LightRange shared(settings, apparatus, brightest);
      // In the dark the wedge can move between sweeps, so a family of flashes may span its range.
      // But a probe must be the same light alone as in its pair.
      const bool moves = mean == 0 && !has_trains(settings) &&
                         !std::ranges::all_of(patterns, [&](const PulsePattern& pattern) {
                           return shared.resolves(pattern.amplitude / 4);
                         });
      for (const PulsePattern& pattern : patterns) {
        const LightRange range =
            moves ? LightRange(settings, apparatus, pattern.amplitude) : shared;
        check_levels(settings, range, pattern);
        add_condition(settings, apparatus, range, pattern);
        trials_.back().background = background;
        streams_ = streams_ || pattern.is_streamed();
        if (moves) {
          const Epochs move = range.adaptation(apparatus, 0, 0);
          trials_.back().lead_in.insert(trials_.back().lead_in.begin(), move.begin(), move.end());
        }
      }
    }
    add_blanks(settings, apparatus);
    check_averaged_samples(settings,
                           std::ssize(trials_) * apparatus.samples(sweep_s(settings)) *
                               (has_trains(settings) ? kMemoryForTrains : 1),
                           {"sweep_ms", "before_ms", "amplitudes", "mean_levels"});
  }

  // Within a block, every repeat goes through all conditions that are not yet precise enough.
  std::optional<Trial> next() override {
    const auto width = static_cast<std::int64_t>(per_block_);
    for (; block_ < blocks_.size(); ++block_, given_ = 0) {
      while (given_ < blocks_[block_].repeats * width) {
        Trial trial =
            trials_[blocks_[block_].first_trial + static_cast<std::size_t>(given_ % width)];
        trial.repeat = given_++ / width + 1;
        if (early_.reached(trial.condition)) continue;
        early_.gave(trial);
        return trial;
      }
    }
    return std::nullopt;
  }

  void feed(const Outcome& outcome) override { early_.feed(outcome); }

  double remaining_s() const override {
    double seconds = given_ > 0 ? -adapt_s_ - static_cast<double>(given_) * trial_s_ : 0;
    for (const Block& block : std::span(blocks_).subspan(block_)) {
      seconds += adapt_s_ +
                 static_cast<double>(block.repeats) * static_cast<double>(per_block_) * trial_s_;
    }
    return seconds;
  }

  bool streams() const override { return streams_; }

 private:
  // The conditions at one mean level.
  struct Block {
    std::size_t first_trial;
    std::int64_t repeats;
  };

  // They come ahead of all else.
  void add_blanks(const Settings& settings, const Apparatus& apparatus) {
    const std::int64_t sweeps = blank_sweeps(settings, apparatus);
    for (std::size_t i = 0, count = trials_.size(); sweeps > 0 && i < count; ++i) {
      if (i % per_block_ == 0) blocks_.insert(blocks_.begin(), {trials_.size(), sweeps});
      trials_.push_back(blank_of(trials_[i], conditions_));
    }
  }

  static void check_timing(const Settings& settings, const Apparatus& apparatus) {
    const double width_s = settings.number("width_ms") / 1000;
    if (std::abs(apparatus.seconds(apparatus.samples(width_s)) / width_s - 1) > kWidthTolerance) {
      settings.refuse({"width_ms"},
                      fmt::format("width_ms must be a multiple of the sample period, which is {:g} "
                                  "ms at this sample_rate_hz",
                                  1000 / apparatus.rate_hz));
    }
    if (apparatus.samples(sweep_s(settings)) > kMaxSweepSamples) {
      settings.refuse({"sweep_ms"},
                      fmt::format("a sweep may have {} samples. Shorten sweep_ms and before_ms, or "
                                  "lower sample_rate_hz",
                                  kMaxSweepSamples));
    }
  }

  static void check_levels(const Settings& settings, const LightRange& range,
                           const PulsePattern& pattern) {
    const double mean = pattern.mean;
    const double amplitude = pattern.amplitude;
    const char* key =
        settings.optional_number("probe_amplitude") == amplitude ? "probe_amplitude" : "amplitudes";
    if (!range.resolves(std::abs(amplitude)) || !range.resolves(mean)) {
      settings.refuse({key}, fmt::format("{} of {} on {} of mean_levels is too fine for the "
                                         "light's converter, which resolves {:.2g} there",
                                         amplitude, key, mean, range.finest_level()));
    }
    std::vector<double> levels = pattern.levels(settings.number("width_ms"));
    levels.insert(levels.begin(), mean);
    for (const double level : levels) {
      if (range.code(level) == 0 || level >= range.dimmest_level()) continue;
      settings.refuse({"amplitudes"},
                      fmt::format("mean_levels and amplitudes ask for the level {:g}, but the "
                                  "source goes out below {:.2g} there",
                                  level, range.dimmest_level()));
    }
  }

  void add_condition(const Settings& settings, const Apparatus& apparatus, const LightRange& range,
                     const PulsePattern& pattern) {
    const std::int64_t rest = apparatus.samples(trial_s_) -
                              apparatus.samples(settings.number("before_ms") / 1000) -
                              apparatus.samples(settings.number("sweep_ms") / 1000);
    Trial trial{.condition = static_cast<int>(trials_.size()) + 1,
                .wedge_steps = range.wedge_steps(),
                .adaptation = range.adaptation(apparatus, pattern.mean, adapt_s_),
                .sweep = sweep_of(pattern, settings, apparatus, range)};
    const auto wait = [&](std::int64_t samples) {
      trial.lead_in.push_back(
          apparatus.steady(apparatus.seconds(samples), range.code(pattern.mean),
                           static_cast<std::uint16_t>(range.flags() | Epoch::kHoldLevel)));
    };
    if (settings.has("interval_s") && rest > 0) wait(rest);
    if (const std::optional<double> wait_s = settings.optional_number("trigger_wait_s")) {
      wait(std::max<std::int64_t>(apparatus.samples(*wait_s), 1));
      trial.lead_in.back().until = Until::kTriggerInput;
    }
    trials_.push_back(std::move(trial));
    conditions_.push_back(condition_of(pattern, settings, apparatus));
  }

  double adapt_s_;
  double trial_s_;
  std::vector<Trial> trials_;  // one for each condition
  std::vector<Block> blocks_;
  std::size_t per_block_ = 0;  // conditions
  bool streams_ = false;
  std::size_t block_ = 0;
  std::int64_t given_ = 0;  // in that block
  EarlyStop early_;
};

}  // namespace

namespace display {
Presentation present_pulse();
}

Method pulse_method() {
  return {
      "pulse",
      "Averages the responses to pulses, flashes or steps",
      with_averaging_fields(
          {Field::numbers("mean_levels", 0, 1, "Steady levels, one after the other").otherwise(0),
           Field::numbers("amplitudes", -1, 1, "Added to the mean level; interleaved").required(),
           Field::number("width_ms", 0.01, 1e7, "The pulse's length").required(),
           Field::number("before_ms", 0, 1e7, "Recorded before the onset").otherwise(100),
           Field::number("sweep_ms", 1, 1e7, "Recorded from the onset").required(),
           Field::number("interval_s", 0, 36000, "From onset to onset, if longer than the sweep"),
           Field::integer("repeats", 1, 1e6, "Sweeps of each condition").otherwise(1),
           Field::choice("measures", {"erg", "plain"},
                         "Whether it is an ERG, as a response in uV is taken to be"),
           Field::number("trigger_wait_s", 0.001, 36000,
                         "Each sweep waits this long at most for the trigger input"),
           Field::numbers("frequencies_hz", 1e-4, 1e4, "Where to give the transfer function"),
           Field::numbers("delays_ms", 0, 1e7, "For pairs or trains: from one onset to the next"),
           Field::integer("pulses", 2, kMostPulses, "In a train, if more than a pair"),
           Field::number("probe_amplitude", -1, 1,
                         "Of the pulses after the first, if not the same"),
           Field::number("read_at_ms", 0.01, 1e7,
                         "When to read recovery after an onset, if not at the peak")}),
      check,
      [](const Settings& settings, const Apparatus& apparatus) -> std::unique_ptr<Plan> {
        return std::make_unique<PulsePlan>(settings, apparatus);
      },
      make_pulse_analysis,
      [](const Sweep& sweep, const AnalysisSetup& setup) {
        return could_play_flash(sweep, setup) &&
               is_possible_train(setup.condition(sweep.condition), setup.experiment.settings);
      },
      {cascade_fit, intensity_fit, lead_fit, power_law_fit},
      display::present_pulse};
}

}  // namespace photorig

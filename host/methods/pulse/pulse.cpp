// Pulses of either sign on a mean level (Pinter), or flashes and steps in the dark (Marimont).
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/methods/models/models.h"
#include "host/methods/pulse/pulse_analysis.h"
#include "host/methods/shared/averaging/flash_sweeps.h"
#include "protocols/stimulus/averaging.h"
#include "protocols/stimulus/light_range.h"
#include "protocols/stimulus/plan_limits.h"

namespace photorig {
namespace {

constexpr double kRoundingSlack = 1e-12;
constexpr double kWidthTolerance = 0.02;

double sweep_s(const Settings& settings) {
  return (settings.number("before_ms") + settings.number("sweep_ms")) / 1000;
}

void check(const Settings& settings) {
  check_combinations(settings, {"amplitudes", "mean_levels"});
  check_combinations(settings, {"frequencies_hz"});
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
      : amplitudes_(settings.numbers("amplitudes")),
        adapt_s_(settings.number("adapt_s")),
        trial_s_(settings.optional_number("interval_s").value_or(sweep_s(settings))) {
    check_timing(settings, apparatus);
    int background = 0;
    for (const double mean : settings.numbers("mean_levels")) {
      ++background;
      blocks_.push_back({trials_.size(), settings.integer("repeats")});
      const LightRange shared(settings, apparatus,
                              mean + std::max(0.0, std::ranges::max(amplitudes_)));
      // In the dark the wedge can move between sweeps, so a family of flashes may span its range.
      const bool moves = mean == 0 && !std::ranges::all_of(amplitudes_, [&](double amplitude) {
                           return shared.resolves(amplitude / 4);
                         });
      for (const double amplitude : amplitudes_) {
        const LightRange range = moves ? LightRange(settings, apparatus, amplitude) : shared;
        check_levels(settings, range, mean, amplitude);
        add_condition(settings, apparatus, range, mean, amplitude);
        trials_.back().background = background;
        if (moves) {
          const Epochs move = range.adaptation(apparatus, 0, 0);
          trials_.back().lead_in.insert(trials_.back().lead_in.begin(), move.begin(), move.end());
        }
      }
    }
    add_blanks(settings, apparatus);
    check_averaged_samples(settings, std::ssize(trials_) * apparatus.samples(sweep_s(settings)),
                           {"sweep_ms", "before_ms", "amplitudes", "mean_levels"});
  }

  // Within a block, every repeat goes through all amplitudes that are not yet precise enough.
  std::optional<Trial> next() override {
    const auto width = static_cast<std::int64_t>(amplitudes_.size());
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
      seconds += adapt_s_ + static_cast<double>(block.repeats * std::ssize(amplitudes_)) * trial_s_;
    }
    return seconds;
  }

 private:
  // The amplitudes at one mean level.
  struct Block {
    std::size_t first_trial;
    std::int64_t repeats;
  };

  // They come ahead of all else.
  void add_blanks(const Settings& settings, const Apparatus& apparatus) {
    const std::int64_t sweeps = blank_sweeps(settings, apparatus);
    for (std::size_t i = 0, count = trials_.size(); sweeps > 0 && i < count; ++i) {
      if (i % amplitudes_.size() == 0) blocks_.insert(blocks_.begin(), {trials_.size(), sweeps});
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

  static void check_levels(const Settings& settings, const LightRange& range, double mean,
                           double amplitude) {
    if (!range.resolves(std::abs(amplitude)) || !range.resolves(mean)) {
      settings.refuse({"amplitudes"},
                      fmt::format("{} of amplitudes on {} of mean_levels is too fine for the "
                                  "light's converter, which resolves {:.2g} there",
                                  amplitude, mean, range.finest_level()));
    }
    for (const double level : {mean, mean + amplitude}) {
      if (range.code(level) == 0 || level >= range.dimmest_level()) continue;
      settings.refuse({"amplitudes"},
                      fmt::format("mean_levels and amplitudes ask for the level {:g}, but the "
                                  "source goes out below {:.2g} there",
                                  level, range.dimmest_level()));
    }
  }

  void add_condition(const Settings& settings, const Apparatus& apparatus, const LightRange& range,
                     double mean, double amplitude) {
    const std::int64_t before = apparatus.samples(settings.number("before_ms") / 1000);
    const std::int64_t width = apparatus.samples(settings.number("width_ms") / 1000);
    const std::int64_t after = apparatus.samples(settings.number("sweep_ms") / 1000) - width;
    const std::int64_t rest = apparatus.samples(trial_s_) - before - width - after;
    const auto add = [&](Epochs& epochs, std::int64_t samples, double level, unsigned flag) {
      if (samples <= 0) return;
      epochs.push_back(apparatus.steady(apparatus.seconds(samples), range.code(level),
                                        static_cast<std::uint16_t>(range.flags() | flag)));
    };
    Trial trial{.condition = static_cast<int>(trials_.size()) + 1,
                .wedge_steps = range.wedge_steps(),
                .adaptation = range.adaptation(apparatus, mean, adapt_s_)};
    if (settings.has("interval_s")) add(trial.lead_in, rest, mean, Epoch::kHoldLevel);
    if (const std::optional<double> wait_s = settings.optional_number("trigger_wait_s")) {
      add(trial.lead_in, std::max<std::int64_t>(apparatus.samples(*wait_s), 1), mean,
          Epoch::kHoldLevel);
      trial.lead_in.back().until = Until::kTriggerInput;
    }
    add(trial.sweep, before, mean, Epoch::kHoldLevel);
    add(trial.sweep, width, mean + amplitude, Epoch::kSweepTrigger);
    add(trial.sweep, after, mean, Epoch::kHoldLevel);
    trials_.push_back(std::move(trial));
    conditions_.push_back({{{"mean_level", mean},
                            {"amplitude", amplitude},
                            {"width_ms", 1000 * apparatus.seconds(width)},
                            {"before_ms", 1000 * apparatus.seconds(before)}}});
  }

  std::vector<double> amplitudes_;
  double adapt_s_;
  double trial_s_;
  std::vector<Trial> trials_;  // one for each condition
  std::vector<Block> blocks_;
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
           Field::numbers("frequencies_hz", 1e-4, 1e4, "Where to give the transfer function")}),
      check,
      [](const Settings& settings, const Apparatus& apparatus) -> std::unique_ptr<Plan> {
        return std::make_unique<PulsePlan>(settings, apparatus);
      },
      make_pulse_analysis,
      could_play_flash,
      {cascade_fit, intensity_fit, lead_fit, power_law_fit},
      display::present_pulse};
}

}  // namespace photorig

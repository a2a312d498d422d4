// Sinusoids about a mean level (Pinter).
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/methods/models/flicker/flicker_fit.h"
#include "host/methods/models/models.h"
#include "host/methods/shared/periodic/periodic_analysis.h"
#include "host/methods/sine/sine_analysis.h"
#include "protocols/stimulus/averaging.h"
#include "protocols/stimulus/light_range.h"
#include "protocols/stimulus/plan_limits.h"
#include "protocols/stimulus/sinusoid.h"

namespace photorig {
namespace {

// A sweep is one cycle, or as many as fill this time.
constexpr double kShortestSweepS = 0.2;
constexpr double kFewestSamplesPerCycle = 8;
constexpr double kFrequencyTolerance = 0.001;

void check(const Settings& settings) {
  check_combinations(settings, {"frequencies_hz", "mean_levels", "modulation"});
  const double modulation = std::ranges::max(settings.numbers("modulation"));
  for (const double mean : settings.numbers("mean_levels")) {
    if (mean * (1 + modulation) <= 1 + 1e-12) continue;
    settings.refuse({"modulation"},
                    fmt::format("modulation {} on {} of mean_levels reaches the level {:g}, but "
                                "levels run from 0 to 1",
                                modulation, mean, mean * (1 + modulation)));
  }
  const std::vector<double> cycles = settings.numbers("cycles");
  if (cycles.size() != 1 && cycles.size() != settings.numbers("frequencies_hz").size()) {
    settings.refuse({"cycles"}, "cycles must be one number, or one for each of frequencies_hz");
  }
  if (std::ranges::any_of(cycles, [](double count) { return count != std::floor(count); })) {
    settings.refuse({"cycles"}, "cycles must be whole numbers");
  }
}

Sinusoid playable(const Settings& settings, const Apparatus& apparatus, double frequency_hz) {
  const double samples = apparatus.rate_hz / frequency_hz;
  if (const BoardInfo& board = apparatus.board;
      frequency_hz * kFewestSamplesPerCycle > board.max_rate_hz) {
    settings.refuse(
        {"frequencies_hz"},
        fmt::format("{} of frequencies_hz is beyond the {} board, which samples at up to "
                    "{:g} Hz and so plays sinusoids up to {:g} Hz",
                    frequency_hz, board.name, board.max_rate_hz,
                    board.max_rate_hz / kFewestSamplesPerCycle));
  }
  // The board's clock gives a rate only nearly.
  if (samples * (1 + kFrequencyTolerance) < kFewestSamplesPerCycle) {
    settings.refuse({"frequencies_hz"},
                    fmt::format("{} of frequencies_hz needs a sample_rate_hz of at least {:g}",
                                frequency_hz, frequency_hz * kFewestSamplesPerCycle));
  }
  const Sinusoid sinusoid = Sinusoid::nearest(frequency_hz, apparatus.rate_hz);
  if (samples > kMaxSweepSamples ||
      std::abs(sinusoid.turns_per_sample() * samples - 1) > kFrequencyTolerance) {
    settings.refuse({"frequencies_hz"},
                    fmt::format("{} of frequencies_hz needs a lower sample_rate_hz, such as 1000",
                                frequency_hz));
  }
  return sinusoid;
}

class SinePlan final : public Plan {
 public:
  SinePlan(const Settings& settings, const Apparatus& apparatus)
      : adapt_s_(settings.number("adapt_s")) {
    if (settings.text("reference") == "monitor" && !apparatus.rig.monitor.volts_per_level) {
      settings.refuse({"reference"},
                      "reference = \"monitor\" needs monitor.volts_per_level in the rig file");
    }
    const std::vector<double> modulations = settings.numbers("modulation");
    for (const double mean : settings.numbers("mean_levels")) {
      ++backgrounds_;
      const LightRange range(settings, apparatus, mean * (1 + std::ranges::max(modulations)));
      for (const double modulation : modulations)
        add_trains(settings, apparatus, range, mean, modulation);
    }
    add_blanks(blank_sweeps(settings, apparatus));
    std::int64_t samples = 0;
    for (const Train& train : trains_) samples += train.play(0, 1).samples;
    check_averaged_samples(settings, samples, {"frequencies_hz", "mean_levels", "modulation"});
  }

  void feed(const Outcome& outcome) override { early_.feed(outcome); }

  std::optional<Trial> next() override {
    if (cycle_ > 0 && early_.reached(trains_[train_].first.condition)) {
      cycle_ = 0;
      ++train_;
    }
    if (train_ == trains_.size()) return std::nullopt;
    const Train& train = trains_[train_];
    const std::int64_t end = std::min(cycle_ + train.cycles_a_sweep, train.cycles);
    Trial trial = train.first;
    trial.repeat = cycle_ / train.cycles_a_sweep + 1;
    trial.continues = cycle_ > 0;
    if (train.settling_cycles > 0)
      trial.lead_in = {train.play(cycle_ - train.settling_cycles, cycle_)};
    trial.sweep = {train.play(cycle_, end)};
    // An oscilloscope sees an edge at the start of every sweep.
    if (trial.repeat % 2 == 1) trial.sweep[0].flags |= Epoch::kSweepTrigger;
    cycle_ = end == train.cycles ? 0 : end;
    if (cycle_ == 0) ++train_;
    early_.gave(trial);
    return trial;
  }

  double remaining_s() const override {
    double seconds = 0;
    for (std::size_t i = train_; i < trains_.size(); ++i) {
      const Train& train = trains_[i];
      const bool begun = i == train_ && cycle_ > 0;
      const std::int64_t cycles = train.cycles + (begun ? -cycle_ : train.settling_cycles);
      seconds += static_cast<double>(cycles) / train.frequency_hz;
      if (train.adapts && !begun) seconds += adapt_s_;
    }
    return seconds;
  }

 private:
  // The unbroken run of cycles of one condition.
  struct Train {
    Trial first;
    Epoch shape;
    double frequency_hz;
    std::int64_t cycles;
    std::int64_t cycles_a_sweep;
    std::int64_t settling_cycles;
    bool adapts;

    Epoch play(std::int64_t from_cycle, std::int64_t to_cycle) const {
      const Sinusoid sinusoid{shape.light.phase_step};
      const std::int64_t from = sinusoid.first_sample(from_cycle);
      Epoch epoch = shape;
      epoch.samples = static_cast<std::uint32_t>(sinusoid.first_sample(to_cycle) - from);
      epoch.light.phase = sinusoid.played_phase(from);
      return epoch;
    }
  };

  // They come ahead of all else. Pick-up needs no more than a moment to settle.
  void add_blanks(std::int64_t sweeps) {
    if (sweeps == 0) return;
    std::vector<Train> blanks = trains_;
    for (Train& blank : blanks) {
      blank.first = blank_of(blank.first, conditions_);
      shut_shutter(blank.shape);
      blank.cycles = sweeps * blank.cycles_a_sweep;
      blank.settling_cycles = std::min(blank.settling_cycles, blank.cycles_a_sweep - 1);
    }
    trains_.insert(trains_.begin(), blanks.begin(), blanks.end());
  }

  void add_trains(const Settings& settings, const Apparatus& apparatus, const LightRange& range,
                  double mean, double modulation) {
    range.check_modulation(settings, mean, modulation, mean * modulation);
    const std::vector<double> frequencies_hz = settings.numbers("frequencies_hz");
    const std::vector<double> cycles = settings.numbers("cycles");
    Epoch shape = range.modulated(apparatus, mean, modulation);
    for (std::size_t i = 0; i < frequencies_hz.size(); ++i) {
      const Sinusoid sinusoid = playable(settings, apparatus, frequencies_hz[i]);
      const double played_hz = sinusoid.turns_per_sample() * apparatus.rate_hz;
      const auto cycles_in = [&](double seconds) {
        return std::llround(std::ceil(seconds * frequencies_hz[i] - 1e-9));
      };
      shape.light.phase_step = sinusoid.phase_step;
      trains_.push_back(
          {.first = {.condition = static_cast<int>(trains_.size()) + 1,
                     .wedge_steps = range.wedge_steps(),
                     .background = backgrounds_,
                     .adaptation = range.adaptation(apparatus, mean, adapt_s_)},
           .shape = shape,
           .frequency_hz = played_hz,
           .cycles = std::max(std::llround(cycles[cycles.size() == 1 ? 0 : i]),
                              cycles_in(settings.optional_number("duration_s").value_or(0))),
           .cycles_a_sweep = cycles_in(kShortestSweepS),
           .settling_cycles = cycles_in(settings.number("settle_s")),
           .adapts = trains_.empty() || trains_.back().first.background != backgrounds_});
      conditions_.push_back({{{"mean_level", mean},
                              {"amplitude", range.level(shape.light.amplitude)},
                              {"modulation", modulation},
                              {"frequency_hz", played_hz}}});
    }
  }

  double adapt_s_;
  int backgrounds_ = 0;
  EarlyStop early_;
  std::vector<Train> trains_;
  std::size_t train_ = 0;
  std::int64_t cycle_ = 0;
};

}  // namespace

namespace display {
Presentation present_sine();
}

Method sine_method() {
  return {
      "sine",
      "Measures gain and phase with sinusoids",
      with_averaging_fields(
          {Field::numbers("mean_levels", 1e-12, 1, "Steady levels, one after the other").required(),
           Field::numbers("modulation", 1e-6, 1, "Half the peak-to-peak over the mean").required(),
           Field::numbers("frequencies_hz", 0.004, 500, "Played in this order").required(),
           Field::numbers("cycles", 1, 1e6, "Cycles to average; one number, or one a frequency")
               .otherwise(10),
           Field::number("duration_s", 0.001, 2000,
                         "More cycles are averaged where that fills this time"),
           Field::number("fusion_criterion", 1e-9, 1e9,
                         "The response's amplitude at fusion, if not a tenth of the largest"),
           Field::number("settle_s", 0, 36000, "Whole cycles that fill this time are not averaged")
               .otherwise(2),
           Field::choice("reference", {"command", "monitor"},
                         "The light that gain and phase refer to")
               .otherwise("command")}),
      check,
      [](const Settings& settings, const Apparatus& apparatus) -> std::unique_ptr<Plan> {
        return std::make_unique<SinePlan>(settings, apparatus);
      },
      make_sine_analysis,
      could_play_cycles,
      {cascade_fit, lead_fit, power_law_fit, flicker_fit},
      display::present_sine};
}

}  // namespace photorig

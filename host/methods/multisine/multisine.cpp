// Many sinusoids at once, as harmonics of one period that the board plays from a table.
#include "host/methods/multisine/multisine.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

#include "host/methods/models/models.h"
#include "host/methods/multisine/multisine_analysis.h"
#include "host/methods/shared/periodic/periodic_analysis.h"
#include "protocols/stimulus/averaging.h"
#include "protocols/stimulus/light_range.h"
#include "protocols/stimulus/plan_limits.h"
#include "protocols/stimulus/sinusoid.h"

namespace photorig {
namespace {

constexpr double kPi = std::numbers::pi;
// Eight points of the table for a cycle, and two samples for a point.
constexpr int kHighestHarmonic = kWavePoints / 8;
constexpr double kFewestSamples = 2.0 * kWavePoints;
// Beyond this, the rounding of the phase step would show in the phases.
constexpr double kMostSamples = 200'000;
constexpr double kFrequencyTolerance = 0.001;
constexpr int kPhaseDraws = 200;

void check(const Settings& settings) {
  check_combinations(settings, {"mean_levels", "frequencies_hz"});
  if (std::ranges::max(settings.numbers("mean_levels")) * (1 + settings.number("modulation")) >
      1 + 1e-12) {
    settings.refuse({"modulation"},
                    "modulation on the highest of mean_levels goes beyond the level 1");
  }
}

struct Period {
  std::int64_t samples = 0;
  std::vector<Component> components;
};

// The shortest period of which every frequency is a harmonic.
Period find_period(const Settings& settings, double rate_hz) {
  std::vector<double> frequencies_hz = settings.numbers("frequencies_hz");
  std::ranges::sort(frequencies_hz);
  for (int lowest = 1; lowest <= kHighestHarmonic; ++lowest) {
    const double samples = std::round(rate_hz * lowest / frequencies_hz.front());
    if (samples < kFewestSamples || samples > kMostSamples) continue;
    Period period{static_cast<std::int64_t>(samples)};
    for (const double frequency_hz : frequencies_hz) {
      const double harmonic = std::round(frequency_hz * samples / rate_hz);
      const bool met =
          std::abs(harmonic * rate_hz / samples / frequency_hz - 1) <= kFrequencyTolerance;
      const bool taken =
          !period.components.empty() && period.components.back().harmonic == harmonic;
      if (met && !taken && harmonic <= kHighestHarmonic)
        period.components.push_back({static_cast<int>(harmonic)});
    }
    if (period.components.size() == frequencies_hz.size()) return period;
  }
  settings.refuse({"frequencies_hz"},
                  fmt::format("frequencies_hz must be different multiples, from 1 to {}, of one "
                              "frequency between {:.3g} and {:.3g} Hz at this sample_rate_hz, such "
                              "as [0.3, 0.7, 1.1, 1.9, 3.1]",
                              kHighestHarmonic, rate_hz / kMostSamples, rate_hz / kFewestSamples));
}

// The board joins the points with straight lines, which lowers each harmonic by (sin x / x)^2. The
// points make up for it.
std::vector<double> wave_of(const std::vector<Component>& components) {
  std::vector<double> wave(kWavePoints);
  for (const Component& each : components) {
    const double x = kPi * each.harmonic / kWavePoints;
    const double boost = std::pow(x / std::sin(x), 2);
    for (std::size_t i = 0; i < wave.size(); ++i) {
      wave[i] += boost * std::sin(2 * x * static_cast<double>(i) + each.phase_rad);
    }
  }
  return wave;
}

double peak_of(const std::vector<double>& wave) {
  return std::max(std::ranges::max(wave), -std::ranges::min(wave));
}

// The lower the sum's peak, the more of each component fits in the modulation.
void choose_phases(std::vector<Component>& components) {
  std::minstd_rand random(1);
  std::vector<Component> drawn = components;
  double lowest = HUGE_VAL;
  for (int draw = 0; draw < kPhaseDraws; ++draw) {
    for (Component& each : drawn)
      each.phase_rad = 2 * kPi * static_cast<double>(random() % 1024) / 1024;
    if (const double peak = peak_of(wave_of(drawn)); peak < lowest) {
      lowest = peak;
      components = drawn;
    }
  }
}

class MultisinePlan final : public Plan {
 public:
  MultisinePlan(const Settings& settings, const Apparatus& apparatus)
      : cycles_(settings.integer("cycles")), blank_cycles_(blank_sweeps(settings, apparatus)) {
    Period period = find_period(settings, apparatus.rate_hz);
    check_averaged_samples(
        settings,
        (blank_cycles_ > 0 ? 2 : 1) * std::ssize(settings.numbers("mean_levels")) * period.samples,
        {"mean_levels", "frequencies_hz"});
    choose_phases(period.components);
    const std::vector<double> wave = wave_of(period.components);
    const double peak = peak_of(wave);
    for (const double value : wave) {
      wave_.push_back(static_cast<std::uint16_t>(32768 + std::lround(32767 * value / peak)));
    }
    period_s_ = apparatus.seconds(period.samples);
    lead_s_ = settings.number("adapt_s") + settings.number("settle_s");
    const Sinusoid turn = Sinusoid::nearest(1 / period_s_, apparatus.rate_hz);
    const double modulation = settings.number("modulation");
    for (const double mean : settings.numbers("mean_levels")) {
      const LightRange range(settings, apparatus, mean * (1 + modulation));
      range.check_modulation(settings, mean, modulation, mean * modulation / peak);
      Epoch sweep = range.modulated(apparatus, mean, modulation);
      sweep.flags |= Epoch::kPlayWave;
      sweep.light.phase_step = turn.phase_step;
      sweep.samples = static_cast<std::uint32_t>(period.samples);
      sweep.light.phase = turn.played_phase(0);
      Epoch settling = sweep;
      settling.samples = apparatus.steady(settings.number("settle_s")).samples;
      settling.light.phase = turn.played_phase(-std::int64_t{settling.samples});
      const int number = static_cast<int>(trials_.size()) + 1;
      trials_.push_back(
          {.condition = number,
           .wedge_steps = range.wedge_steps(),
           .background = number,
           .adaptation = range.adaptation(apparatus, mean, settings.number("adapt_s")),
           .lead_in = {settling},
           .sweep = {sweep}});
      conditions_.push_back({{{"mean_level", mean},
                              {"amplitude", range.level(sweep.light.amplitude) / peak},
                              {"modulation", modulation},
                              {"frequency_hz", 1 / period_s_}}});
      for (const Component& each : period.components) {
        conditions_.back().quantities.emplace_back(fmt::format("phase_{}_rad", each.harmonic),
                                                   each.phase_rad);
      }
    }
    std::vector<Trial> blanks;
    for (std::size_t i = 0; blank_cycles_ > 0 && i < trials_.size(); ++i)
      blanks.push_back(blank_of(trials_[i], conditions_));
    trials_.insert(trials_.begin(), blanks.begin(), blanks.end());
  }

  std::optional<Trial> next() override {
    if (level_ < trials_.size() &&
        (cycle_ == cycles_of(level_) || early_.reached(trials_[level_].condition))) {
      ++level_;
      cycle_ = 0;
    }
    if (level_ == trials_.size()) return std::nullopt;
    Trial trial = trials_[level_];
    trial.continues = cycle_ > 0;
    trial.repeat = ++cycle_;
    early_.gave(trial);
    return trial;
  }

  void feed(const Outcome& outcome) override { early_.feed(outcome); }

  double remaining_s() const override {
    double seconds = cycle_ > 0 ? -lead_s_ - static_cast<double>(cycle_) * period_s_ : 0;
    for (std::size_t level = level_; level < trials_.size(); ++level)
      seconds += lead_s_ + static_cast<double>(cycles_of(level)) * period_s_;
    return seconds;
  }

 private:
  std::int64_t cycles_of(std::size_t level) const {
    return trials_[level].background < 0 ? blank_cycles_ : cycles_;
  }

  std::int64_t cycles_;
  std::int64_t blank_cycles_;
  double period_s_ = 0;
  double lead_s_ = 0;
  std::vector<Trial> trials_;  // one for each mean level, after their blanks
  std::size_t level_ = 0;
  std::int64_t cycle_ = 0;
  EarlyStop early_;
};

}  // namespace

std::vector<Component> components_of(const Condition& condition) {
  std::vector<Component> components;
  for (int harmonic = 1; harmonic <= kWavePoints / 2; ++harmonic) {
    if (const std::optional<double> phase = condition.find(fmt::format("phase_{}_rad", harmonic))) {
      components.push_back({harmonic, *phase});
    }
  }
  return components;
}

namespace display {
Presentation present_multisine();
}

Method multisine_method() {
  return {
      "multisine",
      "Measures gain and phase at many frequencies at once",
      with_averaging_fields(
          {Field::numbers("mean_levels", 1e-12, 1, "Steady levels, one after the other").required(),
           Field::number("modulation", 1e-6, 1, "The sum's peak over the mean").required(),
           Field::numbers("frequencies_hz", 0.004, 100, "Multiples of one frequency").required(),
           Field::integer("cycles", 1, 1e6, "Periods of the whole sum to average").otherwise(10),
           Field::number("settle_s", 0, 36000, "Played before the first period that counts")
               .otherwise(2)}),
      check,
      [](const Settings& settings, const Apparatus& apparatus) -> std::unique_ptr<Plan> {
        return std::make_unique<MultisinePlan>(settings, apparatus);
      },
      make_multisine_analysis,
      could_play_cycles,
      {cascade_fit, lead_fit, power_law_fit},
      display::present_multisine};
}

}  // namespace photorig

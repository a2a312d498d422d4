// Runs of equal flashes in the dark, for the analysis of their noise (Grzywacz). The conditions are
// the levels in their order, and then the baseline, with an amplitude of 0.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/methods/flash_ensemble/ensemble_analysis.h"
#include "host/methods/models/models.h"
#include "host/methods/shared/averaging/flash_sweeps.h"
#include "protocols/stimulus/light_range.h"
#include "protocols/stimulus/plan_limits.h"

namespace photorig {
namespace {

constexpr double kBaselineLeadS = 2;
constexpr double kWidthTolerance = 0.02;

std::vector<double> levels_of(const Settings& settings) {
  if (settings.has("levels")) return settings.numbers("levels");
  // 1, 10 and 31.6 times the light that gives the paper's cells two bumps in 5 ms.
  return {0.004, 0.04, 0.1264};
}

void check(const Settings& settings) {
  check_combinations(settings, {"levels"});
  const double sweep_ms = settings.number("sweep_ms");
  if (settings.number("width_ms") >= sweep_ms) {
    settings.refuse({"width_ms", "sweep_ms"}, "width_ms must be shorter than sweep_ms");
  }
  if (1000 * settings.number("interval_s") + 1e-6 < settings.number("before_ms") + sweep_ms) {
    settings.refuse({"interval_s", "sweep_ms", "before_ms"},
                    "interval_s must leave time for before_ms and sweep_ms");
  }
}

// A set has one run at each level. A run is a baseline, and then its flashes.
class FlashEnsemblePlan final : public Plan {
 public:
  FlashEnsemblePlan(const Settings& settings, const Apparatus& apparatus)
      : apparatus_(apparatus),
        flashes_per_run_(settings.integer("flashes_per_run")),
        sets_(settings.integer("sets")),
        before_(apparatus.samples(settings.number("before_ms") / 1000)),
        width_(apparatus.samples(settings.number("width_ms") / 1000)),
        sweep_(before_ + apparatus.samples(settings.number("sweep_ms") / 1000)),
        rest_(apparatus.samples(settings.number("interval_s")) - sweep_),
        baseline_lead_(std::min(apparatus.samples(kBaselineLeadS), rest_)),
        levels_(levels_of(settings)) {
    const double width_ms = 1000 * apparatus.seconds(width_);
    if (std::abs(width_ms / settings.number("width_ms") - 1) > kWidthTolerance) {
      settings.refuse({"width_ms", "sample_rate_hz"},
                      fmt::format("width_ms must be a whole number of samples, which last {:g} ms "
                                  "at this sample_rate_hz",
                                  1000 / apparatus.rate_hz));
    }
    if (sweep_ > kMaxSweepSamples) {
      settings.refuse(
          {"sweep_ms"},
          fmt::format("before_ms and sweep_ms come to more than {} samples at this sample_rate_hz",
                      kMaxSweepSamples));
    }
    const auto add_condition = [&](double level) {
      conditions_.push_back({{{"mean_level", 0},
                              {"amplitude", level},
                              {"width_ms", width_ms},
                              {"before_ms", 1000 * apparatus.seconds(before_)}}});
    };
    for (const double level : levels_) {
      const LightRange& range = ranges_.emplace_back(settings, apparatus, level);
      if (const double least = std::max(range.finest_level(), range.dimmest_level());
          level < least) {
        settings.refuse(
            {"levels"},
            fmt::format("{} of levels is below this rig's dimmest flash, {:.2g}", level, least));
      }
      add_condition(level);
    }
    add_condition(0);
    check_averaged_samples(settings, std::ssize(conditions_) * sweep_,
                           {"sweep_ms", "before_ms", "levels"});
  }

  std::optional<Trial> next() override {
    if (given_ == total()) return std::nullopt;
    const std::int64_t run = given_ / (flashes_per_run_ + 1);
    const std::int64_t flash = given_++ % (flashes_per_run_ + 1);
    const std::size_t level = static_cast<std::size_t>(run) % levels_.size();
    const LightRange& range = ranges_[level];
    const auto add = [&](Epochs& epochs, std::int64_t samples, double light = 0) {
      if (samples <= 0) return;
      const unsigned flag = light > 0 ? Epoch::kSweepTrigger : Epoch::kHoldLevel;
      epochs.push_back(apparatus_.steady(apparatus_.seconds(samples), range.code(light),
                                         static_cast<std::uint16_t>(range.flags() | flag)));
    };
    // Each run is a background of its own, so that the wedge moves ahead of its baseline.
    Trial trial{.wedge_steps = range.wedge_steps(),
                .background = static_cast<int>(run) + 1,
                .adaptation = range.adaptation(apparatus_, 0, 0)};
    if (flash == 0) {
      trial.condition = static_cast<int>(conditions_.size());
      trial.repeat = run + 1;
      // The baseline lies within the interval that the cell needs anyway, if there is room.
      add(trial.lead_in, rest_ - sweep_ - baseline_lead_);
      add(trial.sweep, sweep_);
      return trial;
    }
    trial.condition = static_cast<int>(level) + 1;
    trial.repeat = run / std::ssize(levels_) * flashes_per_run_ + flash;
    add(trial.lead_in, flash == 1 ? baseline_lead_ : rest_);
    add(trial.sweep, before_);
    add(trial.sweep, width_, levels_[level]);
    add(trial.sweep, sweep_ - before_ - width_);
    return trial;
  }

  double remaining_s() const override {
    const std::int64_t left = total() - given_;
    const std::int64_t baselines = left / (flashes_per_run_ + 1);
    return apparatus_.seconds((left - baselines) * (sweep_ + rest_) +
                              baselines *
                                  std::max<std::int64_t>(sweep_ + baseline_lead_ - rest_, 0));
  }

 private:
  std::int64_t total() const { return sets_ * std::ssize(levels_) * (flashes_per_run_ + 1); }

  Apparatus apparatus_;
  std::int64_t flashes_per_run_;
  std::int64_t sets_;
  // In samples.
  std::int64_t before_;
  std::int64_t width_;
  std::int64_t sweep_;
  std::int64_t rest_;
  std::int64_t baseline_lead_;
  std::vector<double> levels_;
  std::vector<LightRange> ranges_;
  std::int64_t given_ = 0;
};

}  // namespace

namespace display {
Presentation present_flash_ensemble();
}

Method flash_ensemble_method() {
  return {"flash-ensemble",
          "Repeats flashes in the dark, for the mean and variance of their bumps",
          {Field::numbers("levels", 1e-12, 1, "The flashes' levels, if not 0.004, 0.04 and 0.1264"),
           Field::number("width_ms", 0.01, 1e5, "The flash's length").otherwise(5),
           Field::number("before_ms", 0, 1e6, "Recorded before the flash").otherwise(0),
           Field::number("sweep_ms", 1, 1e6, "Recorded from the flash").otherwise(1280),
           Field::number("interval_s", 0, 36000, "From flash to flash").otherwise(30),
           Field::integer("flashes_per_run", 1, 1e4, "Flashes after each baseline").otherwise(10),
           Field::integer("sets", 1, 1e4, "Runs at each level").otherwise(5)},
          check,
          [](const Settings& settings, const Apparatus& apparatus) -> std::unique_ptr<Plan> {
            return std::make_unique<FlashEnsemblePlan>(settings, apparatus);
          },
          make_ensemble_analysis,
          could_play_flash,
          {bumps_fit},
          display::present_flash_ensemble};
}

}  // namespace photorig

// Small steps of current, which measure the bridge's error and the cell's membrane.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "host/methods/electrode/electrode_analysis.h"
#include "host/methods/models/electrode/electrode_fit.h"
#include "host/methods/models/electrode/step_sweeps.h"
#include "protocols/rig/signals.h"
#include "protocols/stimulus/light_range.h"

namespace photorig {
namespace {

// The first of each is played first. The analysis asks for others if the cell needs them.
const std::vector<double> kCurrentsNa = {-0.2, -0.04, -0.8};
const std::vector<double> kWidthsMs = {100, 500, 2000};
constexpr double kRestBeforeInWidths = 0.2;
constexpr std::int64_t kLeastSweeps = 4;
// Pauses of up to one period of the mains keep the steps out of time with them.
constexpr double kLongestPauseS = 0.02;
constexpr double kAdaptToBackgroundS = 3;

void check(const Settings& settings) {
  if (settings.optional_number("current_na") == 0.0)
    settings.refuse({"current_na"},
                    "current_na cannot be 0. A small negative one suits most cells");
  if (settings.has("repeats") && settings.has("duration_s"))
    settings.refuse({"repeats"}, "give repeats or duration_s, not both");
}

std::string lacks(const Rig& rig) {
  if (is_current_unit(rig.response.unit)) {
    return fmt::format("a response that is a voltage (current clamp; this one is in {})",
                       rig.response.unit);
  }
  return rig.current ? "" : "a current output, [current]";
}

// Those that the output's converter gives exactly, so that the current is known.
std::vector<std::uint16_t> current_levels(const Settings& settings, const Apparatus& apparatus) {
  const double max_na = apparatus.rig.current.value().max_na;
  const std::optional<double> own_na = settings.optional_number("current_na");
  if (own_na && std::abs(*own_na) > max_na) {
    settings.refuse({"current_na"}, fmt::format("current_na is {:g}, but the rig has "
                                                "current.max_na = {:g}",
                                                *own_na, max_na));
  }
  const double finest_na = std::abs(apparatus.current_na(
      kZeroCurrentLevel +
      std::exp2(std::round(std::log2(LightRange::finest_fraction(apparatus.board) * kFullLevel)))));
  const double most = std::floor(std::min(max_na, std::abs(apparatus.current_na(1))) / finest_na);
  std::vector<std::uint16_t> levels;
  for (const double wanted_na : own_na ? std::vector{*own_na} : kCurrentsNa) {
    const std::uint16_t level = apparatus.current_level(
        finest_na * std::clamp(std::round(wanted_na / finest_na), -most, most));
    if (level != kZeroCurrentLevel && std::ranges::count(levels, level) == 0)
      levels.push_back(level);
  }
  if (levels.empty()) {
    settings.refuse({"current_na", "protocol"},
                    fmt::format("the current is too fine for the rig's output, which goes in steps "
                                "of {:.2g} nA. Raise current_na",
                                finest_na));
  }
  return levels;
}

class ElectrodePlan final : public Plan {
 public:
  ElectrodePlan(const Settings& settings, const Apparatus& apparatus)
      : rate_hz_(apparatus.rate_hz), duration_s_(settings.number("duration_s")) {
    if (settings.has("repeats")) repeats_ = settings.integer("repeats");
    Epoch rest = apparatus.steady(0, 0, Epoch::kHoldLevel);
    for (const std::string& name : settings.names_in("backgrounds")) {
      if (settings.number("backgrounds." + name) == 0) continue;
      adapt_s_ = kAdaptToBackgroundS;
      for (const LightSpec& light : apparatus.rig.lights()) {
        if (light.name == name && light.through_shutter) rest.flags |= Epoch::kShutterOpen;
      }
    }
    adapt_s_ = settings.optional_number("adapt_s").value_or(adapt_s_);
    const std::optional<double> own_ms = settings.optional_number("step_ms");
    for (const std::uint16_t level : current_levels(settings, apparatus)) {
      for (const double width_ms : own_ms ? std::vector{*own_ms} : kWidthsMs) {
        const std::int64_t width = apparatus.samples(width_ms / 1000);
        if (std::cmp_greater_equal(width, kLeastStepSamples))
          add_condition(apparatus, rest, level, width);
      }
    }
    if (trials_.empty()) {
      settings.refuse({"step_ms", "sample_rate_hz"},
                      fmt::format("a step needs {} samples. Lengthen step_ms, or raise "
                                  "sample_rate_hz",
                                  kLeastStepSamples));
    }
  }

  std::optional<Trial> next() override {
    if (sweeps_left() == 0) return std::nullopt;
    Trial trial = trials_[chosen_];
    trial.repeat = ++given_;
    const double pause_s =
        kLongestPauseS * std::fmod(static_cast<double>(given_) * std::numbers::phi, 1.0);
    trial.lead_in.front().samples = 1 + static_cast<std::uint32_t>(pause_s * rate_hz_);
    spent_s_ += trial_s();
    return trial;
  }

  bool waits_for_outcomes() const override { return true; }

  void feed(const Outcome& outcome) override {
    is_precise_ = outcome.precise_enough;
    const auto* better = dynamic_cast<const BetterSteps*>(outcome.found.get());
    if (better == nullptr) return;
    chosen_ = static_cast<std::size_t>(better->condition - 1);
    given_ = 0;
  }

  double remaining_s() const override {
    return (spent_s_ == 0 ? adapt_s_ : 0) + static_cast<double>(sweeps_left()) * trial_s();
  }

 private:
  void add_condition(const Apparatus& apparatus, const Epoch& rest, std::uint16_t level,
                     std::int64_t width) {
    const auto lasting = [&](std::int64_t samples) {
      Epoch epoch = rest;
      epoch.samples = static_cast<std::uint32_t>(std::max<std::int64_t>(samples, 1));
      return epoch;
    };
    const std::int64_t before = std::llround(kRestBeforeInWidths * static_cast<double>(width));
    // It is not held, so the current ends even if nothing follows.
    Epoch step = lasting(width);
    step.flags = (rest.flags & Epoch::kShutterOpen) | Epoch::kSweepTrigger;
    step.others = {{static_cast<std::uint8_t>(apparatus.rig.current.value().channel), level}};
    trials_.push_back({.condition = static_cast<int>(trials_.size()) + 1,
                       .adaptation = {lasting(apparatus.samples(adapt_s_))},
                       .lead_in = {rest},
                       .sweep = {lasting(before), step, lasting(width)}});
    conditions_.push_back({{{"width_ms", 1000 * apparatus.seconds(width)},
                            {"before_ms", 1000 * apparatus.seconds(before)},
                            {"current_na", apparatus.current_na(level)}}});
  }

  double trial_s() const {
    const Condition& condition = conditions_[chosen_];
    return (condition.at("before_ms") + 2 * condition.at("width_ms")) / 1000 + kLongestPauseS / 2;
  }

  std::int64_t sweeps_left() const {
    if (is_precise_) return 0;
    if (repeats_) return *repeats_ - given_;
    return std::max<std::int64_t>({static_cast<std::int64_t>((duration_s_ - spent_s_) / trial_s()),
                                   kLeastSweeps - given_, 0});
  }

  double rate_hz_;
  double duration_s_;
  std::optional<std::int64_t> repeats_;
  double adapt_s_ = 0;
  std::vector<Trial> trials_;  // one for each condition
  std::size_t chosen_ = 0;
  std::int64_t given_ = 0;  // of that one
  double spent_s_ = 0;
  bool is_precise_ = false;
};

bool could_play(const Sweep& sweep, const AnalysisSetup& setup) {
  const Condition& condition = setup.condition(sweep.condition);
  const std::int64_t width = setup.apparatus.samples(condition.at("width_ms") / 1000);
  const std::int64_t before = setup.apparatus.samples(condition.at("before_ms") / 1000);
  return sweep.epochs.size() == 3 && std::cmp_greater_equal(width, kLeastStepSamples) &&
         before > 0 && condition.at("current_na") != 0 && sweep.samples == before + 2 * width &&
         (!sweep.ok() || (std::cmp_equal(sweep.start_of(1), before) &&
                          std::cmp_equal(sweep.end_of(1), before + width)));
}

}  // namespace

namespace display {
Presentation present_electrode();
}

Method electrode_method() {
  return {"electrode",
          "Measures bridge error, input resistance and time constant with steps of current",
          {Field::number("current_na", -1000, 1000, "The step's size, if not chosen for the cell"),
           Field::number("step_ms", 1, 20000, "Its length, if not chosen for the cell"),
           Field::number("duration_s", 0.1, 3600, "The time to spend on steps").otherwise(5),
           Field::integer("repeats", 1, 1e4, "The number of steps, in place of duration_s"),
           Field::number("precision", 1e-6, 1, "It ends early at this relative standard error"),
           Field::number("adapt_s", 0, 36000, "Before the first step; 3 on a background, else 0")},
          check,
          [](const Settings& settings, const Apparatus& apparatus) -> std::unique_ptr<Plan> {
            return std::make_unique<ElectrodePlan>(settings, apparatus);
          },
          make_electrode_analysis,
          could_play,
          {electrode_fit},
          display::present_electrode,
          lacks};
}

}  // namespace photorig

// What a flash plan can play. flash_script.cpp has the order in which it does.
#include "host/methods/shared/flashes/flash_plan.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "protocols/errors.h"
#include "protocols/stimulus/plan_limits.h"
#include "protocols/stimulus/surroundings.h"

namespace photorig {
namespace {

constexpr double kRungLog = 0.25;
constexpr int kMostRungs = 33;
// Until the cell has answered, its noise and its slowness are not known.
constexpr double kProbeBeforeMs = 200;
constexpr double kProbeAfterS = 0.77;
constexpr double kShortestSweepS = 0.25;
// Bright responses outlast the weak one by which the sweep is set.
constexpr double kSweepOverResponse = 2.5;
// For the estimate of the time that is left.
constexpr double kUsualSeriesFlashes = 65;
constexpr double kUsualRounds = 4;

}  // namespace

FlashPlan::FlashPlan(const Settings& settings, const Apparatus& apparatus, FlashDesign design)
    : settings_(settings), design_(std::move(design)) {
  const std::vector<double> levels =
      settings.has("levels") ? settings.numbers("levels") : std::vector<double>();
  const double cap = levels.empty() ? settings.number("brightest_level") : std::ranges::max(levels);
  lights_.reserve(design_.lights.size());
  for (const LightSpec& light : design_.lights)
    lights_.emplace_back(settings, apparatus, light, cap);
  if (apparatus.samples(settings.number("flash_ms") / 1000) < 1) {
    settings.refuse({"flash_ms"},
                    fmt::format("flash_ms is below the sample period, which is {:g} ms at this "
                                "sample_rate_hz",
                                1000 / apparatus.rate_hz));
  }
  for (const char* key : {"level", "levels"}) {
    if (!settings.has(key)) continue;
    for (const double level : levels.empty() ? std::vector{settings.number(key)} : levels) {
      if (level >= dimmest() && level <= brightest()) continue;
      settings.refuse({key}, fmt::format("{} asks for {:g}, but this rig's flashes go from {:.2g} "
                                         "to {:.2g}",
                                         key, level, dimmest(), brightest()));
    }
  }
  for (const double level : std::set(levels.begin(), levels.end())) ladder_.push_back({level});
  for (int rung = kMostRungs - 1; levels.empty() && rung >= 0; --rung) {
    const double level = std::ranges::max(lights_, {}, &FlashLight::brightest).brightest() *
                         std::pow(10.0, -kRungLog * rung);
    if (level >= dimmest()) ladder_.push_back({level});
  }
  add_conditions();
  check_averaged_samples(settings,
                         std::ssize(conditions_) * apparatus.samples(sweep_s(search_condition_)),
                         {"sweep_ms", "flash_ms"});
  check_surroundings();
  learn({});
}

int FlashPlan::add_condition(FlashStage stage, double before_ms) {
  const Apparatus& apparatus = lights_[0].apparatus();
  const auto as_played = [&](double ms) {
    return 1000 * apparatus.seconds(std::max<std::int64_t>(apparatus.samples(ms / 1000), 1));
  };
  conditions_.push_back({{{"mean_level", 0},
                          {"width_ms", as_played(settings_.number("flash_ms"))},
                          {"before_ms", as_played(before_ms)},
                          {"scan_stage", static_cast<double>(stage)}}});
  return static_cast<int>(conditions_.size());
}

void FlashPlan::add_conditions() {
  const double before_ms = settings_.number("before_ms");
  const auto name = [&](std::string quantity, double value) {
    conditions_.back().quantities.emplace_back(std::move(quantity), value);
  };
  for (const FlashTarget& test : design_.tests) {
    add_condition(FlashStage::kTest, before_ms);
    if (lights_.size() > 1) name("wavelength_nm", design_.lights[test.light].wavelength_nm);
    if (test.degrees) name(design_.axis + "_deg", *test.degrees);
  }
  for (Rung& rung : ladder_) {
    rung.condition = add_condition(FlashStage::kSeries, before_ms);
    // Among several LEDs it is not known yet which will give it.
    if (lights_.size() == 1) name("amplitude", rung.level);
  }
  recovery_condition_ = add_condition(FlashStage::kRecovery, before_ms);
  if (!design_.tests.empty()) control_condition_ = add_condition(FlashStage::kControl, before_ms);
  search_condition_ = add_condition(FlashStage::kSearch, before_ms);
  probe_condition_ = add_condition(FlashStage::kSearch, std::max(before_ms, kProbeBeforeMs));
}

// The engine sees only the first trial beforehand.
void FlashPlan::check_surroundings() const {
  for (std::size_t i = 0; i < lights_.size(); ++i) {
    Surroundings(settings_, lights_[i].apparatus())
        .check(trial_of({.light = i}, lights_[i].brightest(), search_condition_));
  }
}

double FlashPlan::dimmest() const {
  double level = lights_[0].dimmest();
  for (const FlashTarget& each : design_.survey)
    level = std::min(level, lights_[each.light].dimmest() / each.scale);
  return level;
}

double FlashPlan::brightest() const {
  double level = design_.survey.empty() ? lights_[0].brightest() : 0;
  for (const FlashTarget& each : design_.survey)
    level = std::max(level, lights_[each.light].brightest() / each.scale);
  return level;
}

double FlashPlan::sweep_s(int condition) const {
  if (settings_.has("sweep_ms")) return settings_.number("sweep_ms") / 1000;
  const double flash_s = settings_.number("flash_ms") / 1000;
  if (condition == probe_condition_) return 2 * flash_s + kProbeAfterS;
  return std::max(kShortestSweepS,
                  kSweepOverResponse * std::max(shape_ ? shape_->end_s : 0, flash_s));
}

// `level` is the light's own.
Trial FlashPlan::trial_of(const FlashTarget& target, double level, int condition) const {
  const FlashLight& light = lights_[target.light];
  const Apparatus& apparatus = light.apparatus();
  const LightRange& range = light.range_for(level);
  const bool adapts = settings_.has("adapt_s") || settings_.has_table("backgrounds");
  Trial trial{
      .condition = condition,
      .wedge_steps = range.wedge_steps(),
      .adaptation = range.adaptation(apparatus, 0, adapts ? settings_.number("adapt_s") : 0),
      .interval_samples = apparatus.samples(settings_.optional_number("interval_s").value_or(0))};
  if (target.degrees) trial.axes[design_.axis] = *target.degrees;
  if (&range != last_range_) trial.lead_in = range.adaptation(apparatus, 0, 0);
  const Condition& its = conditions_[static_cast<std::size_t>(condition - 1)];
  const double flash_s = its.at("width_ms") / 1000;
  const auto with = [&](Epoch::Flag flag) {
    return static_cast<std::uint16_t>(range.flags() | flag);
  };
  trial.sweep = {apparatus.steady(its.at("before_ms") / 1000, 0, with(Epoch::kHoldLevel)),
                 apparatus.steady(flash_s, range.code(level), with(Epoch::kSweepTrigger)),
                 apparatus.steady(sweep_s(condition) - flash_s, 0, with(Epoch::kHoldLevel))};
  return trial;
}

void FlashPlan::learn(const CellFacts& known) {
  curve_ = known_curve(known, settings_, lights_[0].apparatus().rig);
  if (curve_) shape_ = curve_->shape;
  const auto most = static_cast<double>(settings_.integer("repeats"));
  const double rounds = wanted_precision(settings_) ? std::min(most, kUsualRounds) : most;
  expected_flashes_ = (curve_ ? 0 : kUsualSeriesFlashes) +
                      static_cast<double>(design_.survey.size()) +
                      rounds * static_cast<double>(design_.tests.size());
}

std::optional<Trial> FlashPlan::next() {
  if (!script_) go_on_ = script_.emplace(run()).beginning();
  if (script_->done()) return std::nullopt;
  go_on_.resume();
  if (script_->done()) script_->await_resume();
  --expected_flashes_;
  return std::exchange(trial_, std::nullopt);
}

void FlashPlan::feed(const Outcome& outcome) { outcome_ = outcome; }

double FlashPlan::remaining_s() const {
  constexpr double kFewestLeft = 3;
  if (script_ && script_->done()) return 0;
  const double trial_s =
      std::max(settings_.optional_number("interval_s").value_or(0),
               settings_.number("before_ms") / 1000 + sweep_s(search_condition_));
  return std::max(expected_flashes_, kFewestLeft) * trial_s;
}

Script<Sighting> FlashPlan::flash(FlashTarget target, double level, int condition) {
  constexpr int kMostTries = 3;
  const FlashLight& light = lights_[target.light];
  const double own = std::fmin(std::fmax(level * target.scale, light.dimmest()), light.brightest());
  for (int tries = 0; tries < kMostTries; ++tries) {
    trial_ = trial_of(target, own, condition);
    trial_->repeat = ++repeats_[condition];
    last_range_ = &light.range_for(own);
    outcome_ = {};
    co_await ScriptPause{&go_on_};
    const auto* report = dynamic_cast<const FlashReport*>(outcome_.found.get());
    if (report == nullptr) continue;
    // After a rejected sweep the analysis may have another, or none. The sweeps keep their length.
    if (!shape_) shape_ = report->shape;
    if (report->curve) curve_ = report->curve;
    co_return Sighting{target, report->level, report->size, report->clear};
  }
  co_return Sighting{target, own};
}

Script<Sighting> FlashPlan::look(FlashTarget target, double level) {
  return flash(target, level, search_condition_);
}

FlashTargets targets_at(std::span<const double> degrees, const std::string& axis,
                        const Settings& settings, const Rig& rig, std::string_view key) {
  FlashTargets targets;
  for (const double each : degrees) {
    try {
      check_axis_position(rig, axis, each);
    } catch (const InputError& error) {
      settings.refuse({key, "protocol"}, fmt::format("{}: {}", key, error.what()));
    }
    targets.push_back({.degrees = each});
  }
  return targets;
}

}  // namespace photorig

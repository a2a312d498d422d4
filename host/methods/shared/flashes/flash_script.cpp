// The order in which a flash plan plays. It comes to a cell from the dim side, so that no flash is
// far brighter than the experiment needs.
#include <algorithm>
#include <cmath>

#include "host/methods/shared/flashes/flash_plan.h"

namespace photorig {
namespace {

constexpr double kSearchStep = 10;
constexpr double kConfirmationStep = 3;
constexpr int kMostSurveys = 6;
// Shares of the curve's top.
constexpr double kSurveyShare = 0.4;
constexpr double kLeastSurveyShare = 0.1;
constexpr double kRecoveryShare = 0.4;
// The series begins with a response of about this many times the noise.
constexpr double kFaintResponse = 3;
constexpr std::size_t kFewestRungs = 8;
// Later rounds leave out the foot of the curve, where flashes tell least.
constexpr std::int64_t kRoundsOfAllRungs = 2;
// The tests are dimmed so far for the sake of a weak LED, so that all give equal photons.
constexpr double kLeastAimedShare = 0.25;
constexpr double kControlShare = 0.25;
// For each turn of an axis that a person must make.
constexpr int kFlashesByHand = 5;
constexpr std::int64_t kRoundsByHand = 2;

// Whether the last two rungs added little to the response, where two before added much.
bool has_saturated(std::span<const double> sizes, double noise) {
  double steepest = 0;
  for (std::size_t i = 2; i < sizes.size(); ++i)
    steepest = std::max(steepest, sizes[i] - sizes[i - 2]);
  return steepest > 2 * kClearResponse * noise &&
         sizes.back() - sizes[sizes.size() - 3] < kFlattenedShare * steepest;
}

// Of the LED of that name over `other`, at equal levels. 1 unless both are known.
double photons_over(const Rig& rig, const std::string& name, const LightSpec& other) {
  const std::span<const LightSpec> lights = rig.lights();
  const auto named = std::ranges::find(lights, name, &LightSpec::name);
  if (named == lights.end() || !named->photons_per_cm2_s || !other.photons_per_cm2_s) return 1;
  return *named->photons_per_cm2_s / *other.photons_per_cm2_s;
}

// Whether a weak LED took the curve only a little above the noise, and this one can go far beyond.
bool is_outgrown(const CurveFact& known, const Sighting& best, const FlashLight& light) {
  constexpr double kLowTop = 6 * kClearResponse;
  constexpr double kFarBeyond = 10;
  const ResponseCurve& curve = known.measured.curve;
  const double reach =
      curve.light_for(std::min(best.size, curve.top())) * light.brightest() / best.level;
  return light.name() != known.led && curve.top() < kLowTop * known.shape.noise &&
         reach > kFarBeyond * curve.light_for(curve.top());
}

}  // namespace

Script<bool> FlashPlan::run() {
  double level = 0;
  if (curve_) {
    const ResponseCurve& known = curve_->measured.curve;
    // Another LED may be far more effective than the curve's.
    const bool same_light = lights_.size() == 1 && lights_[0].name() == curve_->led;
    level = known.light_for(kSurveyShare * known.top()) / (same_light ? 1 : kSearchStep);
    const FlashTarget& first = design_.survey.front();
    level *= photons_over(lights_[0].apparatus().rig, curve_->led, design_.lights[first.light]) /
             first.scale;
    level = std::min(level, brightest());
  } else {
    const std::optional<Sighting> found = co_await seek();
    if (!found || !shape_) co_return false;
    if (design_.tests.empty()) co_return co_await play_series(*found);
    level = found->level / found->target.scale;
  }
  // A curve may be so short that one step leaps from its foot to beyond its top.
  double too_dim = 0;
  double too_bright = HUGE_VAL;
  for (int surveys = 1;; ++surveys) {
    const Sightings seen = co_await survey(level);
    const Sighting best = std::ranges::max(seen, {}, &Sighting::size);
    const bool may_retry = surveys < kMostSurveys;
    const double least = curve_ ? kLeastSurveyShare * curve_->measured.curve.top() : 0;
    if ((!best.clear || best.size < least) && level < brightest() && may_retry) {
      too_dim = level;
      level = std::min({kSearchStep * level, std::sqrt(level * too_bright), brightest()});
      continue;
    }
    if (!best.clear) co_return false;
    if (curve_ && is_outgrown(*curve_, best, lights_[best.target.light])) curve_.reset();
    if (!curve_) co_await play_series(best);
    if (!curve_) co_return false;
    const std::shared_ptr<const CurveFact> fact = curve_;
    const ResponseCurve& curve = fact->measured.curve;
    if (best.size > curve.top() && level > dimmest() && may_retry) {
      too_bright = level;
      level = std::max({level / kSearchStep, std::sqrt(level * too_dim), dimmest()});
      continue;
    }
    const double aimed = best.level / best.target.scale * curve.light_for(curve.best_for_tests()) /
                         curve.light_for(std::min(best.size, curve.top()));
    FlashTargets targets = lay_out(seen, curve);
    double tested = std::min(aimed, brightest());
    for (const FlashTarget& each : targets) {
      const double most = lights_[each.light].brightest() / each.scale;
      if (most > kLeastAimedShare * aimed) tested = std::min(tested, most);
    }
    tested = settings_.optional_number("level").value_or(tested);
    co_return co_await play_tests(std::move(targets), tested);
  }
}

Script<std::optional<Sighting>> FlashPlan::seek() {
  double level = dimmest() / kSearchStep;
  while (level < brightest()) {
    level = std::min(kSearchStep * level, brightest());
    for (const FlashTarget& target : design_.scouts) {
      const std::optional<Sighting> found = co_await probe(target, level);
      if (found) co_return found;
    }
  }
  for (const FlashTarget& target : design_.last_resort) {
    const std::optional<Sighting> found = co_await probe(target, level);
    if (found) co_return found;
  }
  co_return std::nullopt;
}

// A bump or a knock on the table looks like a response, but does not come twice.
Script<std::optional<Sighting>> FlashPlan::probe(FlashTarget target, double level) {
  Sighting seen = co_await flash(target, level, probe_condition_);
  if (seen.clear && !shape_ && !std::isinf(seen.size)) {
    level *= kConfirmationStep;
    seen = co_await flash(target, level, probe_condition_);
  }
  if (!shape_ && std::isinf(seen.size)) seen = co_await flash(target, level, probe_condition_);
  // More light cannot help a response that clips twice, so the search ends here, with a shape or
  // without.
  if (!shape_ && std::isinf(seen.size)) {
    for (int count = 0; count < 2 && !shape_; ++count)
      seen = co_await flash(target, level / kConfirmationStep, probe_condition_);
    co_return seen;
  }
  if (shape_) co_return seen;
  co_return std::nullopt;
}

Script<Sightings> FlashPlan::survey(double level) {
  Sightings seen;
  for (const FlashTarget& target : design_.survey) {
    const Sighting one = co_await look(target, level);
    seen.push_back(one);
  }
  co_return seen;
}

Script<std::vector<FlashPlan::Rung>> FlashPlan::rungs_from(Sighting seen) {
  constexpr double kLongestStep = 30;
  const FlashLight& light = lights_[seen.target.light];
  std::vector<Rung> rungs = ladder_;
  if (settings_.has("levels")) co_return rungs;
  std::erase_if(rungs, [&](const Rung& rung) {
    return rung.level < light.dimmest() || rung.level > 1.001 * light.brightest();
  });
  const double faint = kFaintResponse * shape_->noise;
  // Only a weak response is in proportion to its light.
  for (double level = seen.level; seen.size > 4 * faint && level > light.dimmest();) {
    level *= std::max(2 * faint / seen.size, 1 / kLongestStep);
    seen = co_await look(seen.target, level);
  }
  const double first = seen.level * faint / std::max(seen.size, faint);
  while (rungs.size() > kFewestRungs && rungs[1].level <= first) rungs.erase(rungs.begin());
  co_return rungs;
}

Script<bool> FlashPlan::play_series(Sighting seen) {
  seen.target.scale = 1;
  std::vector<Rung> rungs = co_await rungs_from(seen);
  const std::int64_t rounds = design_.tests.empty() ? settings_.integer("repeats") : kSeriesRounds;
  for (std::int64_t round = 1; round <= rounds && !rungs.empty(); ++round) {
    std::vector<double> sizes;
    for (std::size_t i = 0; i < rungs.size(); ++i) {
      const Sighting one = co_await flash(seen.target, rungs[i].level, rungs[i].condition);
      // Brighter flashes than these would only adapt the cell.
      if (std::isinf(one.size)) {
        rungs.resize(i);
        break;
      }
      sizes.push_back(one.size);
      if (round == 1 && !settings_.has("levels") && has_saturated(sizes, shape_->noise))
        rungs.resize(i + 1);
    }
    if (sizes.empty()) break;
    const double middling = kRecoveryShare * std::ranges::max(sizes);
    const auto nearest =
        std::ranges::min_element(sizes, {}, [&](double size) { return std::abs(size - middling); });
    const double level = rungs[static_cast<std::size_t>(nearest - sizes.begin())].level;
    co_await flash(seen.target, level, recovery_condition_);
    if (outcome_.precise_enough) break;
    if (round != kRoundsOfAllRungs || settings_.has("levels")) continue;
    const auto telling = std::ranges::find_if(
        sizes, [&](double size) { return size > kLeastSurveyShare * std::ranges::max(sizes); });
    rungs.erase(rungs.begin(),
                rungs.begin() + std::max<std::ptrdiff_t>(telling - sizes.begin() - 1, 0));
  }
  co_return curve_ != nullptr;
}

// There and back in turn, so that a steady loss of sensitivity favours no setting. The control
// leaves the axis at the best one, for the experiments that follow.
Script<bool> FlashPlan::play_tests(FlashTargets targets, double level) {
  const Rig& rig = lights_[0].apparatus().rig;
  const bool by_hand =
      !design_.axis.empty() && rig.axis_named(design_.axis).device.driver == "manual";
  const std::int64_t rounds =
      by_hand && !settings_.has("repeats") ? kRoundsByHand : settings_.integer("repeats");
  Sighting best;
  for (std::int64_t round = 1; round <= rounds && !targets.empty(); ++round) {
    for (std::size_t step = 0; step < targets.size(); ++step) {
      const std::size_t i = round % 2 == 1 ? step : targets.size() - 1 - step;
      for (int count = 0; count < (by_hand ? kFlashesByHand : 1); ++count) {
        const Sighting one = co_await flash(targets[i], level, static_cast<int>(i) + 1);
        if (round == 1 && (best.level == 0 || one.size > best.size)) best = one;
      }
    }
    co_await flash(best.target, kControlShare * best.level / best.target.scale, control_condition_);
    if (outcome_.precise_enough) break;
  }
  co_return true;
}

}  // namespace photorig

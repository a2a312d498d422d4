#include "host/methods/angular/angular_plan.h"

#include <algorithm>

#include "host/methods/models/angular/angular_fit.h"
#include "host/methods/shared/flashes/flash_plan.h"

namespace photorig {
namespace {

// The search goes out from the centre by steps that double.
constexpr double kFirstStepDeg = 1;
constexpr int kMostSteps = 7;
constexpr int kMostHalvings = 4;
// Of the largest response.
constexpr double kOutsideShare = 0.25;
// The tests go out to one width on each side, where a sixteenth of the sensitivity is left.
constexpr std::size_t kTests = 11;

class AngularPlan final : public FlashPlan {
 public:
  AngularPlan(const Settings& settings, const Apparatus& apparatus, FlashDesign its_design)
      : FlashPlan(settings, apparatus, std::move(its_design)),
        least_deg_(apparatus.rig.axis_named(kGoniometer).min_deg),
        most_deg_(apparatus.rig.axis_named(kGoniometer).max_deg) {}

 private:
  static double angle_of(const Sighting& seen) { return *seen.target.degrees; }
  static const Sighting& best_of(const Sightings& seen) {
    return *std::ranges::max_element(seen, {}, &Sighting::size);
  }

  // Keeps them in the order of their angles.
  Script<bool> add(Sightings* seen, double degrees, double level) {
    degrees = std::clamp(degrees, least_deg_, most_deg_);
    if (std::ranges::count(*seen, degrees, angle_of) > 0) co_return false;
    const FlashTarget target{.degrees = degrees};
    const Sighting one = co_await look(target, level);
    seen->insert(std::ranges::upper_bound(*seen, degrees, {}, angle_of), one);
    co_return true;
  }

  Script<Sightings> survey(double level) override {
    Sightings seen;
    const double centre_deg = *design().scouts[0].degrees;
    co_await add(&seen, centre_deg, level);
    for (int step = 0; step < kMostSteps; ++step) {
      for (int side = -1; side <= 1; side += 2) {
        const Sighting best = best_of(seen);
        const double outermost = (side < 0 ? seen.front() : seen.back()).size;
        if (best.clear && outermost < kOutsideShare * best.size) continue;
        co_await add(&seen, centre_deg + side * std::ldexp(kFirstStepDeg, step), level);
      }
    }
    // A narrow field, or one far out, lies between those steps.
    for (int pass = 0; pass < kMostHalvings && best_of(seen).clear; ++pass) {
      const std::vector<double> middles_deg = gaps_beside_best(seen);
      for (const double middle_deg : middles_deg) co_await add(&seen, middle_deg, level);
    }
    co_return seen;
  }

  static std::vector<double> gaps_beside_best(const Sightings& seen) {
    const Sighting& best = best_of(seen);
    const auto is_inside = [&](const Sighting& each) {
      return each.size >= kOutsideShare * best.size;
    };
    std::vector<double> middles_deg;
    if (std::ranges::count_if(seen, is_inside) >= 3) return middles_deg;
    const auto at = static_cast<std::size_t>(&best - seen.data());
    if (at > 0) middles_deg.push_back((angle_of(seen[at - 1]) + angle_of(best)) / 2);
    if (at + 1 < seen.size()) middles_deg.push_back((angle_of(seen[at + 1]) + angle_of(best)) / 2);
    return middles_deg;
  }

  FlashTargets lay_out(const Sightings& seen, const ResponseCurve& curve) const override {
    std::vector<double> angles_deg;
    std::vector<double> lights;
    for (const Sighting& each : seen) {
      angles_deg.push_back(angle_of(each));
      lights.push_back(curve.light_for(std::min(each.size, curve.top())));
    }
    const ReceptiveField field = rough_field(angles_deg, lights);
    const double from_deg = std::max(field.axis_deg - field.width_deg, least_deg_);
    const double to_deg = std::min(field.axis_deg + field.width_deg, most_deg_);
    FlashTargets tests(kTests);
    for (std::size_t i = 0; i < kTests; ++i) {
      const double degrees = std::lerp(from_deg, to_deg, static_cast<double>(i) / (kTests - 1));
      tests[i].degrees = std::clamp(std::round(100 * degrees) / 100, least_deg_, most_deg_);
    }
    return tests;
  }

  double least_deg_;
  double most_deg_;
};

}  // namespace

std::unique_ptr<Plan> make_angular_plan(const Settings& settings, const Apparatus& apparatus) {
  const Rig& rig = apparatus.rig;
  FlashDesign design{.lights = {rig.light}, .axis = kGoniometer};
  if (settings.has("angles_deg")) {
    design.tests =
        targets_at(settings.numbers("angles_deg"), kGoniometer, settings, rig, "angles_deg");
    design.survey = design.last_resort = design.tests;
    design.scouts = {design.tests[design.tests.size() / 2]};
    return std::make_unique<FlashPlan>(settings, apparatus, std::move(design));
  }
  const AxisSpec& axis = rig.axis_named(kGoniometer);
  const double centre_deg =
      settings.optional_number("angle_deg").value_or(std::clamp(0.0, axis.min_deg, axis.max_deg));
  design.survey = design.scouts =
      targets_at({&centre_deg, 1}, kGoniometer, settings, rig, "angle_deg");
  for (const double aside_deg : {-2, 2, -4, 4, -8, 8, -16, 16})
    design.last_resort.push_back(
        {.degrees = std::clamp(centre_deg + aside_deg, axis.min_deg, axis.max_deg)});
  design.tests.resize(kTests);
  return std::make_unique<AngularPlan>(settings, apparatus, std::move(design));
}

}  // namespace photorig

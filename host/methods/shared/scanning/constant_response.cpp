// Spectral sensitivity by a constant response (Menzel): a ramp at each wavelength, or, where the
// rig cannot time one, flashes at stepped densities.
#include "host/methods/shared/scanning/constant_response.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "host/methods/shared/scanning/ramp.h"
#include "host/methods/shared/scanning/scan_plan.h"

namespace photorig {
namespace {

constexpr int kUsualFlashes = 5;
constexpr int kMostFlashes = 30;
constexpr int kMostSpoiltFlashes = 3;

class RampScan final : public ScanPlan {
 public:
  RampScan(const Settings& settings, const Apparatus& apparatus,
           std::unique_ptr<Itinerary> itinerary)
      : ScanPlan(settings, apparatus, std::move(itinerary)) {
    const Criteria criteria = scan_criteria(settings);
    ramp_ = make_ramp(settings, apparatus, criteria.sign * criteria.sizes.back());
    add_conditions(settings, {{{"ramp_ms", settings.number("ramp_ms")}}});
  }

  std::optional<Trial> next() override {
    if (done()) return std::nullopt;
    return trial(condition(), ramp_.lead_in, ramp_.sweep);
  }

  void feed(const Outcome& outcome) override {
    ++plays_;
    if (outcome.spoilt && plays_ < kMostPlaysOfRamp) return;
    plays_ = 0;
    finish_visit(outcome);
  }

  double remaining_s() const override { return seconds_for(1); }

 private:
  Ramp ramp_;
  int plays_ = 0;
};

class SteppedScan final : public ScanPlan {
 public:
  SteppedScan(const Settings& settings, const Apparatus& apparatus,
              std::unique_ptr<Itinerary> itinerary)
      : ScanPlan(settings, apparatus, std::move(itinerary)),
        criteria_(scan_criteria(settings)),
        sweep_(flash_sweep(settings, apparatus)) {
    add_conditions(settings, {{{"flash_ms", settings.number("flash_ms")}}});
  }

  std::optional<Trial> next() override {
    if (done()) return std::nullopt;
    if (!search_) search_ = new_flash_search(criteria_, apparatus_.rig.wedge, wavelength_nm());
    const double density = search_->empty() ? first_density() : *search_->next_density();
    return flash_trial(condition(), density, sweep_);
  }

  void feed(const Outcome& outcome) override {
    ++flashes_;
    if (outcome.peak) search_->add(outcome.density, *outcome.peak);
    const bool found = outcome.peak && !search_->next_density();
    if (!outcome.peak) ++spoilt_;
    if (!found && flashes_ < kMostFlashes && spoilt_ < kMostSpoiltFlashes) return;
    if (found) found_density_[wavelength_nm()] = search_->result(criteria_.sizes.front())->density;
    search_.reset();
    flashes_ = spoilt_ = 0;
    finish_visit(outcome);
  }

  double remaining_s() const override { return seconds_for(kUsualFlashes); }

 private:
  // A little dimmer than what was found here, or else at the nearest wavelength. With nothing to go
  // by, the dense end: too bright a flash would adapt the cell.
  double first_density() const {
    const double here_nm = wavelength_nm();
    const auto nearest = std::ranges::min_element(
        found_density_, {}, [&](const auto& found) { return std::abs(found.first - here_nm); });
    if (nearest == found_density_.end()) return HUGE_VAL;
    const double distance_nm = std::abs(nearest->first - here_nm);
    return nearest->second + 0.15 + 0.02 * distance_nm;
  }

  Criteria criteria_;
  Epochs sweep_;
  std::optional<FlashSearch> search_;
  std::map<double, double> found_density_;
  int flashes_ = 0;
  int spoilt_ = 0;
};

}  // namespace

std::unique_ptr<Plan> constant_response_plan(const Settings& settings, const Apparatus& apparatus,
                                             std::unique_ptr<Itinerary> itinerary) {
  const std::string method = settings.text("method");
  const std::optional<std::string> obstacle = why_no_ramps(apparatus.rig);
  if (method == "ramp" && obstacle) {
    settings.refuse({"method"}, fmt::format("method = \"ramp\" cannot be played: {}. Leave method "
                                            "out, and the scan uses flashes",
                                            *obstacle));
  }
  if (method == "flashes" || obstacle)
    return std::make_unique<SteppedScan>(settings, apparatus, std::move(itinerary));
  return std::make_unique<RampScan>(settings, apparatus, std::move(itinerary));
}

Fields constant_response_fields(Fields own) {
  own.insert(
      own.end(),
      {Field::numbers("criteria", -1e4, 1e4, "Responses from the baseline, in the response's unit")
           .required(),
       Field::number("ramp_ms", 20, 60000, "The time for the wedge's whole gradient")
           .otherwise(250),
       Field::choice("method", {"auto", "ramp", "flashes"}, "Auto takes ramps if the rig can")
           .otherwise("auto")});
  return scan_fields(std::move(own));
}

void check_constant_response(const Settings& settings) {
  check_scan(settings);
  if (settings.number("interval_s") * 1000 < settings.number("ramp_ms")) {
    settings.refuse({"interval_s", "ramp_ms"}, "interval_s cannot be shorter than ramp_ms");
  }
}

Criteria scan_criteria(const Settings& settings) {
  return sorted_criteria(settings.numbers("criteria"));
}

Criteria sorted_criteria(std::vector<double> sizes) {
  const double sign = sizes.front() < 0 ? -1 : 1;
  for (double& size : sizes) size *= sign;
  std::ranges::sort(sizes);
  sizes.erase(std::unique(sizes.begin(), sizes.end()), sizes.end());
  return {sign, sizes};
}

FlashSearch new_flash_search(const Criteria& criteria, const WedgeSpec& wedge,
                             double wavelength_nm) {
  std::vector<double> filters = wedge.is_filter_set ? wedge.positions : std::vector<double>();
  for (double& filter : filters) filter = wedge.density(filter, wavelength_nm);
  return {criteria.sizes, wedge.density(wedge.positions.back(), wavelength_nm),
          wedge.density(wedge.positions.front(), wavelength_nm), std::move(filters)};
}

}  // namespace photorig

#include "host/methods/shared/scanning/scan_plan.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/methods/shared/scanning/constant_response.h"
#include "host/methods/shared/scanning/ramp.h"
#include "protocols/stimulus/light_range.h"
#include "protocols/stimulus/plan_limits.h"

namespace photorig {
namespace {

constexpr double kShortestSerialFlashMs = 100;
constexpr double kFewestCriterionCodes = 4;
constexpr std::size_t kMaxCriteria = 100;

void check_wavelength(const Settings& settings, const char* key, const SelectorSpec& selector,
                      double wavelength_nm) {
  const std::vector<double>& filters = selector.device.wavelengths_nm;
  if (!filters.empty() && std::ranges::count(filters, wavelength_nm) == 0) {
    settings.refuse({key}, fmt::format("{} asks for {} nm, but the rig's "
                                       "wavelength_selector.wavelengths_nm has only {}",
                                       key, wavelength_nm, fmt::join(filters, ", ")));
  }
  if (selector.measured && !selector.measured->k_at(wavelength_nm)) {
    settings.refuse({key}, fmt::format("the rig's calibration does not cover {} of {}. "
                                       "Calibrate at that wavelength too",
                                       wavelength_nm, key));
  }
  if (!selector.measured && !selector.has_k_lines && !selector.listed_k(wavelength_nm)) {
    settings.refuse({key},
                    fmt::format("the rig knows no k for {} of {}. Calibrate it, or "
                                "give it wavelength_selector.k or wavelength_selector.k_lines",
                                wavelength_nm, key));
  }
}

void check_rig(const Settings& settings, const Apparatus& apparatus) {
  const Rig& rig = apparatus.rig;
  for (const char* key : {"wavelengths_nm", "reference_nm", "series_nm"}) {
    if (!settings.has(key)) continue;
    for (const double wavelength_nm : settings.numbers(key)) {
      check_wavelength(settings, key, rig.selector, wavelength_nm);
    }
  }
  const ChannelScale& response = apparatus.channel(kResponseChannel);
  const double finest = kFewestCriterionCodes * response.scale;
  const double range = std::ldexp(response.scale, apparatus.board.adc_bits);
  const std::vector<double> sizes = scan_criteria(settings).sizes;
  if (sizes.front() < finest || sizes.back() >= range) {
    settings.refuse({"criteria"},
                    fmt::format("at this response.gain, criteria must be from {:.2g} to {:.3g} {}",
                                finest, range, response.unit));
  }
}

}  // namespace

ScanPlan::ScanPlan(const Settings& settings, const Apparatus& apparatus,
                   std::unique_ptr<Itinerary> itinerary)
    : apparatus_(apparatus),
      itinerary_(std::move(itinerary)),
      interval_s_(settings.number("interval_s")),
      adapt_s_(settings.number("adapt_s")),
      background_level_(settings.number("background_level")) {
  check_rig(settings, apparatus);
  set_background(settings);
}

void ScanPlan::set_background(const Settings& settings) {
  const double level = background_level_;
  const LightSpec& light = apparatus_.rig.light;
  if (level == 0) return;
  if (!light.device.present() || light.through_wedge || light.through_shutter) {
    settings.refuse({"background_level"},
                    "background_level needs a light.driver whose light stays steady during a "
                    "ramp: light.through_wedge and light.through_shutter must be false");
  }
  if (light.device.on_board()) {
    const LightRange range(settings, apparatus_, level);
    if (!range.resolves(level) || level < range.dimmest_level()) {
      settings.refuse({"background_level"}, "background_level is too dim for the rig's light");
    }
    background_code_ = range.code(level);
  } else {
    serial_drive_ = light.drive_for(level);
  }
}

int ScanPlan::add_condition(double wavelength_nm, const Condition& stimulus) {
  Condition condition{{{"mean_level", background_level_}, {"wavelength_nm", wavelength_nm}}};
  std::ranges::copy(stimulus.quantities, std::back_inserter(condition.quantities));
  conditions_.push_back(std::move(condition));
  return static_cast<int>(conditions_.size());
}

void ScanPlan::add_conditions(const Settings& settings, const Condition& stimulus) {
  std::vector<double> wavelengths_nm = settings.numbers("wavelengths_nm");
  if (settings.has("reference_nm")) wavelengths_nm.push_back(settings.number("reference_nm"));
  for (const double each_nm : wavelengths_nm) {
    if (!condition_of_.contains(each_nm)) condition_of_[each_nm] = add_condition(each_nm, stimulus);
  }
}

double ScanPlan::wavelength_of(int condition) const {
  return conditions_.at(static_cast<std::size_t>(condition - 1)).at("wavelength_nm");
}

void ScanPlan::finish_visit(const Outcome& outcome) {
  ++repeats_done_[condition()];
  itinerary_->advance(outcome);
  visiting_ = false;
}

double ScanPlan::seconds_for(double trials_a_visit, double other_trials) const {
  const double trials = itinerary_->visits_left() * trials_a_visit + other_trials;
  return std::max(trials - (visiting_ ? 1 : 0), 0.0) * interval_s_ + (begun_ ? 0 : adapt_s_);
}

Trial ScanPlan::trial(int condition, Epochs lead_in, Epochs sweep) {
  begun_ = visiting_ = true;
  Trial trial{.condition = condition,
              .repeat = repeats_done_[condition] + 1,
              .wavelength_nm = wavelength_of(condition),
              .serial_drive = serial_drive_,
              .adaptation = {apparatus_.steady(adapt_s_)},
              .lead_in = std::move(lead_in),
              .interval_samples = apparatus_.samples(interval_s_),
              .sweep = std::move(sweep)};
  for (Epochs* epochs : {&trial.adaptation, &trial.lead_in, &trial.sweep}) {
    for (Epoch& epoch : *epochs) {
      epoch.light.level = background_code_;
      epoch.flags |= Epoch::kHoldLevel;
    }
  }
  return trial;
}

Trial ScanPlan::flash_trial(int condition, double density, const Epochs& sweep) {
  const double steps =
      std::round(apparatus_.rig.wedge.steps_for(density, wavelength_of(condition)));
  Trial flash = trial(condition, apparatus_.move_wedge(steps), sweep);
  flash.wedge_steps = steps;
  return flash;
}

Epochs flash_sweep(const Settings& settings, const Apparatus& apparatus) {
  const double flash_ms = settings.number("flash_ms");
  if (apparatus.rig.wedge.free_running()) {
    settings.refuse({"method", "protocol"},
                    "flashes at stepped densities need a wedge that can stand still, but the rig "
                    "has wedge.driver = \"free-running\"");
  }
  if (!apparatus.rig.shutter.device.on_board() && flash_ms < kShortestSerialFlashMs) {
    settings.refuse({"flash_ms"},
                    fmt::format("flash_ms must be at least {}: shutter.driver = \"{}\" is too "
                                "loosely timed for less",
                                kShortestSerialFlashMs, apparatus.rig.shutter.device.driver));
  }
  return {apparatus.steady(kScanBaselineS),
          apparatus.steady(flash_ms / 1000, 0, Epoch::kShutterOpen | Epoch::kSweepTrigger),
          apparatus.steady(flash_ms / 2000)};
}

std::string scan_lacks(const Rig& rig) {
  for (const DeviceSpec* device : {&rig.selector.device, &rig.wedge.device, &rig.shutter.device}) {
    if (!device->present()) return fmt::format("{}.driver in the rig file", device->role);
  }
  return {};
}

Fields scan_fields(Fields own) {
  own.insert(
      own.end(),
      {Field::number("interval_s", 0, 36000, "From one ramp or flash to the next").otherwise(3),
       Field::number("flash_ms", 10, 60000, "The length of a flash").otherwise(300),
       Field::number("background_level", 0, 1, "Steady adapting light from the LED").otherwise(0),
       Field::number("adapt_s", 0, 36000, "Before the first ramp").otherwise(0)});
  return own;
}

void check_scan(const Settings& settings) {
  check_combinations(settings, {"wavelengths_nm"});
  if (settings.numbers("criteria").size() > kMaxCriteria) {
    settings.refuse({"criteria"},
                    fmt::format("criteria may hold at most {} numbers", kMaxCriteria));
  }
  const auto [lowest, highest] = std::ranges::minmax(settings.numbers("criteria"));
  if (lowest <= 0 && highest >= 0) {
    settings.refuse({"criteria"}, "criteria must all be above 0, or all below");
  }
  if (settings.has("reference_every") && !settings.has("reference_nm")) {
    settings.refuse({"reference_every"}, "reference_every needs reference_nm");
  }
}

}  // namespace photorig

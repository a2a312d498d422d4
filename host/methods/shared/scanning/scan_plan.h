// What the plans of all spectral protocols share: checks, keys, background light and flashes.
#pragma once

#include <map>
#include <memory>

#include "host/methods/method.h"
#include "host/methods/shared/scanning/itinerary.h"

namespace photorig {

class ScanPlan : public Plan {
 public:
  bool waits_for_outcomes() const override { return true; }

 protected:
  // Throws InputError if the rig cannot give the wavelengths or resolve the criteria.
  ScanPlan(const Settings& settings, const Apparatus& apparatus,
           std::unique_ptr<Itinerary> itinerary);

  // Returns its number.
  int add_condition(double wavelength_nm, const Condition& stimulus);
  // One for each wavelength of the itinerary.
  void add_conditions(const Settings& settings, const Condition& stimulus);

  bool done() const { return !itinerary_->wavelength_nm(); }
  double wavelength_nm() const { return itinerary_->wavelength_nm().value(); }
  int condition() const { return condition_of_.at(wavelength_nm()); }
  double wavelength_of(int condition) const;
  void finish_visit(const Outcome& outcome);
  double seconds_for(double trials_a_visit, double other_trials = 0) const;

  Trial trial(int condition, Epochs lead_in, Epochs sweep);
  // With the wedge standing as near to `density` as it can.
  Trial flash_trial(int condition, double density, const Epochs& sweep);

  Apparatus apparatus_;

 private:
  void set_background(const Settings& settings);

  std::unique_ptr<Itinerary> itinerary_;
  std::map<double, int> condition_of_;
  std::map<int, std::int64_t> repeats_done_;
  double interval_s_;
  double adapt_s_;
  double background_level_;
  bool begun_ = false;
  bool visiting_ = false;
  double serial_drive_ = 0;
  std::uint16_t background_code_ = 0;
};

// Throws InputError if the rig cannot give flashes of `flash_ms` through a standing wedge.
Epochs flash_sweep(const Settings& settings, const Apparatus& apparatus);

// `own`, and the keys that every spectral protocol takes.
Fields scan_fields(Fields own);
void check_scan(const Settings& settings);
std::string scan_lacks(const Rig& rig);

// The method of constant response, by ramps or else by a search with flashes.
std::unique_ptr<Plan> constant_response_plan(const Settings& settings, const Apparatus& apparatus,
                                             std::unique_ptr<Itinerary> itinerary);
Fields constant_response_fields(Fields own);
void check_constant_response(const Settings& settings);

}  // namespace photorig

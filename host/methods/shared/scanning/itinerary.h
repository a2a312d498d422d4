// The order in which a scan visits its wavelengths.
#pragma once

#include <memory>
#include <optional>

#include "host/methods/method.h"

namespace photorig {

class Itinerary {
 public:
  virtual ~Itinerary() = default;

  // None once the scan is over.
  virtual std::optional<double> wavelength_nm() const = 0;
  // Ends the visit, whose last sweep had this outcome.
  virtual void advance(const Outcome& outcome) = 0;
  // With the present one.
  virtual double visits_left() const = 0;
};

// Runs through `wavelengths_nm`. Any `reference_nm` comes first, last and at intervals between.
std::unique_ptr<Itinerary> listed_itinerary(const Settings& settings);
Fields listed_itinerary_fields();

}  // namespace photorig

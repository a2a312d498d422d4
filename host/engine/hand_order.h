// An order by hand, and whether the rig can carry it out at all.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "protocols/errors.h"
#include "protocols/stimulus/apparatus.h"

namespace photorig {

struct HandOrder {
  enum class Kind {
    kFlash,
    kLight,
    kShutter,
    kWavelength,
    kWedge,
    kLampFlash,
    kCurrent,
    kAxis,
    kCurrentPulse,  // on top of the steady current
  };

  Kind kind = Kind::kLight;
  double value = 0;  // a level, 1 for open, a wavelength in nm, a density, nA, or degrees
  double width_s = 0;
  // For a steady light: the wedge leaves room for flashes of this level on top of it.
  double flash_level = 0;
  std::string subject;  // the axis; or the LED, if not the rig's first
  // For a flash or a pulse: the board holds it back until this sample.
  std::optional<SampleIndex> due;

  // As the event calls it.
  std::string name() const;
  // Throws InputError, with the order's name before the cause.
  [[noreturn]] void refuse(std::string_view cause) const;
  // The same for an InputError of `check`.
  template <class Check>
  decltype(auto) unless_refused(const Check& check) const {
    try {
      return check();
    } catch (const InputError& error) {
      refuse(error.what());
    }
  }
};

bool can_set_wedge(const Rig& rig);

// Throws InputError if the rig cannot do it.
void check_order(const HandOrder& order, const Apparatus& apparatus);

}  // namespace photorig

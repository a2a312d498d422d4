// What several parts of the window read from the daemon's status.
#pragma once

#include <QString>
#include <optional>
#include <vector>

#include "protocols/control/messages.h"

namespace photorig::gui {

// Those of the experiment under way, or else the one that was set by hand, or none.
std::vector<double> criteria_in_force(const message::Status& status);
// Empty without a session.
std::string present_cell(const message::Status& status);

// "520 nm"
QString wavelength_text(double nm);
// With a true minus sign, and none before a zero.
QString fixed_text(double value, int decimals);

struct HandLed {
  message::MaybeText name;  // none for a rig's only light, which any release's daemon takes
  std::string state;        // of its level, in `bench`
  double wavelength_nm = 0;

  bool operator==(const HandLed&) const = default;
};
// At least one, though the rig may have no light.
std::vector<HandLed> leds_of(const message::Status& status);

// The light at the cell, from every source.
struct LightReading {
  QString reading;
  QString remark;
  const char* tone = "";
};
LightReading light_reading(const message::Status& status);

}  // namespace photorig::gui

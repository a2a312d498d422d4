// Switches the tone that follows the potential, for a user whose eyes are at the microscope.
#pragma once

#include "host/gui/tone.h"
#include "host/gui/widgets.h"

namespace photorig::gui {

class ToneButton final : public QPushButton {
 public:
  explicit ToneButton(const std::function<void(const QString&)>& on_failure);

  // A NaN is passed over.
  void follow(double value, const std::string& unit);

 private:
  Tone tone_;
};

}  // namespace photorig::gui

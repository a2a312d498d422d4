// What any experiment may ask for besides its own stimulus: other LEDs as steady backgrounds, and
// where the axes stand.
#pragma once

#include <vector>

#include "protocols/settings/settings.h"
#include "protocols/stimulus/plan.h"

namespace photorig {

class Surroundings {
 public:
  // Throws InputError if the rig lacks what the settings name, or cannot give it.
  Surroundings(const Settings& settings, const Apparatus& apparatus);

  // Throws InputError if the trial would disturb a background.
  void check(const Trial& trial) const;

  // The same epochs, on the backgrounds.
  Epochs under(Epochs epochs) const;
  // Brings the backgrounds up from the dark, no more in one sample than the board can change.
  Epochs rise() const;
  // The trial's own positions win.
  AxisPositions axes_for(const Trial& trial) const;

 private:
  struct Background {
    const LightSpec* light;
    Course course;
  };

  void add_background(const std::string& name);
  void add_axis(const std::string& name);

  const Settings& settings_;
  const Apparatus& apparatus_;
  std::vector<Background> backgrounds_;
  AxisPositions axes_;
};

// For an LED beside that of the stimulus. Throws InputError unless it can be held at that level.
void check_steady_level(const LightSpec& light, const BoardInfo& board, double level);
// Throws InputError unless the rig has that axis, and it can stand there.
void check_axis_position(const Rig& rig, std::string_view name, double degrees);

}  // namespace photorig

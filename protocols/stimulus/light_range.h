// Sharing a level between the wedge and the LED's converter.
#pragma once

#include <cstdint>
#include <optional>

#include "protocols/stimulus/apparatus.h"

namespace photorig {

// The wedge set so that the brightest level in use just fits, which leaves the converter as many
// steps as possible for the stimulus.
class LightRange {
 public:
  // Throws InputError if the board does not drive the rig's light, or the rig caps it lower.
  LightRange(const Settings& settings, const Apparatus& apparatus, double brightest_level);

  // Where the wedge stands for a brightest level.
  static double wedge_steps_for(const Rig& rig, double brightest_level);
  // The least part of the source's full light that the converter resolves.
  static double finest_fraction(const BoardInfo& board);

  std::optional<double> wedge_steps() const { return wedge_steps_; }
  std::uint16_t code(double level) const;
  double level(double code) const { return code / kFullLevel * full_level_; }
  // The flags of an epoch that shines.
  std::uint16_t flags() const { return flags_; }

  // Whether a level, or a difference of levels, spans enough of the converter's steps.
  bool resolves(double level) const { return level == 0 || level >= finest_level_; }
  double finest_level() const { return finest_level_; }
  // A glow tube cannot burn dimmer than this.
  double dimmest_level() const { return dimmest_level_; }

  // Throws InputError unless the source can give it. `amplitude` is that of one sinusoid in it.
  void check_modulation(const Settings& settings, double mean_level, double modulation,
                        double amplitude) const;
  // Lacks only its length, phase and phase step.
  Epoch modulated(const Apparatus& apparatus, double mean_level, double modulation) const;

  // Moves the wedge in the dark.
  const Epochs& move() const { return move_; }
  // The same, then `seconds` at the mean level.
  Epochs adaptation(const Apparatus& apparatus, double mean_level, double seconds) const;

 private:
  std::optional<double> wedge_steps_;
  Epochs move_;
  double full_level_ = 1;
  double finest_level_ = 0;
  double dimmest_level_ = 0;
  std::uint16_t highest_code_ = kFullLevel;
  std::uint16_t flags_ = 0;
};

}  // namespace photorig

// What the engine asks of instruments, whoever made them. Failures are thrown as DeviceError.
#pragma once

#include <string>
#include <vector>

#include "drivers/task.h"

namespace photorig {

// A state is `confirmed` only if the device itself reported it.
template <class Value>
struct Reached {
  Value value{};
  bool confirmed = false;
};

class Instrument {
 public:
  virtual ~Instrument() = default;
  // Checks that it is the right device, makes it dark, and returns what it calls itself.
  virtual Task<std::string> connect() = 0;
  // What the user should know of this device, as connect() found it.
  virtual std::vector<std::string> warnings() const { return {}; }
};

class WavelengthSelector : public virtual Instrument {
 public:
  // Returns when the motion is over.
  virtual Task<Reached<double>> select(double wavelength_nm) = 0;
};

class Shutter : public virtual Instrument {
 public:
  // A close may be asked for while an open is under way, and must win.
  virtual Task<Reached<bool>> set_open(bool open) = 0;
};

class Wedge : public virtual Instrument {
 public:
  // `turns` is from home, from 0 to 1. Homes first if need be, and returns when the motion is over.
  virtual Task<Reached<double>> move_to(double turns) = 0;
};

class Axis : public virtual Instrument {
 public:
  // In the axis's own degrees. Returns when the motion is over.
  virtual Task<Reached<double>> turn_to(double degrees) = 0;
};

class LightSource : public virtual Instrument {
 public:
  // `drive` is from 0 (dark) to 1. The result is the drive that the device could set.
  virtual Task<Reached<double>> set_drive(double drive) = 0;
};

class PowerMeter : public virtual Instrument {
 public:
  virtual Task<double> measure_watts(double wavelength_nm) = 0;
};

}  // namespace photorig

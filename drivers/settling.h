// Tells when a power meter's readings have come to rest after a change of light. It knows nothing
// of the sensor: a photodiode follows at once, and a thermal one takes seconds.
#pragma once

#include <vector>

namespace photorig {

struct MeterReading {
  double value = 0;
  double error = 0;  // from noise, and from any drift that is left
  bool settled = true;
  // If the sensor had been at rest in the dark, the readings that make five of its time constants.
  int lag_readings = 0;
};

class Settling {
 public:
  static constexpr int kMostReadings = 400;

  // Readings count from `dark`. The first `lag_readings` are not used, since in a dim light noise
  // can hide that a slow sensor is still on its way. A step that `times_sensor` begins at rest in
  // the dark, and is followed for long enough to give that lag.
  Settling(double dark, int lag_readings, bool times_sensor)
      : dark_(dark), lag_readings_(lag_readings), times_sensor_(times_sensor) {}

  // The readings must be about evenly spaced in time.
  void add(double reading) { readings_.push_back(reading - dark_); }
  // Settled, or out of patience.
  bool over() const;
  // Only when it is over.
  MeterReading reading() const;

 private:
  double dark_;
  int lag_readings_;
  bool times_sensor_;
  std::vector<double> readings_;
};

}  // namespace photorig

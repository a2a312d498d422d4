// Measures a rig's light with a power meter, or with readings that a person types.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "drivers/settling.h"
#include "host/engine/live_rig.h"
#include "host/engine/sweep_collector.h"
#include "protocols/rig/calibration.h"

namespace photorig {

struct CalibrationPlan {
  std::vector<double> wavelengths_nm;        // rising; empty to leave the lamp out
  std::vector<double> wedge_wavelengths_nm;  // those of them at which the wedge is measured
  int wedge_positions = 0;
  int light_drives = 0;           // 0 to leave the LEDs out
  std::vector<std::string> leds;  // those to measure; empty for all
  // The mean wavelength of the LED's power, from its spectrum. The meter is set to it.
  std::optional<double> led_mean_wavelength_nm;
  bool shutter = false;
  bool polariser = false;
  double area_cm2 = 1;  // over which the meter's watts are spread
};

class Calibrator {
 public:
  struct Hooks {
    AskUser ask_user;
    // For a rig without a meter. `what` says how the light is set.
    std::function<Task<double>(std::string what, double wavelength_nm)> ask_watts;
    std::function<void(const std::string&)> report;
    std::function<void(const std::string&)> warn;
  };

  Calibrator(EventLoop& loop, Rig rig, CalibrationPlan plan, Hooks hooks);

  // Leaves the light safe, however it ends.
  Task<Calibration> run();
  // Puts the light out at once, and makes run() throw.
  void abort();

 private:
  // With the LED if `drive` is given, or else the lamp.
  struct Shine {
    std::string what;
    double wavelength_nm = 0;
    std::optional<double> drive;
    bool times_sensor = false;
    const LightSpec* led = nullptr;  // the first, if none
  };

  Task<> measure_all();
  Task<> measure_lamp(double wavelength_nm);
  std::string label(const LightSpec& light) const;
  double meter_nm(const LightSpec& light) const;
  Task<> measure_light(const LightSpec& light);
  MeasuredLight keep_rising(const LightSpec& light,
                            const std::map<double, double>& photons_by_drive);
  Task<> measure_polariser(const LightSpec& light);
  // Empty if the meter cannot see through all of the wedge.
  Task<std::vector<double>> measure_wedge(Shine shine, MeterReading dark, MeterReading clear);
  Task<> measure_shutter();
  Task<> move_wedge(double steps);
  // These three are in photons per cm² per second. The last two are above `dark`.
  Task<MeterReading> measure_dark(double wavelength_nm);
  Task<MeterReading> measure_brightest(Shine shine, MeterReading dark);
  Task<MeterReading> measure(Shine shine, MeterReading dark);
  void note_precision(const Shine& shine, MeterReading light);
  Task<Sweep> play(Epochs segments);

  CalibrationPlan plan_;
  Hooks hooks_;
  EventLoop& loop_;
  SweepCollector collector_;
  LiveRig rig_;
  std::optional<Apparatus> apparatus_;
  Calibration result_;
  std::map<double, std::vector<double>> densities_;
  int lag_readings_ = 0;                          // of the meter's sensor
  std::multimap<double, std::string> imprecise_;  // readings, by their relative error
  bool aborted_ = false;
};

}  // namespace photorig

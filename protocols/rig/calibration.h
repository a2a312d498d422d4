// What `photorig calibrate` measured of a rig's light. See docs/calibration.md.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "protocols/rig/rig.h"

namespace photorig {

// Format 2 adds named LEDs. A file without them is written in format 1.
inline constexpr int kCalibrationFormatVersion = 2;

struct MeasuredLight {
  std::string led;  // empty for a rig's plain [light]
  int channel = 0;
  std::vector<double> drive;
  std::vector<double> photons_per_cm2_s;
};

// What was not measured is empty.
struct Calibration {
  std::string date;
  std::string measured_with;

  // At the wedge's clear end.
  std::vector<double> lamp_wavelengths_nm;
  std::vector<double> lamp_photons_per_cm2_s;

  // Above the clear end, one row of positions for each wavelength.
  std::vector<double> wedge_positions;
  std::vector<double> wedge_wavelengths_nm;
  std::vector<double> wedge_densities;

  std::vector<MeasuredLight> lights;

  std::optional<double> shutter_delay_ms;
};

const Fields& calibration_fields();

std::string calibration_text(const Calibration& calibration);

// Puts the measured figures in the place of the rig file's. Throws InputError.
void apply_calibration(const SourceText& file, Rig& rig);

}  // namespace photorig

// A rig file read and checked, with its simulator running if it asks for one. No device has been
// touched yet.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "host/engine/child_process.h"
#include "protocols/rig/rig.h"

namespace photorig {

// As the command line gives them; empty where it does not.
struct SimulatorArguments {
  std::string seed;
  std::string speed;
  std::string clock;
  std::string default_clock = "free";
};

// Those that were given, as flags for another program.
std::vector<std::string> simulator_flags(const SimulatorArguments& arguments);

inline constexpr std::string_view kCellSpectrumKey = "simulation.cell.sensitivity_file";

struct OpenedRig {
  RigSources sources;
  Rig rig;
  std::unique_ptr<ChildProcess> simulator;
  // A simulated cell's sensitivity_file, kept unread so that the session can be run again.
  std::optional<SourceText> cell_spectrum;
};

// Throws InputError. The simulator's warnings are passed on to standard error.
OpenedRig open_rig(const std::string& file_or_preset, const SimulatorArguments& arguments,
                   bool with_calibration = true);

}  // namespace photorig

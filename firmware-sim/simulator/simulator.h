// A bench, a board and instruments behind pseudo-terminals.
#pragma once

#include <cstdint>
#include <filesystem>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "firmware-sim/bench/bench.h"
#include "firmware-sim/boards/native/signal_wiring.h"
#include "firmware-sim/boards/simulated_board.h"
#include "firmware-sim/instruments/emulator.h"
#include "firmware-sim/simulator/bench_folder.h"
#include "firmware-sim/simulator/cable.h"
#include "firmware-sim/simulator/fault_script.h"
#include "firmware-sim/simulator/line_damage.h"
#include "firmware-sim/simulator/pace.h"

namespace photorig::sim {

// What the command line says. It wins over the rig file.
struct SimulatorOptions {
  std::optional<std::uint64_t> seed;
  double speed = 1;
  std::string clock;
  std::string default_clock = "free";
  // Only from C++. With it, the native board's outputs have 16 bits on any bench.
  std::optional<SignalWiring> signals;
};

class Simulator {
 public:
  // Throws InputError for a bad rig file. `folder` is where that file's relative paths start.
  Simulator(const SourceText& rig, const std::filesystem::path& folder,
            const SimulatorOptions& options);

  std::string description() const;

  // Runs until `lifeline` is closed at its other end, or for ever if that is -1.
  void run(int lifeline);

 private:
  struct Instrument {
    explicit Instrument(std::filesystem::path link) : cable(std::move(link)) {}

    Cable cable;
    std::vector<std::string> roles;
    std::unique_ptr<Emulator> emulator;
  };

  void add_instruments(const Settings& rig);
  void add_own(const Settings& rig, const std::string& role, const char* driver);
  void add_instrument(const Settings& rig, const std::vector<DeviceSpec>& roles,
                      std::string_view port_key);
  bool wait(int lifeline, bool busy);
  void take_input();
  double advance();
  void give_output();

  std::filesystem::path link_for(const std::string& role) const;
  // Both throw InputError.
  void check_fault(const Fault& fault) const;
  void schedule(std::string_view script);
  void inject_faults();
  bool waits_for_host() const;

  Settings simulation_;
  std::uint64_t seed_;
  bool lockstep_;
  Pace pace_;
  LineDamage to_board_;
  LineDamage to_host_;
  FaultSchedule faults_;
  BenchSettings bench_settings_;
  Bench bench_;
  std::unique_ptr<BenchFolder> folder_;
  std::unique_ptr<SimulatedBoard> board_;
  Cable board_cable_;
  std::string unsent_;
  std::list<Instrument> instruments_;
  std::map<std::string, std::string> wiring_;
};

}  // namespace photorig::sim

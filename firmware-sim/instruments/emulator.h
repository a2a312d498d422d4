// A commercial instrument as its serial port shows it, acting on the simulated bench.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "firmware-sim/bench/bench.h"
#include "protocols/rig/rig.h"

namespace photorig::sim {

// What only some units do, or only on a bad day. An emulator ignores those of other instruments.
enum class Quirk {
  kJammed,             // blades, wheel, grating, stage or LED stay as they are
  kOlderModel,         // FW102C 1.0, Lambda 10-2, Zaber firmware 6.06
  kNewerModel,         // Lambda 10-B, Zaber firmware 7, Cornerstone 260B, pE-4000
  kNoEcho,             // SC10, FW102C, Cornerstone 260B
  kNoPromptArrow,      // SC10, FW102C
  kInterlockTripped,   // SC10
  kPartlyOpenMode,     // Lambda: SmartShutters at 13 microsteps, which looks like a line end
  kNoSensor,           // PM100
  kOverRange,          // PM100
  kRepeatsTheSetting,  // CoolLED: in place of its state
  kShortStatus,        // Lambda 10-3: a shutter's mode comes without the shutter's number
  kPushed,             // Zaber: it was turned by hand, and says so until its next move
  kOneTurnOnly,        // Zaber: its travel ends at home, and one turn further on
  kLowVoltage,         // Zaber
  kBareSensor,         // PM100: a photodiode on an adapter, which takes no wavelength
};

class Emulator {
 public:
  virtual ~Emulator() = default;

  // Bytes from the host.
  virtual void receive(std::string_view bytes) = 0;
  // Bytes for the host. The caller erases what it has passed on.
  std::string& output() { return output_; }
  std::set<Quirk>& quirks() { return quirks_; }

  // Lets time pass on the instrument's own clock.
  void advance(double interval_s);
  // Lets all that is under way come to its end. In lockstep, instruments take no simulated time.
  void finish();

 protected:
  void say(std::string_view bytes) { output_ += bytes; }
  void after(double delay_s, std::function<void()> action);
  bool has(Quirk quirk) const { return quirks_.contains(quirk); }
  double now_s() const { return now_s_; }
  // For what changes all the time, which a chain of after() would follow without end.
  virtual void time_passes(double /*interval_s*/) {}

 private:
  void run_first();
  void move_clock_to(double time_s);

  std::string output_;
  std::set<Quirk> quirks_;
  std::multimap<double, std::function<void()>> due_;
  double now_s_ = 0;
};

// An instrument that is spoken to in lines of text, and takes them one at a time.
class LineEmulator : public Emulator {
 public:
  void receive(std::string_view bytes) override;

 protected:
  // Any of `endings` ends a line.
  explicit LineEmulator(std::string_view endings) : endings_(endings) {}

  virtual void obey(const std::string& line) = 0;
  // Between the two, further lines wait.
  void hold() { held_ = true; }
  void release();

 private:
  std::string endings_;
  std::string input_;
  bool held_ = false;
};

// A power meter's thermopile.
struct ThermalSensor {
  double time_constant_s = 0;
  double noise_w = 0;  // of an average over 0.1 s
};

// How one unit is built into the bench.
struct Mounting {
  std::vector<DeviceSpec>
      roles;  // two for a Lambda that works wheel and shutter, or chained stages
  Bench& bench;
  std::uint64_t seed = 1;
  std::optional<ThermalSensor> thermal_sensor;  // in place of a photodiode
  std::map<std::string, double> zeros_deg;      // by role: where a stage stands with its axis at 0
};

// The emulator for the roles' driver. Throws InputError if there is none.
std::unique_ptr<Emulator> make_emulator(const Mounting& mounting);

// The instruments, one a file.
std::unique_ptr<Emulator> make_coolled_pe_emulator(const Mounting& mounting);
std::unique_ptr<Emulator> make_cornerstone_emulator(const Mounting& mounting);
std::unique_ptr<Emulator> make_sutter_lambda_emulator(const Mounting& mounting);
std::unique_ptr<Emulator> make_thorlabs_fw102c_emulator(const Mounting& mounting);
std::unique_ptr<Emulator> make_thorlabs_pm100_emulator(const Mounting& mounting);
std::unique_ptr<Emulator> make_thorlabs_sc10_emulator(const Mounting& mounting);
std::unique_ptr<Emulator> make_uniblitz_vcm_d1_emulator(const Mounting& mounting);
std::unique_ptr<Emulator> make_zaber_emulator(const Mounting& mounting);

}  // namespace photorig::sim

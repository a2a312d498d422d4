// A board with its firmware, wired to the simulated bench.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace photorig::sim {

struct BoardSettings {
  int adc_bits = 14;
  std::uint64_t seed = 1;
  // False where an instrument on its own port has that role, and the board's pin leads nowhere.
  bool drives_shutter = true;
  bool drives_light = true;
  // Faults of the native board.
  double boot_noise_s = 0;
  std::int64_t skipped_samples = 0;
  // The response's converter is read so many bits late, as in a wrong SPI mode, or early.
  int slipped_bits = 0;
  // Also of the native board alone.
  bool has_coarse_outputs = false;  // in protocol 2 as in protocol 1
  bool has_noisy_inputs = true;
};

class SimulatedBoard {
 public:
  virtual ~SimulatedBoard() = default;

  // The outputs fall to their pull resistors, and the firmware starts afresh.
  virtual void reset() = 0;
  // The firmware stops, until a watchdog resets it. One that is not emulated does so at once.
  virtual void hang() { reset(); }
  // The waveform that plays, or else the next, loses its levels. Only on the native board.
  virtual void starve() {}
  virtual bool resets_when_opened() const = 0;
  // Only for a board that does.
  virtual void port_opened() { reset(); }
  // While it boots, a board does not miss the host.
  virtual bool booting() const = 0;
  // Bytes from the host.
  virtual void receive(std::string_view bytes) = 0;
  // Bytes for the host. The caller erases what it has passed on.
  virtual std::string& output() = 0;
  // Runs board and bench for about `interval_s`, and returns the time that really passed. With
  // `wait_for_program`, a board that can stop its clock does so when its program runs out.
  virtual double run(double interval_s, bool wait_for_program) = 0;
};

}  // namespace photorig::sim

// An emulated Arduino Mega 2560 with the converter and pull resistors of docs/wiring.md.
#pragma once

#include <optional>
#include <span>

#include "firmware-sim/boards/mega2560/adc.h"
#include "firmware-sim/boards/mega2560/mcp4922.h"
#include "firmware-sim/boards/mega2560/processor.h"
#include "firmware-sim/boards/mega2560/timer.h"
#include "firmware-sim/boards/mega2560/usart.h"

namespace photorig::sim {

// What is on the other ends of the wires. Outputs are told on the cycle on which they change.
class Wiring {
 public:
  virtual ~Wiring() = default;

  // As shares of the converter's range.
  virtual void set_drive(double share) = 0;
  virtual void set_threshold(double share) = 0;
  virtual void set_shutter(bool open) = 0;
  virtual void set_trigger(bool high) = 0;
  virtual void set_step(bool high, bool forward) = 0;

  // As Adc::Convert.
  virtual std::uint16_t convert(int input, double carried) = 0;
  virtual bool trigger_input() = 0;
  virtual bool wedge_at_home() = 0;
  virtual std::uint16_t wedge_lines() = 0;
  virtual std::uint16_t k_lines() = 0;
};

class Arduino {
 public:
  // The stock bootloader waits this long for a programmer after every reset, even the watchdog's,
  // and far longer after each byte that it hears.
  static constexpr double kBootloaderS = 0.84;
  static constexpr double kBootloaderAfterByteS = 9;

  // It starts held in reset.
  Arduino(std::span<const std::uint8_t> flash, Wiring& wiring, InputFilter filter = {});

  // As when the port is opened: all pins float until the bootloader has given up.
  void reset();
  bool in_bootloader() const { return bootloader_end_.is_set(); }
  void start_program();

  void receive(std::string_view bytes);
  void set_comparator(bool high);

  Processor& processor() { return processor_; }
  Usart& usart() { return usart_; }

 private:
  struct Outputs {
    double drive = 0;
    double threshold = 0;
    bool shutter = false;
    bool trigger = false;
    bool step = false;
  };

  void connect_port(mega2560::Port port);
  void connect_comparator_interrupt();
  std::uint8_t outside_levels(mega2560::Port port);
  bool level(mega2560::Pin pin, bool pulled_up = false);
  void check_directions(mega2560::Port port);
  void update_outputs();

  Wiring& wiring_;
  Processor processor_;
  Usart usart_;
  Adc adc_;
  Timer timer1_;
  Timer timer3_;
  Mcp4922 dac_;
  Processor::Alarm& bootloader_end_;
  Outputs outputs_;
  std::optional<Cycle> latching_since_;
  bool comparator_high_ = false;
};

}  // namespace photorig::sim

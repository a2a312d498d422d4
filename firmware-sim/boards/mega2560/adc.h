// The chip's converter in single conversions, from the data sheet. simavr's own looks at the input
// when the result is read, and so would hide the skew between the channels. Nor does it know that
// sleep starts a conversion, or that the sampling capacitor carries charge between the inputs.
#pragma once

#include "firmware-sim/boards/mega2560/processor.h"

namespace photorig::sim {

// In front of each input. The defaults are those of docs/wiring.md.
struct InputFilter {
  double ohms = 4700;
  double farads = 100e-12;
};

class Adc {
 public:
  static constexpr int kBits = 10;

  // Gives the code for an input, at the moment when the chip holds it. What is held has not quite
  // reached the input's voltage: it lies the share `carried` of the way back to the last one held.
  using Convert = std::function<std::uint16_t(int input, double carried)>;

  Adc(Processor& processor, InputFilter filter, Convert convert);

 private:
  void select(std::uint8_t value);
  void connect_selected(Cycle when);
  void control(std::uint8_t value);
  void start();
  void hold();
  void finish();
  Cycle period();

  Processor& processor_;
  InputFilter filter_;
  Convert convert_;
  Processor::Alarm& hold_;
  Processor::Alarm& finish_;
  Cycle switched_on_at_ = 0;
  Cycle asked_at_ = 0;
  Cycle selected_at_ = 0;
  Cycle connected_at_ = 0;
  int connected_ = 0;  // the input that the sampling capacitor hangs on
  int last_held_ = 0;
  std::uint16_t code_ = 0;
  bool warmed_up_ = false;
  bool result_locked_ = false;
};

}  // namespace photorig::sim

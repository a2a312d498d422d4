// USART0 and its line to the USB bridge, from the data sheet. simavr's own takes eleven bits for a
// byte, and buffers 64 bytes where the chip buffers two, which would hide an overrun.
#pragma once

#include <deque>
#include <string>
#include <string_view>

#include "firmware-sim/boards/mega2560/processor.h"

namespace photorig::sim {

class Usart {
 public:
  explicit Usart(Processor& processor);

  // Switched on, at the programmer's baud rate.
  void leave_as_bootloader_does();
  // The bytes follow each other down the line at the protocol's baud rate.
  void send_to_chip(std::string_view bytes);
  std::string& output() { return output_; }
  // Bytes that the firmware did not fetch in time.
  std::int64_t overruns() const { return overruns_; }

 private:
  void control(std::uint16_t address, std::uint8_t value);
  bool speaks_hosts_format();
  void byte_arrived();
  void byte_left();
  void update_interrupts();

  Processor& processor_;
  Processor::Alarm& arrival_;
  Processor::Alarm& departure_;
  std::deque<char> incoming_;
  std::string received_;
  std::string transmitting_;  // the shift register, then the data register
  std::string output_;
  Cycle divisor_ = 1;
  std::int64_t overruns_ = 0;
};

}  // namespace photorig::sim

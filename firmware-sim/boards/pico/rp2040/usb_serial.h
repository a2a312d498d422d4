// A USB serial port (CDC ACM), between the main loop and the USB controller's interrupt.
//
// It never speaks first. When a host opens or closes the port, what has gathered is dropped, and
// nothing is kept until a host has sent something.
#pragma once

#include "firmware-sim/boards/pico/rp2040/chip.h"
#include "firmware-sim/firmware/ring.h"

namespace photorig {
namespace pico {

class UsbSerial {
 public:
  static constexpr uint32_t kPacketBytes = 64;

  void begin(uint64_t serial_number);
  void on_interrupt();

  // The main loop's side. Neither waits.
  PHOTORIG_INLINE bool receive(uint8_t& byte) {
    if (next_ == end_ && !take_packet()) return false;
    byte = *next_++;
    return true;
  }
  bool is_between_packets() const { return next_ == end_; }
  // Drops a frame that has no room, whole. Zeros fill its last word, and mean nothing to the host.
  void send(const uint8_t* bytes, uint32_t count);

 private:
  // 195 ms of eight inputs at 20 kHz.
  static constexpr uint32_t kBacklogWords = 1U << 14;

  struct UsbPacket {
    uint32_t words[kPacketBytes / 4];
    uint32_t size;
  };
  enum class ControlStage : uint8_t { kIdle, kSending, kReceiving, kConfirming };

  bool take_packet();
  void forget_host();
  void restart_sending();
  void restart_receiving();
  void keep_packet();
  void move_data();

  void obey_setup();
  bool describe(uint32_t which, uint32_t asked);
  void reply(const uint8_t* bytes, uint32_t count, uint32_t asked);
  void confirm();
  void send_control_packet();
  void control_packet_sent();

  firmware::Ring<UsbPacket, 16> received_;
  const uint8_t* next_ = nullptr;
  const uint8_t* end_ = nullptr;
  volatile uint32_t written_words_ = 0;
  volatile uint32_t sent_words_ = 0;
  volatile bool has_host_ = false;
  volatile bool sending_ = false;
  volatile bool receiving_ = false;
  bool holds_packet_ = false;
  bool last_was_full_ = false;
  bool send_odd_ = false;
  bool receive_odd_ = false;

  ControlStage stage_ = ControlStage::kIdle;
  const uint8_t* reply_ = nullptr;
  uint32_t reply_left_ = 0;
  bool reply_odd_ = false;
  bool port_is_open_ = false;
  uint8_t address_ = 0;
  uint8_t configuration_ = 0;
  uint32_t line_coding_[2] = {};  // kept only to be told back
  uint8_t text_[kPacketBytes] = {};
  char serial_number_[17] = {};

  uint32_t backlog_[kBacklogWords] = {};
};

extern UsbSerial usb;

}  // namespace pico
}  // namespace photorig

// A board as "A new board" in docs/wire-protocol.md of release 691e6d0 describes it. It stands for
// the boards of others, so it never changes.
#include <stdint.h>
#include <string.h>

#include "firmware-sim/firmware/firmware.h"

namespace {

class Hardware {
 public:
  static constexpr uint8_t kDacBits = 12;
  static constexpr uint8_t kMaxStepsPerSample = 2;

  static photorig::wire::Identity identity() {
    photorig::wire::Identity identity;
    memcpy(identity.name, "homemade", sizeof "homemade");
    identity.tick_hz = 1000000;
    identity.min_rate_hz = 100;
    identity.max_rate_hz = 5000;
    identity.skew_ticks[1] = 10;
    return identity;
  }
  static uint8_t adc_bits() { return 10; }

  bool receive(uint8_t& byte) {
    const uint8_t hello[] = {0x00, 0x02, 0x01, 0x03, 0xd1, 0xc1, 0x00};
    if (received_ == sizeof hello) return false;
    byte = hello[received_++];
    return true;
  }
  void send(const uint8_t* bytes, uint8_t count) {
    if (count > 1 && bytes[1] == 0x81) ++identities_sent;
  }

  static void start_sampling(uint16_t /*period_ticks*/) {}
  static void hold_samples() {}
  static void release_samples() {}
  static uint16_t ticks() { return 0; }

  void load_drive(uint16_t code) { loaded_ = code; }
  void latch_drive() { drive = loaded_; }
  void set_shutter(bool open) { shutter_open = open; }
  static void set_sweep_trigger(bool /*high*/) {}
  static bool trigger_input() { return false; }

  static void set_threshold(uint16_t /*share*/) {}
  static bool arm_comparator(bool /*falling*/) { return true; }
  static void disarm_comparator() {}

  static void step_wedge(bool /*forward*/) {}
  static bool wedge_at_home() { return true; }
  static uint16_t wedge_lines() { return 0; }
  static uint16_t k_lines() { return 0; }

  int identities_sent = 0;
  uint16_t drive = 0xFFF;
  bool shutter_open = true;

 private:
  uint8_t received_ = 0;
  uint16_t loaded_ = 0xFFF;
};

}  // namespace

int main() {
  Hardware hardware;
  photorig::firmware::Firmware<Hardware> firmware(hardware);
  firmware.boot();
  firmware.poll();

  auto& player = firmware.player();
  player.switch_outputs();
  player.commit(Hardware::ticks());
  player.record(uint16_t{512}, uint16_t{0});
  player.prepare();
  player.on_comparator();

  // It has announced itself, answered the Hello, and put the light out.
  return hardware.identities_sent == 2 && hardware.drive == 0 && !hardware.shutter_open ? 0 : 1;
}

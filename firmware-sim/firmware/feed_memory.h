// The levels of streamed waveforms, on their way from the main loop to the sample interrupt.
#pragma once

#include <stdint.h>

#include "firmware-sim/firmware/ring.h"
#include "protocols/wire/signals.h"

namespace photorig {
namespace firmware {

// Its indices are the positions on the wire, so the processor must read and write 32 bits whole.
template <uint32_t Capacity>
class FeedMemory {
  static_assert(Capacity >= wire::kLeastFeedMemory && (Capacity & (Capacity - 1)) == 0,
                "a power of two from 256");

 public:
  // Only while the interrupt cannot run.
  void restart(uint32_t position) {
    received_ = position;
    played_ = position;
  }

  // A level is taken only at its own position, and only after all before it. So a frame that is
  // lost, repeated or late can leave the memory short, but cannot put anything wrong into it.
  void receive(uint32_t position, wire::PayloadReader& levels) {
    uint32_t next = received_;
    const uint32_t full = played_ + Capacity;
    barrier();
    for (; levels.left() >= 2 && next != full; ++position) {
      uint16_t level = 0;
      levels(level);
      if (position == next) levels_[next++ & (Capacity - 1)] = level;
    }
    barrier();
    received_ = next;
  }

  uint16_t take() {
    barrier();
    const uint16_t level = levels_[played_ & (Capacity - 1)];
    barrier();
    played_ = played_ + 1;
    return level;
  }

  uint32_t size() const { return received_ - played_; }
  uint32_t received() const { return received_; }
  uint32_t played() const { return played_; }

 private:
  uint16_t levels_[Capacity] = {};
  volatile uint32_t received_ = 0;
  volatile uint32_t played_ = 0;
};

}  // namespace firmware
}  // namespace photorig

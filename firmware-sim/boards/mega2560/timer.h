// A 16-bit timer that counts freely or up to OCRnA, from the data sheet. simavr's own restarts its
// count and its prescaler when it is started, clears all flags on any write to them, and lacks the
// register that the high bytes pass through.
#pragma once

#include <array>

#include "firmware-sim/boards/mega2560/processor.h"

namespace photorig::sim {

class Timer {
 public:
  struct Place {
    std::uint16_t control;  // TCCRnA, which the other registers follow
    std::uint16_t flags;
    std::uint16_t enabled;
    int match_vector;  // of A; B's is the next
  };
  static constexpr Place kTimer1{0x80, 0x36, 0x6F, 17};
  static constexpr Place kTimer3{0x90, 0x38, 0x71, 32};

  Timer(Processor& processor, Place place);

 private:
  static constexpr std::size_t kUnits = 2;

  void connect_counts();
  void connect_flags();
  void control(std::uint8_t value);
  Cycle top() const;
  void count_until(Cycle when);
  void plan_matches();
  void match();

  Processor& processor_;
  Place place_;
  Processor::Alarm& next_match_;
  std::array<Cycle, kUnits> compared_{};
  std::array<Cycle, kUnits> matches_at_{};
  Cycle divisor_ = 0;  // 0 while it stands
  Cycle count_ = 0;
  Cycle counted_until_ = 0;
  std::uint8_t high_byte_ = 0;
  bool clears_on_match_ = false;
};

}  // namespace photorig::sim

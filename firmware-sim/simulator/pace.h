// How much simulated time may pass, given the time that has passed on the wall.
#pragma once

#include <algorithm>
#include <cmath>

namespace photorig::sim {

// The bench runs at `speed` until it is a little ahead of the host's last word. There, in lockstep,
// it waits. Running free it goes on, but no faster than a real bench: a host that stalls for a few
// milliseconds must not look like one that has been dead for half a second.
class Pace {
 public:
  static constexpr double kLeadS = 0.2;  // half of the firmware's patience
  static constexpr double kSliceS = 0.05;

  // An infinite speed is as fast as the machine allows.
  explicit Pace(double speed) : speed_(speed) {}

  void heard_host() { silence_s_ = 0; }

  // A host tells a board's greeting from a stale one by the time since it opened the port, so the
  // start of a boot is never hurried.
  void port_opened() { unhurried_s_ = speed_ > 1 ? kUnhurriedS : 0; }

  void wall_passed(double interval_s, bool lockstep) {
    ahead_s_ = std::max(ahead_s_ - interval_s, 0.0);
    const double speed = silence_s_ < kLeadS ? speed_ : (lockstep ? 0 : std::min(speed_, 1.0));
    // Time that could not be used is not saved up beyond a few turns of the loop.
    credit_s_ = std::isinf(speed) ? kSliceS
                                  : std::min(credit_s_ + speed * interval_s, speed * kLongestTurnS);
  }

  double allowed_s() const { return ahead_s_ > 0 ? 0 : std::clamp(credit_s_, 0.0, kSliceS); }

  void simulated(double interval_s) {
    credit_s_ -= interval_s;
    silence_s_ += interval_s;
    if (unhurried_s_ > 0) ahead_s_ += interval_s;
    unhurried_s_ -= interval_s;
  }

  // Whether more could be simulated at once, without the wall clock's help.
  bool behind() const { return silence_s_ < kLeadS && (std::isinf(speed_) || credit_s_ > 0); }

 private:
  static constexpr double kLongestTurnS = 0.02;
  static constexpr double kUnhurriedS = 0.8;

  double speed_;
  double credit_s_ = 0;
  double silence_s_ = 0;
  double unhurried_s_ = 0;
  double ahead_s_ = 0;  // of the wall, while unhurried
};

}  // namespace photorig::sim

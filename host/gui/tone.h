// A tone on the default sound device. It has a thread of its own, so that a device which is slow or
// missing cannot hold up the window.
#pragma once

#include <atomic>
#include <chrono>
#include <string>
#include <thread>

namespace photorig::gui {

// Higher for a larger value, and 880 Hz at 0.
double tone_pitch_hz(double value, const std::string& unit);

class Tone {
 public:
  void set_on(bool on);
  // It falls silent unless this comes again within half a second, lest a stale pitch pass for the
  // present one.
  void set_pitch(double hz);
  // Why it has switched itself off, once. Otherwise empty.
  std::string take_failure();

 private:
  using Clock = std::chrono::steady_clock;

  void serve(const std::stop_token& stop);
  // Until it is switched off. Returns 0, or ALSA's error.
  int play(const std::stop_token& stop);

  std::atomic<bool> on_ = false;
  std::atomic<double> pitch_hz_ = 0;
  std::atomic<Clock::time_point> pitch_time_{};
  std::atomic<int> failure_ = 0;
  std::jthread thread_;  // last, so that it has ended before the rest does
};

}  // namespace photorig::gui

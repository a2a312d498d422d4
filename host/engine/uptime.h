#pragma once

#include <ctime>

namespace photorig {

// Unlike WallClock it runs on while the computer sleeps, and unlike the time of day it is never
// set.
inline double uptime_s() {
  timespec now{};
  clock_gettime(CLOCK_BOOTTIME, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

}  // namespace photorig

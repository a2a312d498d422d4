// A clock for photorigd's main thread that a test can hold, for LD_PRELOAD. While the working
// folder has the file clock-allowance-ms, that clock stands still but for the timers that run out,
// each of which moves it by just its own length, and all together by no more than the file says. So
// it counts what the daemon waits for, and not how busy the machine is.
#include <fcntl.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <cstdlib>
#include <ctime>
#include <optional>
#include <string_view>

namespace {

constexpr std::int64_t kNsAS = 1'000'000'000;

std::int64_t in_ns(const timespec& time) { return time.tv_sec * kNsAS + time.tv_nsec; }

std::int64_t real_ns() {
  timespec now{};
  syscall(SYS_clock_gettime, CLOCK_MONOTONIC, &now);
  return in_ns(now);
}

bool is_held_thread() {
  return std::string_view(program_invocation_short_name) == "photorigd" && gettid() == getpid();
}

std::optional<std::int64_t> allowance_ns() {
  const int cause = errno;
  const int file = open("clock-allowance-ms", O_RDONLY | O_CLOEXEC);
  errno = cause;
  if (file < 0) return std::nullopt;
  std::array<char, 32> digits{};
  const bool has_text = read(file, digits.data(), digits.size() - 1) > 0;
  close(file);
  return has_text ? std::strtoll(digits.data(), nullptr, 10) * (kNsAS / 1000) : 0;
}

struct HeldClock {
  std::int64_t now_ns() {
    const std::int64_t real = real_ns();
    const std::optional<std::int64_t> allowance = allowance_ns();
    if (!allowance) {
      held_from_ns.reset();
      return shown_ns = real - behind_ns;
    }
    if (!held_from_ns) held_from_ns = shown_ns;
    if (real >= timer_real_ns && timer_ns > shown_ns && timer_ns <= *held_from_ns + *allowance) {
      shown_ns = timer_ns;
    }
    behind_ns = real - shown_ns;
    return shown_ns;
  }

  std::int64_t shown_ns = 0;
  std::int64_t behind_ns = 0;
  std::optional<std::int64_t> held_from_ns;
  // When the next timer runs out, by each clock.
  std::int64_t timer_ns = 0;
  std::int64_t timer_real_ns = 0;
};

HeldClock held;

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved
extern "C" int clock_gettime(clockid_t clock, timespec* time) noexcept {
  if (clock != CLOCK_MONOTONIC || !is_held_thread()) {
    return static_cast<int>(syscall(SYS_clock_gettime, clock, time));
  }
  const std::int64_t now_ns = held.now_ns();
  *time = {now_ns / kNsAS, now_ns % kNsAS};
  return 0;
}

// Asio has one such timer for each loop, and sets it in whole microseconds from its last look at
// the clock.
extern "C" int timerfd_settime(int timer, int flags, const itimerspec* setting,
                               itimerspec* old) noexcept {
  if (is_held_thread()) {
    const std::int64_t wait_ns = flags == 0 ? in_ns(setting->it_value) : 0;
    held.timer_ns = held.shown_ns + wait_ns + (flags == 0 ? 1000 : 0);
    held.timer_real_ns = real_ns() + wait_ns;
  }
  return static_cast<int>(syscall(SYS_timerfd_settime, timer, flags, setting, old));
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

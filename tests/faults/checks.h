// What the tests of faults have in common.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <functional>
#include <utility>

#include "tests/faults/support/audit.h"
#include "tests/faults/support/watched_bench.h"
#include "tests/faults/support/watched_daemon.h"
#include "tests/support/catch.h"

namespace photorig::test {

// The clock of the daemons that are started while this lives. See tests/faults/clock.
class DaemonClock {
 public:
  explicit DaemonClock(const Lab& lab) : lab_(lab) {
    const auto tests = std::filesystem::read_symlink("/proc/self/exe").parent_path();
    setenv("LD_PRELOAD", (tests / "libheld-clock.so").c_str(), 1);
  }
  ~DaemonClock() { unsetenv("LD_PRELOAD"); }
  DaemonClock(const DaemonClock&) = delete;
  DaemonClock& operator=(const DaemonClock&) = delete;

  // From the first call on, the daemon's timers get that long in all.
  void allow_ms(int allowance_ms) const {
    std::filesystem::rename(lab_.path(lab_.write("allowance", std::to_string(allowance_ms))),
                            lab_.path(kFile));
  }
  void release() const { std::filesystem::remove(lab_.path(kFile)); }

 private:
  static constexpr const char* kFile = "clock-allowance-ms";
  const Lab& lab_;
};

inline Json info(const Lab& lab, const std::string& session = "s.prig") {
  const Ended ended = lab.photorig({"info", session, "--json"});
  INFO(ended.err);
  REQUIRE(ended.status == 0);
  return Json::parse(ended.out);
}

inline std::string audit(const Lab& lab, const WatchedDaemon& daemon,
                         const std::string& session = "s.prig") {
  return audit_session(lab.path(session), daemon.reported);
}

inline std::ptrdiff_t count(const Reported& reported, const std::string& status) {
  return std::ranges::count(reported, status, &Reported::value_type::second);
}

// One step of light that outlasts any test, and so one long sweep.
inline const std::string kLongStep =
    "protocol = \"pulse\"\namplitudes = 0.3\nbefore_ms = 1\nwidth_ms = 1e6\nsweep_ms = 1e6\n"
    "adapt_s = 0\n";

inline void await_light(WatchedBench& bench) {
  await("light", [&] { return bench.light_now().source > 0; });
}

}  // namespace photorig::test

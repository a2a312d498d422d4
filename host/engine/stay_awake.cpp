#include "host/engine/stay_awake.h"

#include <fmt/format.h>

namespace photorig {

StayAwake::StayAwake() {
  // A lock is given whole or not at all, and a user who is not at the console gets only the last.
  for (const char* what : {"sleep:idle:handle-lid-switch", "sleep:idle", "idle"}) {
    try {
      // The shell runs once the lock is held, and ends with its standard input.
      inhibitor_.emplace(
          "systemd-inhibit",
          std::vector<std::string>{fmt::format("--what={}", what), "--mode=block", "--who=photorig",
                                   "--why=A session is being recorded", "sh", "-c",
                                   "echo held; read -r _"});
      inhibitor_->await_ready("held");
      return;
    } catch (const std::exception&) {
      inhibitor_.reset();
    }
  }
}

}  // namespace photorig

// Keeps the computer from going to sleep, where systemd lets this user do so.
#pragma once

#include <optional>

#include "host/engine/child_process.h"

namespace photorig {

// It holds for as long as this object or its process lasts. Both ends of its life can take a while.
class StayAwake {
 public:
  StayAwake();
  bool holds() const { return inhibitor_.has_value(); }

 private:
  std::optional<ChildProcess> inhibitor_;
};

}  // namespace photorig

// The instruments of a rig, by role.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "drivers/roles.h"
#include "protocols/rig/rig.h"

namespace photorig {

// Shows the user a request, and returns when they say that it is done.
using AskUser = std::function<Task<>(std::string request)>;

// A role is empty where the board has it, or nobody does.
struct Instruments {
  std::shared_ptr<WavelengthSelector> selector;
  std::shared_ptr<Shutter> shutter;
  std::shared_ptr<Wedge> wedge;
  std::shared_ptr<LightSource> light;
  std::shared_ptr<PowerMeter> power_meter;
  std::map<std::string, std::shared_ptr<Axis>> axes;  // by name
};

// Makes the drivers. Each opens its port in connect().
Instruments make_instruments(EventLoop& loop, const Rig& rig, const AskUser& ask_user);

}  // namespace photorig

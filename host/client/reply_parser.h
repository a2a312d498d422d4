#pragma once

#include <string>

#include "protocols/control/rpc.h"

namespace photorig {

// A line from the daemon. Throws if it is not JSON.
Json parse_reply(const std::string& line);

}  // namespace photorig

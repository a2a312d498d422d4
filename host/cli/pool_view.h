// Estimates across cells as JSON, and as text for a person.
#pragma once

#include <string>

#include "host/summaries/pool.h"
#include "protocols/control/rpc.h"

namespace photorig {

// The groups', and each cell's under its name.
std::vector<std::string> pool_warnings(const Pool& pool);
Json pool_json(const Pool& pool);
std::string pool_text(const Pool& pool);

}  // namespace photorig

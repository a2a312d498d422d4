// Giving another name to any cell of a closed session.
#pragma once

#include <string>

#include "host/session/amendment.h"

namespace photorig {

// An event `described` keeps the earlier name. Throws InputError.
Amended rename_cell(const std::filesystem::path& session, const std::string& cell,
                    const std::string& name);

}  // namespace photorig

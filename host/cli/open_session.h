// A change to a session goes through the daemon that is recording it, if one is.
#pragma once

#include <filesystem>

#include "protocols/control/calls.h"

namespace photorig {

// Returns false, having asked nothing, unless the session is the open one of a daemon of this user.
// Throws that daemon's refusal.
bool ask_recording_daemon(const std::filesystem::path& session, const Call& request);

}  // namespace photorig

// What commands do and say when the user may have more than one daemon.
#pragma once

#include <filesystem>
#include <string>

#include "protocols/control/messages.h"

namespace photorig {

// `named`, unless that is empty. If there were several to choose from, says which it chose.
std::filesystem::path choose_daemon(const std::string& named);

// "The light is off" if it is, on the rig whose daemon told of `light` and on every other.
// Otherwise the truth, as a sentence without its full stop.
std::string light_sentence(const message::Light& light, const std::filesystem::path& socket);

// Stops every daemon of the user, or only the named one, and tells what came of it. Returns the
// exit status.
int stop_rigs(const std::string& named, bool json);

}  // namespace photorig

// For commands that expect a session, and are given another program's recording.
#pragma once

#include <string>

namespace photorig {

// False for a session, a table, a pipe, or a file that is not there.
bool names_a_recording(const std::string& path);
// Both throw InputError.
void print_recording_info(const std::string& path, bool json);
void refuse_to_replay_a_recording(const std::string& path);

}  // namespace photorig

// Where daemons listen.
#pragma once

#include <filesystem>
#include <optional>
#include <vector>

namespace photorig {

// $XDG_RUNTIME_DIR/photorig, or else /tmp/photorig-UID. Made if need be, and refused unless it is
// this user's alone.
std::filesystem::path socket_folder();

// That one, and the other usual one if it exists: cron, sudo and some remote shells lack the
// variable that the desktop has. A variable with an unusual value keeps a world of its own.
std::vector<std::filesystem::path> socket_folders();

// $PHOTORIG_SOCKET, or daemon.sock in that folder.
std::filesystem::path usual_socket();

bool is_same_socket(const std::filesystem::path& a, const std::filesystem::path& b);

// A connected descriptor, or -1 with errno set. Throws InputError if the path is too long, or if
// another user listens there.
int connect_socket(const std::filesystem::path& path);

// Whether this process's user is also the one at the other end of a connected socket.
bool peer_is_same_user(int descriptor);

// The process that listens at `path`, if one does.
std::optional<int> listener_at(const std::filesystem::path& path);

}  // namespace photorig

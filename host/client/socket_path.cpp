#include "host/client/socket_path.h"

#include <fmt/format.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <vector>

#include "protocols/errors.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

std::optional<ucred> peer_of(int descriptor) {
  ucred peer{};
  socklen_t size = sizeof peer;
  if (getsockopt(descriptor, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) return std::nullopt;
  return peer;
}

fs::path spare_folder() { return fmt::format("/tmp/photorig-{}", geteuid()); }

bool is_own_folder(const fs::path& folder) {
  struct stat found{};
  return lstat(folder.c_str(), &found) == 0 && S_ISDIR(found.st_mode) &&
         found.st_uid == geteuid() && (found.st_mode & 077) == 0;
}

[[noreturn]] void refuse_stranger(const fs::path& path) {
  throw InputError(
      fmt::format("{}: this socket is another user's, so nothing is sent to it", path.string()));
}

}  // namespace

fs::path socket_folder() {
  const fs::path runtime = environment("XDG_RUNTIME_DIR");
  fs::path folder = !runtime.empty() && access(runtime.c_str(), W_OK) == 0 ? runtime / "photorig"
                                                                           : spare_folder();
  mkdir(folder.c_str(), 0700);
  if (!is_own_folder(folder)) {
    throw std::runtime_error(fmt::format(
        "{} must be a folder that only you can enter. Remove it, or set XDG_RUNTIME_DIR",
        folder.string()));
  }
  return folder;
}

std::vector<fs::path> socket_folders() {
  std::vector<fs::path> folders = {socket_folder()};
  const fs::path desktops = fmt::format("/run/user/{}/photorig", geteuid());
  if (folders.front() != desktops && folders.front() != spare_folder()) return folders;
  const fs::path other = folders.front() == desktops ? spare_folder() : desktops;
  if (is_own_folder(other)) folders.push_back(other);
  return folders;
}

fs::path usual_socket() {
  const fs::path named = environment("PHOTORIG_SOCKET");
  return named.empty() ? socket_folder() / "daemon.sock" : named;
}

bool is_same_socket(const fs::path& a, const fs::path& b) {
  struct stat first{};
  struct stat second{};
  return stat(a.c_str(), &first) == 0 && stat(b.c_str(), &second) == 0 &&
         first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

int connect_socket(const fs::path& path) {
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.native().size() >= sizeof address.sun_path) {
    throw InputError(fmt::format("{}: a socket's path may have at most {} bytes", path.string(),
                                 sizeof address.sun_path - 1));
  }
  path.native().copy(address.sun_path, sizeof address.sun_path);
  // A stranger need never accept, and connecting would then wait for ever.
  if (struct stat file{}; stat(path.c_str(), &file) == 0 && file.st_uid != geteuid()) {
    refuse_stranger(path);
  }
  const int descriptor = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (connect(descriptor, reinterpret_cast<sockaddr*>(&address), sizeof address) == 0) {
    if (peer_is_same_user(descriptor)) return descriptor;
    close(descriptor);
    refuse_stranger(path);
  }
  const int cause = errno;
  close(descriptor);
  errno = cause;
  return -1;
}

bool peer_is_same_user(int descriptor) {
  const std::optional<ucred> peer = peer_of(descriptor);
  return peer && peer->uid == geteuid();
}

std::optional<int> listener_at(const fs::path& path) {
  const int descriptor = connect_socket(path);
  if (descriptor < 0) return std::nullopt;
  const int process = peer_of(descriptor).value_or(ucred{}).pid;
  close(descriptor);
  return process;
}

}  // namespace photorig

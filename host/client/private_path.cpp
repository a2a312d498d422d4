#include "host/client/private_path.h"

#include <fmt/format.h>
#include <grp.h>
#include <pwd.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <deque>

#include "protocols/errors.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

constexpr int kMostLinks = 40;  // as many as the kernel follows

// Many systems give each user a group of their own, and leave folders writable by it. An access
// list shows in the group's bits too, and may name anyone.
bool is_own_group(gid_t id, const fs::path& folder) {
  const passwd* user = getpwuid(geteuid());
  const group* found = getgrgid(id);
  return user != nullptr && found != nullptr && user->pw_gid == id &&
         std::string_view(user->pw_name) == found->gr_name && found->gr_mem[0] == nullptr &&
         getxattr(folder.c_str(), "system.posix_acl_access", nullptr, 0) <= 0;
}

bool others_can_replace_in(const fs::path& folder, const struct stat& found) {
  if (!S_ISDIR(found.st_mode) || (found.st_mode & S_ISVTX) != 0) return false;
  return (found.st_mode & S_IWOTH) != 0 ||
         ((found.st_mode & S_IWGRP) != 0 && !is_own_group(found.st_gid, folder));
}

}  // namespace

void check_private_path(const fs::path& path) {
  const auto refuse = [&](const fs::path& place, std::string_view cause) {
    throw InputError(fmt::format("{}: {} {}. Choose a socket in a folder that is yours alone",
                                 path.string(), place == path ? "it" : place.string(), cause));
  };
  // In a container, root's files may show under another number.
  struct stat root{};
  stat("/", &root);
  const fs::path whole = absolute(path);
  std::deque<fs::path> parts(whole.begin(), whole.end());
  fs::path reached;
  for (int links = 0; !parts.empty() && links <= kMostLinks;) {
    const fs::path place = reached / parts.front();
    parts.pop_front();
    struct stat found{};
    if (lstat(place.c_str(), &found) != 0) return;  // whoever uses the path will say so
    if (found.st_uid != geteuid() && found.st_uid != 0 && found.st_uid != root.st_uid) {
      refuse(place, fmt::format("belongs to another user ({})", found.st_uid));
    }
    if (others_can_replace_in(place, found)) refuse(place, "can be written by other users");
    if (S_ISLNK(found.st_mode)) {
      const fs::path target = read_symlink(place);
      parts.insert(parts.begin(), target.begin(), target.end());
      ++links;
    } else {
      reached = place;
    }
  }
}

}  // namespace photorig

#include "host/session/place.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>

#include <cstdlib>
#include <vector>

#include "host/session/held_file.h"
#include "protocols/errors.h"
#include "protocols/text/source_text.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kLostByte = "\xEF\xBF\xBD";

std::string ascii_part(std::string text) {
  std::erase_if(text, [](unsigned char byte) { return byte >= 0x80; });
  return text;
}

fs::path name_as_on_disk(const fs::path& folder, const std::string& name) {
  std::error_code unknown;
  if (name.find(kLostByte) == std::string::npos || exists(folder / name, unknown)) return name;
  std::vector<fs::path> found;
  for (const auto& entry : fs::directory_iterator(folder.empty() ? "." : folder, unknown)) {
    const std::string other = entry.path().filename();
    if (ascii_part(other) == ascii_part(name) && !is_utf8(other)) found.emplace_back(other);
  }
  if (found.size() > 1) {
    throw InputError(
        fmt::format("{}: this name is not UTF-8, and so cannot be told from another beside it. "
                    "Rename one of them",
                    (folder / name).string()));
  }
  return found.empty() ? fs::path(name) : found.front();
}

}  // namespace

bool holds_anything(const fs::path& path) {
  struct stat file{};
  return stat(path.c_str(), &file) == 0 && S_ISREG(file.st_mode) && file.st_size > 0;
}

// Decoding changes the letters of any other encoding.
bool is_utf8(const std::string& text) try {
  return ascii_part(text) == text || decode_text({}, text).text == text;
} catch (const InputError&) {
  return false;
}

fs::path path_as_on_disk(const fs::path& path) {
  if (path.native().find(kLostByte) == std::string::npos) return path;
  fs::path found;
  for (const fs::path& name : path) found /= name_as_on_disk(found, name);
  return found;
}

std::string_view network_under(const fs::path& folder) {
  struct statfs disk{};
  struct stat place{};
  if (statfs(folder.c_str(), &disk) != 0 || stat(folder.c_str(), &place) != 0) return {};
  // The numbers that older kernels' headers lack are those of statfs(2).
  switch (static_cast<std::uint32_t>(disk.f_type)) {
    case NFS_SUPER_MAGIC:
      return "a network (NFS)";
    case SMB_SUPER_MAGIC:
    case 0xFF534D42:
    case 0xFE534D42:
      return "a network (SMB)";
    case V9FS_MAGIC:
      return "a network (9P)";
    case AFS_SUPER_MAGIC:
    case AFS_FS_MAGIC:
      return "a network (AFS)";
    case 0x00C36400:
      return "a network (Ceph)";
    case 0x0BD00BD0:
      return "a network (Lustre)";
    case 0x47504653:
      return "a network (GPFS)";
    case 0x65735546:
      // A local disk that FUSE serves, as NTFS is, has the number of its device.
      return major(place.st_dev) == 0 ? "FUSE, which may be a network (sshfs, a cloud drive)" : "";
    default:
      return {};
  }
}

void sync_folder(const fs::path& folder) {
  const OwnedDescriptor opened(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (opened.is_open()) fsync(opened.number());
}

}  // namespace photorig

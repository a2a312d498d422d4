#include "host/session/held_file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <cerrno>
#include <cstring>
#include <list>
#include <map>
#include <mutex>
#include <thread>

#include "protocols/errors.h"

namespace photorig {
namespace {

using Identity = std::pair<dev_t, ino_t>;

Identity identity(const struct stat& file) { return {file.st_dev, file.st_ino}; }

struct Holding {
  // More than one only if a name came to lead to this file while it was being opened.
  std::list<OwnedDescriptor> descriptors;
  int holders = 0;
};

struct Holdings {
  std::mutex mutex;
  std::map<Identity, Holding> files;
};

}  // namespace

std::int64_t OwnedDescriptor::size_bytes() const {
  struct stat file{};
  return fstat(number_, &file) == 0 ? file.st_size : 0;
}

bool OwnedDescriptor::read(std::span<unsigned char> bytes, std::int64_t offset) const {
  while (!bytes.empty()) {
    const ssize_t count = pread(number_, bytes.data(), bytes.size(), offset);
    if (count < 0 && errno == EINTR) continue;
    if (count <= 0) return false;
    bytes = bytes.subspan(static_cast<std::size_t>(count));
    offset += count;
  }
  return true;
}

bool OwnedDescriptor::is_at(const std::filesystem::path& path) const {
  struct stat mine{};
  struct stat named{};
  return fstat(number_, &mine) == 0 && stat(path.c_str(), &named) == 0 &&
         identity(mine) == identity(named);
}

HeldFile hold_file(const std::filesystem::path& path) {
  static const auto holdings = std::make_shared<Holdings>();
  const auto refusal = [&](std::string_view cause) {
    return InputError(fmt::format("{}: {}", path.string(), cause));
  };
  struct stat file{};
  if (stat(path.c_str(), &file) != 0) throw refusal(std::strerror(errno));
  if (S_ISDIR(file.st_mode)) throw refusal("this is a folder, and not a photorig session");
  if (!S_ISREG(file.st_mode)) throw refusal("a session cannot be read from a pipe or device");
  const std::lock_guard lock(holdings->mutex);
  if (!holdings->files.contains(identity(file))) {
    OwnedDescriptor opened(open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
    if (!opened.is_open() || fstat(opened.number(), &file) != 0)
      throw refusal(std::strerror(errno));
    holdings->files[identity(file)].descriptors.push_back(std::move(opened));
  }
  Holding& holding = holdings->files.at(identity(file));
  ++holding.holders;
  return {&holding.descriptors.front(), [all = holdings, key = identity(file)](const void*) {
            const std::lock_guard last(all->mutex);
            if (--all->files.at(key).holders == 0) all->files.erase(key);
          }};
}

bool is_being_recorded(const HeldFile& file) {
  if (flock(file->number(), LOCK_SH | LOCK_NB) != 0) return errno == EWOULDBLOCK;
  flock(file->number(), LOCK_UN);
  return false;
}

bool lock_bytes(const OwnedDescriptor& file, int type, std::int64_t first, std::int64_t count) {
  struct flock range{
      .l_type = static_cast<short>(type), .l_whence = SEEK_SET, .l_start = first, .l_len = count};
  for (int tries = 0; tries < 1000; ++tries) {
    if (fcntl(file.number(), F_OFD_SETLK, &range) == 0) return true;
    if (errno != EAGAIN && errno != EACCES) return true;
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  return false;
}

}  // namespace photorig

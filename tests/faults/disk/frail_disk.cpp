// A disk that can fill up and lose its power, for LD_PRELOAD. It acts on the working folder:
//
//   platter/    is given each of SQLite's files as a power cut would leave it: with all that was
//               synced, and by chance with some of what was not
//   free-bytes  if it exists, holds the space that is left. With 0, no file can grow
//   sync-ms     if it exists, holds the milliseconds that every sync takes
//   hold-syncs  while it exists, every sync waits, having made the file sync-held
//   waits-ms    if it exists, holds the time that each thread's timed waits may use up in all. One
//               that would go beyond it does not time out
//   nfs         if it exists, every folder is on NFS
//   no-shared-memory  if it exists, SQLite's files have none, and so cannot keep a log
#include <dlfcn.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <pthread.h>
#include <sqlite3.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <filesystem>
#include <fstream>
#include <map>
#include <mutex>
#include <optional>
#include <random>
#include <string>
#include <thread>
#include <utility>
#include <vector>

namespace {

namespace fs = std::filesystem;

struct Change {
  sqlite3_int64 offset = 0;
  std::optional<std::string> bytes;  // none cuts the file off at the offset
};

struct OpenFile {
  const sqlite3_io_methods* real = nullptr;
  sqlite3_io_methods methods{};
  fs::path on_platter;
};

struct Disk {
  sqlite3_vfs* real = sqlite3_vfs_find(nullptr);
  sqlite3_vfs vfs = *real;
  std::mutex mutex;
  std::map<sqlite3_file*, OpenFile> files;
  std::map<fs::path, std::vector<Change>> unsynced;
  std::minstd_rand chance;
};

Disk& disk() {
  static Disk the_disk;
  return the_disk;
}

std::optional<unsigned long> free_bytes() {
  unsigned long bytes = 0;
  return std::ifstream("free-bytes") >> bytes ? std::optional(bytes) : std::nullopt;
}

void take_time_to_sync() {
  if (long ms = 0; std::ifstream("sync-ms") >> ms) {
    std::this_thread::sleep_for(std::chrono::milliseconds(ms));
  }
  if (access("hold-syncs", F_OK) != 0) return;
  close(open("sync-held", O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
  while (access("hold-syncs", F_OK) == 0) std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

std::chrono::nanoseconds waits_allowed() {
  if (access("waits-ms", F_OK) != 0) return std::chrono::nanoseconds::max();
  long ms = 0;
  std::ifstream("waits-ms") >> ms;
  return std::chrono::milliseconds(ms);
}

std::chrono::nanoseconds time_in(const timespec& time) {
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

fs::path on_platter(const char* name) { return "platter" / fs::path(name).filename(); }

bool store(const fs::path& path, const std::vector<Change>& changes) {
  const int descriptor = open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
  bool stored = descriptor >= 0;
  for (const auto& [offset, bytes] : changes) {
    stored &= bytes ? pwrite(descriptor, bytes->data(), bytes->size(), offset) == std::ssize(*bytes)
                    : ftruncate(descriptor, offset) == 0;
  }
  close(descriptor);
  return stored;
}

int write_file(sqlite3_file* file, const void* data, int count, sqlite3_int64 offset) {
  const std::lock_guard lock(disk().mutex);
  const OpenFile& opened = disk().files.at(file);
  sqlite3_int64 size = 0;
  opened.real->xFileSize(file, &size);
  if (offset + count > size && free_bytes() == 0UL) return SQLITE_FULL;
  const Change change{offset,
                      std::string(static_cast<const char*>(data), static_cast<std::size_t>(count))};
  disk().unsynced[opened.on_platter].push_back(change);
  if (disk().chance() % 4 == 0) store(opened.on_platter, {change});
  return opened.real->xWrite(file, data, count, offset);
}

int truncate_file(sqlite3_file* file, sqlite3_int64 size) {
  const std::lock_guard lock(disk().mutex);
  const OpenFile& opened = disk().files.at(file);
  disk().unsynced[opened.on_platter].push_back({size, std::nullopt});
  return opened.real->xTruncate(file, size);
}

int sync_file(sqlite3_file* file, int /*flags*/) {
  take_time_to_sync();
  const std::lock_guard lock(disk().mutex);
  const fs::path& path = disk().files.at(file).on_platter;
  return store(path, std::exchange(disk().unsynced[path], {})) ? SQLITE_OK : SQLITE_IOERR_FSYNC;
}

int open_file(sqlite3_vfs* /*vfs*/, const char* name, sqlite3_file* file, int flags, int* got) {
  const int result = disk().real->xOpen(disk().real, name, file, flags, got);
  if (result != SQLITE_OK || name == nullptr) return result;
  const std::lock_guard lock(disk().mutex);
  std::error_code ignored;
  fs::create_directory("platter", ignored);
  OpenFile& opened = disk().files[file] = {file->pMethods, *file->pMethods, on_platter(name)};
  opened.methods.xWrite = write_file;
  opened.methods.xTruncate = truncate_file;
  opened.methods.xSync = sync_file;
  if (access("no-shared-memory", F_OK) == 0) opened.methods.iVersion = 1;
  file->pMethods = &opened.methods;
  return result;
}

int delete_file(sqlite3_vfs* /*vfs*/, const char* name, int sync_folder) {
  const std::lock_guard lock(disk().mutex);
  disk().unsynced.erase(on_platter(name));
  unlink(on_platter(name).c_str());
  return disk().real->xDelete(disk().real, name, sync_folder);
}

__attribute__((constructor)) void mount() {
  sqlite3_vfs& vfs = disk().vfs;
  vfs.zName = "frail";
  vfs.xOpen = open_file;
  vfs.xDelete = delete_file;
  sqlite3_vfs_register(&vfs, 1);
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved
extern "C" int fsync(int descriptor) {
  take_time_to_sync();
  return static_cast<int>(syscall(SYS_fsync, descriptor));
}

extern "C" int fdatasync(int descriptor) {
  take_time_to_sync();
  return static_cast<int>(syscall(SYS_fdatasync, descriptor));
}

extern "C" int pthread_cond_clockwait(pthread_cond_t* condition, pthread_mutex_t* mutex,
                                      clockid_t clock, const timespec* until) {
  static const auto real = reinterpret_cast<decltype(&pthread_cond_clockwait)>(
      dlsym(RTLD_NEXT, "pthread_cond_clockwait"));
  thread_local std::chrono::nanoseconds waited{};
  timespec now{};
  clock_gettime(clock, &now);
  const auto wanted = std::max(time_in(*until) - time_in(now), std::chrono::nanoseconds::zero());
  int result = real(condition, mutex, clock, until);
  while (result == ETIMEDOUT && waited + wanted > waits_allowed()) {
    clock_gettime(clock, &now);
    const std::int64_t next_ns = time_in(now).count() + 2'000'000;
    const timespec next{next_ns / 1'000'000'000, next_ns % 1'000'000'000};
    result = real(condition, mutex, clock, &next);
  }
  if (result == ETIMEDOUT) waited += wanted;
  return result;
}

extern "C" int statfs(const char* path, struct statfs* kind) noexcept {
  const int result = static_cast<int>(syscall(SYS_statfs, path, kind));
  if (access("nfs", F_OK) == 0) kind->f_type = NFS_SUPER_MAGIC;
  return result;
}

extern "C" int statvfs(const char* path, struct statvfs* space) noexcept {
  const int descriptor = open(path, O_PATH | O_CLOEXEC);
  if (descriptor < 0) return -1;
  const int result = fstatvfs(descriptor, space);
  close(descriptor);
  if (const std::optional<unsigned long> bytes = free_bytes()) {
    space->f_bfree = space->f_bavail = *bytes / space->f_frsize;
  }
  return result;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

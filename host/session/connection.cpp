#include "host/session/connection.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sqlite3.h>

#include <cerrno>
#include <cstring>
#include <functional>
#include <map>

#include "host/session/held_file.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

// SQLite takes paths of 512 bytes, with the endings that it adds.
constexpr std::size_t kLongestPlainPath = 480;

struct FileLayer;

// What an open file does, in place of the system's `real` ways.
struct Methods : sqlite3_io_methods {
  const sqlite3_io_methods* real = nullptr;
  FileLayer* layer = nullptr;
};

struct Fold {
  sqlite3_int64 old_size = 0;
  std::map<sqlite3_int64, std::string, std::greater<>> old_pages;  // by offset, still to be written
};

// Lies between one connection and the system's VFS.
struct FileLayer : sqlite3_vfs {
  sqlite3_vfs* real = nullptr;
  HeldFile file;
  OwnedDescriptor folder;  // through which a long path is reached
  bool reads_only = false;
  Methods main{};
  Methods log{};
  bool log_unsynced = false;
  std::optional<Fold> fold;
};

const Methods& methods_of(sqlite3_file* file) {
  return *static_cast<const Methods*>(file->pMethods);
}

// A fold first adds its new pages, to which nothing points yet. So it harms nothing if it is cut
// short there, by a kill or a full disk.
int write_main(sqlite3_file* file, const void* data, int count, sqlite3_int64 offset) {
  const Methods& methods = methods_of(file);
  std::optional<Fold>& fold = methods.layer->fold;
  if (!fold || offset >= fold->old_size) return methods.real->xWrite(file, data, count, offset);
  fold->old_pages[offset].assign(static_cast<const char*>(data), static_cast<std::size_t>(count));
  return SQLITE_OK;
}

// The header takes the new pages in, and then leaves go before their roots, of which that of `meta`
// is last.
int write_old_pages(sqlite3_file* file) {
  const Methods& methods = methods_of(file);
  int result = SQLITE_OK;
  if (std::optional<Fold>& fold = methods.layer->fold) {
    const auto write = [&](sqlite3_int64 offset, const std::string& page) {
      if (result != SQLITE_OK) return;
      result = methods.real->xWrite(file, page.data(), static_cast<int>(page.size()), offset);
    };
    if (const auto header = fold->old_pages.extract(0)) write(0, header.mapped());
    for (const auto& [offset, page] : fold->old_pages) write(offset, page);
    fold.reset();
  }
  return result;
}

// A fold ends with this, unless another program has written to the log meanwhile.
int truncate_main(sqlite3_file* file, sqlite3_int64 size) {
  const int result = write_old_pages(file);
  return result == SQLITE_OK ? methods_of(file).real->xTruncate(file, size) : result;
}

// Told "busy", a fold would go as far as the reader lets it. Any other failure ends it at once.
int lock_log_index(sqlite3_file* file, int offset, int count, int flags) {
  const Methods& methods = methods_of(file);
  const int result = methods.real->xShmLock(file, offset, count, flags);
  return result == SQLITE_BUSY && methods.layer->fold ? SQLITE_LOCKED : result;
}

int write_log(sqlite3_file* file, const void* data, int count, sqlite3_int64 offset) {
  methods_of(file).layer->log_unsynced = true;
  return methods_of(file).real->xWrite(file, data, count, offset);
}

// A fold begins by syncing the log, which the commit before it has just done.
int sync_log(sqlite3_file* file, int flags) {
  const Methods& methods = methods_of(file);
  if (!methods.layer->log_unsynced) return SQLITE_OK;
  const int result = methods.real->xSync(file, flags);
  methods.layer->log_unsynced = result != SQLITE_OK;
  return result;
}

int open_file(sqlite3_vfs* vfs, const char* name, sqlite3_file* file, int flags, int* got) {
  FileLayer& layer = *static_cast<FileLayer*>(vfs);
  const bool is_log = (flags & SQLITE_OPEN_WAL) != 0;
  if (is_log && layer.reads_only) flags &= ~SQLITE_OPEN_CREATE;
  const int result = layer.real->xOpen(layer.real, name, file, flags, got);
  if (result != SQLITE_OK || !(is_log || (flags & SQLITE_OPEN_MAIN_DB) != 0)) return result;
  Methods& methods = is_log ? layer.log : layer.main;
  methods = {*file->pMethods, file->pMethods, &layer};
  if (is_log) {
    methods.xWrite = write_log;
    methods.xSync = sync_log;
  } else {
    methods.xWrite = write_main;
    methods.xTruncate = truncate_main;
    methods.xShmLock = lock_log_index;
  }
  file->pMethods = &methods;
  return result;
}

// SQLite's own would follow a folder's descriptor back to the long path.
int keep_name(sqlite3_vfs* /*vfs*/, const char* name, int room, char* full) {
  sqlite3_snprintf(room, full, "%s", name);
  return SQLITE_OK;
}

struct Registration {
  Registration(sqlite3_vfs& registered, std::shared_ptr<void> its_owner)
      : vfs(registered), owner(std::move(its_owner)), name(fmt::to_string(fmt::ptr(this))) {
    vfs.zName = name.c_str();
    vfs.xFullPathname = keep_name;
    sqlite3_vfs_register(&vfs, 0);
  }
  ~Registration() { sqlite3_vfs_unregister(&vfs); }
  Registration(const Registration&) = delete;
  Registration& operator=(const Registration&) = delete;

  sqlite3_vfs& vfs;
  std::shared_ptr<void> owner;
  std::string name;
};

}  // namespace

std::unique_ptr<Database> connect_through(sqlite3_vfs& vfs, std::shared_ptr<void> owner,
                                          const char* name, FileAccess access) {
  auto registration = std::make_shared<Registration>(vfs, std::move(owner));
  sqlite3* connection = nullptr;
  const int flags = access == FileAccess::kRead ? SQLITE_OPEN_READONLY : SQLITE_OPEN_READWRITE;
  const int result = sqlite3_open_v2(name, &connection, flags, vfs.zName);
  auto database = std::make_unique<Database>(connection, std::move(registration));
  if (result != SQLITE_OK) throw DatabaseError(sqlite3_errstr(result));
  sqlite3_db_config(connection, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
  sqlite3_db_config(connection, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, nullptr);
  sqlite3_wal_autocheckpoint(connection, 0);
  return database;
}

std::unique_ptr<Database> connect_file(const fs::path& path, FileAccess access) {
  sqlite3_vfs* system = sqlite3_vfs_find(nullptr);
  const auto layer = std::make_shared<FileLayer>(FileLayer{*system, system, hold_file(path)});
  layer->xOpen = open_file;
  layer->reads_only = access == FileAccess::kRead;
  std::error_code error;
  fs::path name = canonical(path, error);
  if (error) throw DatabaseError(error.message());
  if (name.native().size() > kLongestPlainPath) {
    layer->folder = OwnedDescriptor(open(name.parent_path().c_str(), O_PATH | O_CLOEXEC));
    if (!layer->folder.is_open()) throw DatabaseError(std::strerror(errno));
    name = fmt::format("/proc/self/fd/{}", layer->folder.number()) / name.filename();
  }
  return connect_through(*layer, layer, name.c_str(), access);
}

bool fold_log(Database& database) {
  sqlite3_vfs* vfs = nullptr;
  sqlite3_file_control(database.connection(), "main", SQLITE_FCNTL_VFS_POINTER,
                       static_cast<void*>(&vfs));
  FileLayer& layer = *static_cast<FileLayer*>(vfs);
  layer.fold = Fold{layer.file->size_bytes()};
  int logged = 0;
  int folded = 0;
  int result = sqlite3_wal_checkpoint_v2(database.connection(), "main", SQLITE_CHECKPOINT_PASSIVE,
                                         &logged, &folded);
  if (result == SQLITE_OK && layer.fold && !layer.fold->old_pages.empty()) {
    sqlite3_file* file = nullptr;
    sqlite3_file_control(database.connection(), "main", SQLITE_FCNTL_FILE_POINTER,
                         static_cast<void*>(&file));
    result = write_old_pages(file);
    if (result == SQLITE_OK) result = file->pMethods->xSync(file, SQLITE_SYNC_NORMAL);
  }
  layer.fold.reset();
  if (result == SQLITE_LOCKED || result == SQLITE_BUSY) return false;
  if (result != SQLITE_OK) throw DatabaseError(sqlite3_errstr(result));
  return folded == logged;
}

}  // namespace photorig

#include "host/session/replacement.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sqlite3.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#include <cerrno>
#include <cstring>

#include "host/session/connection.h"
#include "host/session/place.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail_with_errno() { throw DatabaseError(std::strerror(errno)); }

// Who may read and write it, as far as this user may say and the disk can keep.
void copy_rights(const fs::path& from, const struct stat& old, int to) {
  if (fchown(to, old.st_uid, old.st_gid) != 0) {
    [[maybe_unused]] const int refused = fchown(to, static_cast<uid_t>(-1), old.st_gid);
  }
  fchmod(to, old.st_mode & 07777);
  constexpr const char* kAccessList = "system.posix_acl_access";
  std::string list(1 << 16, 0);
  const ssize_t bytes = getxattr(from.c_str(), kAccessList, list.data(), list.size());
  if (bytes > 0) fsetxattr(to, kAccessList, list.data(), static_cast<std::size_t>(bytes), 0);
}

}  // namespace

Replacement::Replacement(Database& source, const fs::path& path) : path_(path) {
  struct stat old{};
  if (stat(path.c_str(), &old) != 0) fail_with_errno();
  // One name for each session, so that a draft that was cut off goes with the next.
  draft_path_ = path.parent_path() / fmt::format(".photorig-draft-{}", old.st_ino);
  unlink(draft_path_.c_str());
  file_ = OwnedDescriptor(open(draft_path_.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
  if (!file_.is_open()) fail_with_errno();
  try {
    copy(source);
    database_ = connect_file(draft_path_, FileAccess::kWrite);
    database_->script("PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF; BEGIN");
    copy_rights(path, old, file_.number());
  } catch (...) {
    unlink(draft_path_.c_str());
    throw;
  }
}

Replacement::~Replacement() {
  if (file_.is_at(draft_path_)) unlink(draft_path_.c_str());
}

void Replacement::copy(Database& source) {
  const std::unique_ptr<Database> draft = connect_file(draft_path_, FileAccess::kWrite);
  draft->script("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF");
  sqlite3_backup* backup =
      sqlite3_backup_init(draft->connection(), "main", source.connection(), "main");
  if (backup == nullptr) throw DatabaseError(sqlite3_errmsg(draft->connection()));
  const int result = sqlite3_backup_step(backup, -1);
  sqlite3_backup_finish(backup);
  if (result != SQLITE_DONE) throw DatabaseError(sqlite3_errstr(result));
  // These two bytes of the header said that the file keeps a log.
  if (pwrite(file_.number(), "\1\1", 2, 18) != 2) fail_with_errno();
}

void Replacement::lock_as_recorder() { flock(file_.number(), LOCK_EX | LOCK_NB); }

void Replacement::put_in_place() {
  database_->script("COMMIT");
  database_.reset();
  if (fsync(file_.number()) != 0 || rename(draft_path_.c_str(), path_.c_str()) != 0) {
    fail_with_errno();
  }
  sync_folder(path_.parent_path());
}

void remove_log_of(const fs::path& session) {
  for (const std::string_view ending : {kLogEnding, kLogIndexEnding}) {
    unlink(with_ending(session, ending).c_str());
  }
}

}  // namespace photorig

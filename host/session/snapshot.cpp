#include "host/session/snapshot.h"

#include <sqlite3.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <vector>

#include "host/session/connection.h"

namespace photorig {
namespace {

using Bytes = std::span<const unsigned char>;

constexpr std::size_t kFileHeaderBytes = 100;
constexpr std::size_t kLogHeaderBytes = 32;
constexpr std::size_t kFrameHeaderBytes = 24;
constexpr std::uint32_t kLogMagic = 0x377F0682;  // or one more, if the sums are big-endian

std::uint32_t big_endian(Bytes bytes, std::size_t at) {
  std::uint32_t word = 0;
  for (const unsigned char byte : bytes.subspan(at, 4)) word = word << 8 | byte;
  return word;
}

bool is_page_size(std::uint32_t bytes) {
  return std::has_single_bit(bytes) && bytes >= 512 && bytes <= 65536;
}

// Runs on from the log's header through all its frames.
struct LogChecksum {
  bool big = false;
  std::array<std::uint32_t, 2> sums{};

  void add(Bytes bytes) {
    for (std::size_t at = 0; at < bytes.size(); at += 8) {
      std::array<std::uint32_t, 2> words{};
      std::memcpy(words.data(), &bytes[at], 8);
      if (big) words = {big_endian(bytes, at), big_endian(bytes, at + 4)};
      sums[0] += words[0] + sums[1];
      sums[1] += words[1] + sums[0];
    }
  }
  bool stands_in(Bytes bytes, std::size_t at) const {
    return sums[0] == big_endian(bytes, at) && sums[1] == big_endian(bytes, at + 4);
  }
};

struct Snapshot : sqlite3_vfs {
  sqlite3_vfs* real = nullptr;
  HeldFile file;
  LoggedPages pages;

  std::int64_t size_bytes() const {
    return pages.file_pages > 0 ? pages.file_pages * pages.page_bytes : file->size_bytes();
  }
};

struct SnapshotFile : sqlite3_file {
  const Snapshot* snapshot;
};

const Snapshot& snapshot_of(sqlite3_file* file) {
  return *static_cast<SnapshotFile*>(file)->snapshot;
}

int read_snapshot(sqlite3_file* file, void* data, int count, sqlite3_int64 offset) {
  const Snapshot& snapshot = snapshot_of(file);
  const LoggedPages& pages = snapshot.pages;
  const std::span bytes(static_cast<unsigned char*>(data), static_cast<std::size_t>(count));
  const OwnedDescriptor* source = snapshot.file.get();
  std::int64_t from = offset;
  if (!pages.offsets.empty()) {
    const auto logged = pages.offsets.find(offset / pages.page_bytes + 1);
    if (logged != pages.offsets.end()) {
      source = pages.log.get();
      from = logged->second + offset % pages.page_bytes;
    }
  }
  if (!source->read(bytes, from)) {
    if (from + count <= source->size_bytes()) return SQLITE_IOERR_READ;
    std::ranges::fill(bytes, 0);
    return SQLITE_IOERR_SHORT_READ;
  }
  if (offset == 0 && bytes.size() >= kFileHeaderBytes && pages.file_pages > 0) {
    bytes[18] = bytes[19] = 1;                   // there is no log
    std::ranges::fill(bytes.subspan(28, 4), 0);  // and the length is the file's
  }
  return SQLITE_OK;
}

// Of an immutable file, SQLite asks no more than this.
constexpr sqlite3_io_methods kSnapshotMethods = {
    .iVersion = 1,
    .xClose = [](sqlite3_file*) { return SQLITE_OK; },
    .xRead = read_snapshot,
    .xFileSize =
        [](sqlite3_file* file, sqlite3_int64* size) {
          *size = snapshot_of(file).size_bytes();
          return SQLITE_OK;
        },
    .xLock = [](sqlite3_file*, int) { return SQLITE_OK; },
    .xUnlock = [](sqlite3_file*, int) { return SQLITE_OK; },
    .xFileControl = [](sqlite3_file*, int, void*) { return SQLITE_NOTFOUND; },
    .xDeviceCharacteristics = [](sqlite3_file*) { return SQLITE_IOCAP_IMMUTABLE; }};

int open_file(sqlite3_vfs* vfs, const char* name, sqlite3_file* file, int flags, int* got) {
  const Snapshot* snapshot = static_cast<Snapshot*>(vfs);
  // A large sort has a nameless file of its own.
  if (name == nullptr) return snapshot->real->xOpen(snapshot->real, name, file, flags, got);
  if ((flags & SQLITE_OPEN_MAIN_DB) == 0) return SQLITE_CANTOPEN;
  *static_cast<SnapshotFile*>(file) = {{&kSnapshotMethods}, snapshot};
  if (got != nullptr) *got = flags;
  return SQLITE_OK;
}

}  // namespace

FileHeader read_file_header(const OwnedDescriptor& file) {
  std::array<unsigned char, kFileHeaderBytes> header{};
  if (!file.read(header, 0) || std::memcmp(header.data(), "SQLite format 3", 16) != 0) return {};
  const std::uint32_t stated = big_endian(header, 16) >> 16;
  const std::uint32_t page_bytes = stated == 1 ? 65536 : stated;
  if (!is_page_size(page_bytes)) return {};
  return {page_bytes, big_endian(header, 28), header[19] == 2};
}

LoggedPages read_log(std::shared_ptr<const OwnedDescriptor> log, std::int64_t most_commits) {
  LoggedPages pages{std::move(log)};
  std::array<unsigned char, kLogHeaderBytes> header{};
  if (!pages.log->read(header, 0) || (big_endian(header, 0) & ~1U) != kLogMagic) return pages;
  LogChecksum checksum{.big = big_endian(header, 0) != kLogMagic};
  checksum.add(Bytes(header).first(24));
  if (!checksum.stands_in(header, 24) || !is_page_size(big_endian(header, 8))) return pages;
  pages.page_bytes = big_endian(header, 8);

  std::vector<unsigned char> frame(kFrameHeaderBytes + big_endian(header, 8));
  std::vector<std::pair<std::int64_t, std::int64_t>> uncommitted;
  for (std::int64_t at = kLogHeaderBytes; most_commits > 0 && pages.log->read(frame, at);
       at += std::ssize(frame)) {
    checksum.add(Bytes(frame).first(8));
    checksum.add(Bytes(frame).subspan(kFrameHeaderBytes));
    const bool same_salt = std::memcmp(&frame[8], &header[16], 8) == 0;
    if (!same_salt || !checksum.stands_in(frame, 16) || big_endian(frame, 0) == 0) break;
    uncommitted.emplace_back(big_endian(frame, 0), at + std::int64_t{kFrameHeaderBytes});
    if (big_endian(frame, 4) == 0) continue;
    pages.file_pages = big_endian(frame, 4);
    for (const auto& [page, offset] : std::exchange(uncommitted, {})) pages.offsets[page] = offset;
    --most_commits;
  }
  return pages;
}

std::unique_ptr<Database> open_snapshot(HeldFile file, LoggedPages pages) {
  sqlite3_vfs* system = sqlite3_vfs_find(nullptr);
  const auto snapshot =
      std::make_shared<Snapshot>(Snapshot{*system, system, std::move(file), std::move(pages)});
  snapshot->xOpen = open_file;
  auto database = connect_through(*snapshot, snapshot, "/snapshot", FileAccess::kRead);
  database->script("PRAGMA cell_size_check = ON");
  return database;
}

}  // namespace photorig

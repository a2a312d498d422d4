// Descriptors of session files.
#pragma once

#include <unistd.h>

#include <filesystem>
#include <memory>
#include <span>
#include <utility>

namespace photorig {

class OwnedDescriptor {
 public:
  OwnedDescriptor() = default;
  explicit OwnedDescriptor(int number) : number_(number) {}
  ~OwnedDescriptor() {
    if (number_ >= 0) close(number_);
  }
  OwnedDescriptor(OwnedDescriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  OwnedDescriptor& operator=(OwnedDescriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }

  bool is_open() const { return number_ >= 0; }
  int number() const { return number_; }
  std::int64_t size_bytes() const;
  // False unless all of `bytes` could be filled.
  bool read(std::span<unsigned char> bytes, std::int64_t offset) const;
  // Whether that name leads to this very file.
  bool is_at(const std::filesystem::path& path) const;

 private:
  int number_ = -1;
};

// A file that is open for reading. Closing any descriptor of a file drops all the locks that SQLite
// holds on it in this process. So the process has one for each file, until its last holder lets go.
using HeldFile = std::shared_ptr<const OwnedDescriptor>;

// Throws InputError.
HeldFile hold_file(const std::filesystem::path& path);

// Whether a recorder, in any process, has its flock on the file.
bool is_being_recorded(const HeldFile& file);

// SQLite locks bytes from here on: one for a writer that waits, one for a writer, 510 for readers.
inline constexpr std::int64_t kFirstLockByte = 1 << 30;

// Takes a lock of type F_RDLCK or F_WRLCK, which lasts as long as the descriptor. Gives up, with
// false, after some seconds. A disk that has no locks gives true.
bool lock_bytes(const OwnedDescriptor& file, int type, std::int64_t first, std::int64_t count);

}  // namespace photorig

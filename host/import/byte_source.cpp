#include "host/import/byte_source.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "host/import/readers/foreign_formats.h"
#include "protocols/errors.h"
#include "protocols/text/text_bytes.h"

namespace photorig {

ByteSource::ByteSource(const std::filesystem::path& path) : name_(path.string()) {
  std::error_code not_regular;
  size_ = std::filesystem::file_size(path, not_regular);
  if (not_regular) {
    bytes_ = read_text_bytes(path);
    size_ = bytes_.size();
    return;
  }
  file_.reset(std::fopen(path.c_str(), "rbe"));
  if (!file_) refuse(std::strerror(errno));
}

ByteSource::ByteSource(std::string name, std::string bytes)
    : name_(std::move(name)), bytes_(std::move(bytes)), size_(bytes_.size()) {}

void ByteSource::require(std::uint64_t offset, std::uint64_t count) const {
  if (offset <= size_ && count <= size_ - offset) return;
  refuse(fmt::format("the file is cut off or damaged: it has {} bytes, and needs {}", size_,
                     offset + count));
}

// Not mapped: a file that shrinks meanwhile would kill the process, and its pages count as ours.
void ByteSource::read(std::uint64_t offset, void* into, std::size_t count) const {
  require(offset, count);
  auto* bytes = static_cast<char*>(into);
  if (!file_) {
    bytes_.copy(bytes, count, offset);
    return;
  }
  for (std::size_t done = 0; done < count;) {
    const ssize_t got =
        pread(fileno(file_.get()), bytes + done, count - done, static_cast<off_t>(offset + done));
    if (got == 0) refuse("the file got shorter while it was read");
    if (got < 0 && errno != EINTR) refuse(std::strerror(errno));
    if (got > 0) done += static_cast<std::size_t>(got);
  }
}

std::string ByteSource::read(std::uint64_t offset, std::size_t count) const {
  require(offset, count);
  std::string bytes(count, '\0');
  read(offset, bytes.data(), count);
  return bytes;
}

std::string ByteSource::start(std::size_t count) const {
  return read(0, std::min<std::uint64_t>(count, size_));
}

std::string ByteSource::text_bytes() && {
  return file_ ? read_text_bytes(name_) : std::move(bytes_);
}

SourceText ByteSource::text() && {
  refuse_foreign_format(*this);
  std::string bytes = file_ ? read_text_bytes(name_) : std::move(bytes_);
  try {
    return decode_text(name_, std::move(bytes));
  } catch (const InputError&) {
    refuse_as_no_text(*this);
  }
}

void ByteSource::refuse(std::string_view cause) const {
  throw InputError(fmt::format("{}: {}", name_, cause));
}

}  // namespace photorig

// A file to import: on the disk, where it is read piece by piece, or in memory.
#pragma once

#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "protocols/text/source_text.h"

namespace photorig {

class ByteSource {
 public:
  // A pipe is read whole. Throws InputError.
  explicit ByteSource(const std::filesystem::path& path);
  // `name` is for messages.
  ByteSource(std::string name, std::string bytes);

  const std::string& name() const { return name_; }
  std::uint64_t size() const { return size_; }

  // Both throw InputError if the file ends too soon.
  void read(std::uint64_t offset, void* into, std::size_t count) const;
  std::string read(std::uint64_t offset, std::size_t count) const;
  // At most `count` bytes.
  std::string start(std::size_t count) const;

  // The whole, within the limit for text files.
  std::string text_bytes() &&;
  // Decoded. A file of a known binary format is refused by its name.
  SourceText text() &&;

  [[noreturn]] void refuse(std::string_view cause) const;

 private:
  struct Close {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };

  void require(std::uint64_t offset, std::uint64_t count) const;

  std::string name_;
  std::unique_ptr<std::FILE, Close> file_;
  std::string bytes_;  // if there is no file
  std::uint64_t size_ = 0;
};

}  // namespace photorig

// The numbers and names of a little-endian header.
#pragma once

#include <algorithm>
#include <bit>
#include <cstring>

#include "host/import/byte_source.h"

namespace photorig {

static_assert(std::endian::native == std::endian::little, "headers are read without swapping");

// Callers keep their offsets within the size that was read.
class BinaryFields {
 public:
  BinaryFields(const ByteSource& file, std::int64_t offset, std::size_t size)
      : bytes_(file.read(static_cast<std::uint64_t>(offset), size)) {}

  std::int64_t i8(std::size_t at) const { return get<std::uint8_t>(at); }
  int i16(std::size_t at) const { return get<std::int16_t>(at); }
  std::int64_t i32(std::size_t at) const { return get<std::int32_t>(at); }
  std::int64_t u32(std::size_t at) const { return get<std::uint32_t>(at); }
  std::int64_t i64(std::size_t at) const { return get<std::int64_t>(at); }
  double f32(std::size_t at) const { return get<float>(at); }
  std::string_view letters(std::size_t at, std::size_t size) const {
    return std::string_view(bytes_).substr(at, size);
  }

 private:
  template <class Number>
  Number get(std::size_t at) const {
    Number number{};
    std::memcpy(&number, bytes_.data() + at, sizeof number);
    return number;
  }

  std::string bytes_;
};

// Names are padded with blanks or zeros, and are in a Windows code page.
inline std::string padded_name(std::string_view letters) {
  constexpr std::size_t kLongest = 100;
  std::string plain(letters.substr(0, std::min(letters.find('\0'), kLongest)));
  std::erase_if(plain, [](unsigned char letter) { return letter < ' ' || letter >= 0xFE; });
  return std::string(trimmed(decode_text("", std::move(plain)).text));
}

}  // namespace photorig

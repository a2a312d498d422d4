#include "drivers/frame_scanner.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace photorig {
namespace {

constexpr std::size_t kStride = 8;
// What each byte adds to the CRC when so many others follow it.
using CrcTables = std::array<std::array<std::uint16_t, 256>, kStride>;

CrcTables make_tables() {
  CrcTables tables{};
  for (std::size_t byte = 0; byte < 256; ++byte) {
    tables[0][byte] = wire::crc_update(0, static_cast<std::uint8_t>(byte));
    for (std::size_t later = 1; later < kStride; ++later)
      tables[later][byte] = wire::crc_update(tables[later - 1][byte], 0);
  }
  return tables;
}

std::uint16_t crc_of(const std::uint8_t* bytes, std::size_t size) {
  static const CrcTables tables = make_tables();
  std::uint16_t crc = wire::kCrcStart;
  for (; size >= kStride; size -= kStride, bytes += kStride) {
    // These do not wait for the CRC so far.
    const int rest = tables[5][bytes[2]] ^ tables[4][bytes[3]] ^ tables[3][bytes[4]] ^
                     tables[2][bytes[5]] ^ tables[1][bytes[6]] ^ tables[0][bytes[7]];
    crc = static_cast<std::uint16_t>(rest ^
                                     tables[7][static_cast<std::uint8_t>(bytes[0] ^ crc >> 8)] ^
                                     tables[6][static_cast<std::uint8_t>(bytes[1] ^ crc)]);
  }
  for (std::size_t i = 0; i < size; ++i) crc = wire::crc_update(crc, bytes[i]);
  return crc;
}

}  // namespace

wire::Decoded FrameScanner::take(std::string_view& bytes) {
  const std::size_t count = std::min(bytes.find('\0'), bytes.size());
  if (count > 0 && size_ + count <= bytes_.size()) std::memcpy(&bytes_[size_], bytes.data(), count);
  size_ += count;
  const bool is_ended = count < bytes.size();
  bytes.remove_prefix(count + (is_ended ? 1 : 0));
  if (!is_ended || size_ == 0) return wire::Decoded::kNothingYet;

  constexpr std::size_t kLeast = 1 + wire::kHeaderBytes + wire::kCrcBytes;
  const std::size_t size = std::exchange(size_, 0);
  const bool sound = size >= kLeast && size <= bytes_.size() && unstuff(size) &&
                     crc_of(&bytes_[1], size - 1) == wire::kCrcRemainder;
  payload_size_ = static_cast<std::uint8_t>(sound ? size - kLeast : 0);
  return sound ? wire::Decoded::kFrame : wire::Decoded::kDamaged;
}

// Each stuffed byte stands for a zero, and says how far off the next is.
bool FrameScanner::unstuff(std::size_t size) {
  std::size_t at = 0;
  while (at < size) at += std::exchange(bytes_[at], 0);
  return at == size;
}

}  // namespace photorig

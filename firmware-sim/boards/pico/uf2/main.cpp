// For the build: turns the contents of the Pico's flash into the UF2 file that its boot ROM takes.
#include <array>
#include <cstdint>
#include <cstdio>
#include <fstream>
#include <iterator>
#include <string>

namespace {

constexpr std::size_t kLoaderBytes = 252;
constexpr std::size_t kPageBytes = 256;
constexpr std::size_t kBlockBytes = 512;
constexpr std::uint32_t kFlashAddress = 0x10000000;
constexpr std::uint32_t kNamesFamily = 0x2000;
constexpr std::uint32_t kRp2040Family = 0xE48BFF56;

std::string little_endian(std::size_t word) {
  std::string bytes;
  for (int shift = 0; shift < 32; shift += 8) bytes += static_cast<char>(word >> shift);
  return bytes;
}

// CRC-32/MPEG-2. The boot ROM runs no loader without it.
std::uint32_t checksum(const std::string& bytes) {
  std::uint32_t sum = 0xFFFFFFFF;
  for (const char byte : bytes) {
    sum ^= std::uint32_t{static_cast<std::uint8_t>(byte)} << 24;
    for (int i = 0; i < 8; ++i) sum = sum << 1 ^ ((sum >> 31) != 0 ? 0x04C11DB7U : 0U);
  }
  return sum;
}

std::string block(const std::string& flash, std::size_t page) {
  const std::size_t pages = (flash.size() + kPageBytes - 1) / kPageBytes;
  const std::array<std::size_t, 8> header = {
      0x0A324655, 0x9E5D5157, kNamesFamily, kFlashAddress + page * kPageBytes,
      kPageBytes, page,       pages,        kRp2040Family};
  std::string bytes;
  for (const std::size_t word : header) bytes += little_endian(word);
  bytes += flash.substr(page * kPageBytes, kPageBytes);
  bytes.resize(kBlockBytes - 4);
  return bytes + little_endian(0x0AB16F30);
}

}  // namespace

int main(int count, char** words) {
  std::ifstream input(count == 3 ? words[1] : "", std::ios::binary);
  std::string flash(std::istreambuf_iterator<char>(input), {});
  if (flash.size() <= kPageBytes) {
    std::fputs("usage: make-uf2 FLASH.bin IMAGE.uf2\n", stderr);
    return 2;
  }
  flash.replace(kLoaderBytes, 4, little_endian(checksum(flash.substr(0, kLoaderBytes))));
  std::ofstream output(words[2], std::ios::binary);
  for (std::size_t page = 0; page * kPageBytes < flash.size(); ++page) output << block(flash, page);
  output.close();
  return output ? 0 : 1;
}

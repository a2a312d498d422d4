#include "host/formats/binary/hdf5_samples.h"

#include <isa-l/igzip_lib.h>

#include <algorithm>
#include <span>
#include <stdexcept>

namespace photorig::h5 {
namespace {

// The library's own filter uses zlib, which takes nearly four times as long as ISA-L.
std::string deflated(std::span<float> values) {
  // What does not shrink is stored as it is, with a few bytes more for each 64 KiB.
  std::vector<std::uint8_t> room(values.size_bytes() + 1024);
  isal_zstream stream;
  isal_deflate_stateless_init(&stream);
  stream.level = 1;
  stream.gzip_flag = IGZIP_ZLIB;
  stream.end_of_stream = 1;
  stream.next_in = reinterpret_cast<std::uint8_t*>(values.data());
  stream.avail_in = static_cast<std::uint32_t>(values.size_bytes());
  stream.next_out = room.data();
  stream.avail_out = static_cast<std::uint32_t>(room.size());
  if (isal_deflate_stateless(&stream) != COMP_OK) throw std::logic_error("cannot compress samples");
  return {reinterpret_cast<const char*>(room.data()), stream.total_out};
}

}  // namespace

std::size_t SampleList::bytes() const {
  std::size_t total = plain.size() * sizeof(float);
  for (const std::string& chunk : chunks) total += chunk.size();
  return total;
}

void SampleList::compress() {
  if (length < kShortestCompressed) return;
  const std::size_t chunk_length = std::min(length, kChunkLength);
  // The last is stored whole too.
  plain.resize((plain.size() + chunk_length - 1) / chunk_length * chunk_length);
  for (std::size_t at = 0; at < plain.size(); at += chunk_length)
    chunks.push_back(deflated(std::span(plain).subspan(at, chunk_length)));
  plain = std::vector<float>();
}

}  // namespace photorig::h5

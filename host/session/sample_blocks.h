// The tables `samples` and `checksums`: the raw stream, in blocks that are each sound or not.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "host/session/database.h"
#include "protocols/rig/stream.h"

namespace photorig {

// The CRC-32 of zlib and gzip.
std::uint32_t checksum_of(std::span<const std::byte> bytes);

void insert_samples(Database& database, SampleIndex first, std::span<const std::uint16_t> codes,
                    std::size_t channels);

struct SampleRange {
  SampleIndex first = 0;
  SampleIndex end = 0;
};

// A block that has a checksum is damaged if it is altered, gone, or on a page that SQLite cannot
// read. One without is taken as it is. All else that is wrong throws DatabaseError.
class SampleBlocks {
 public:
  SampleBlocks(Database& database, std::size_t channels, bool has_checksums)
      : database_(database), channels_(channels), has_checksums_(has_checksums) {}

  // On each channel, with those that are damaged.
  std::int64_t count();
  // Up to the first sample that was not stored, or is damaged.
  std::vector<std::uint16_t> codes(SampleIndex first, std::int64_t wanted);
  // Where the first block begins that begins later.
  std::optional<SampleIndex> next_after(SampleIndex sample);
  bool is_damaged(SampleIndex sample);

  struct Survey {
    std::vector<SampleRange> damaged;  // in order, and apart
    bool whole = true;                 // the checksums themselves could all be read
  };
  // Reads every block that has a checksum.
  Survey survey();

 private:
  struct Listed {
    SampleRange range;
    std::int64_t checksum = 0;
  };

  std::optional<Listed> listed_at(SampleIndex sample);
  // The row of a sound block, with its codes in the first column.
  std::optional<Rows> sound_row(const Listed& block);
  bool hold_block_at(SampleIndex sample);

  Database& database_;
  std::size_t channels_;
  bool has_checksums_;
  // The latest, since short sweeps share one.
  SampleRange held_;
  std::vector<std::byte> held_bytes_;
};

}  // namespace photorig

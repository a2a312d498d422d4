#include "host/session/sample_blocks.h"

#include <isa-l/crc.h>

#include <algorithm>
#include <cstring>

#include "host/session/counts.h"

namespace photorig {

std::uint32_t checksum_of(std::span<const std::byte> bytes) {
  return crc32_gzip_refl(0, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
}

void insert_samples(Database& database, SampleIndex first, std::span<const std::uint16_t> codes,
                    std::size_t channels) {
  const std::size_t count = codes.size() / channels;
  database.execute("INSERT INTO samples VALUES (?, ?, ?)", first, count, std::as_bytes(codes));
  database.execute("INSERT INTO checksums VALUES (?, ?, ?)", first, count,
                   checksum_of(std::as_bytes(codes)));
}

// Either table may have lost rows, or a page.
std::int64_t SampleBlocks::count() {
  constexpr const char* kStored = "SELECT total(count) FROM samples";
  constexpr const char* kListed = "SELECT total(count) FROM checksums";
  if (!has_checksums_) return one_count(database_, kStored);
  std::int64_t listed = 0;
  try {
    listed = one_count(database_, kListed);
  } catch (const DatabaseError&) {
    return one_count(database_, kStored);
  }
  try {
    return std::max(listed, one_count(database_, kStored));
  } catch (const DatabaseError&) {
    return listed;
  }
}

std::optional<SampleBlocks::Listed> SampleBlocks::listed_at(SampleIndex sample) try {
  if (!has_checksums_) return std::nullopt;
  Rows row = database_.query(
      "SELECT first_sample, count, crc32 FROM checksums WHERE first_sample <= ? "
      "ORDER BY 1 DESC LIMIT 1",
      sample);
  if (!row.next()) return std::nullopt;
  const Listed block{{count_in(row, 0), count_in(row, 0) + count_in(row, 1)}, row.integer(2)};
  return block.range.first <= sample && sample < block.range.end ? std::optional(block)
                                                                 : std::nullopt;
} catch (const DatabaseError&) {
  return std::nullopt;
}

std::optional<Rows> SampleBlocks::sound_row(const Listed& block) try {
  Rows row = database_.query("SELECT codes FROM samples WHERE first_sample = ?", block.range.first);
  if (!row.next()) return std::nullopt;
  const std::span<const std::byte> bytes = row.blob(0);
  const auto samples = static_cast<std::size_t>(block.range.end - block.range.first);
  if (bytes.size() != samples * channels_ * sizeof(std::uint16_t) ||
      checksum_of(bytes) != block.checksum) {
    return std::nullopt;
  }
  return row;
} catch (const DatabaseError&) {
  return std::nullopt;
}

bool SampleBlocks::hold_block_at(SampleIndex sample) {
  const auto is_held = [&] { return held_.first <= sample && sample < held_.end; };
  const auto hold = [&](SampleIndex first, std::span<const std::byte> bytes) {
    held_bytes_.assign(bytes.begin(), bytes.end());
    held_ = {first,
             first + static_cast<SampleIndex>(bytes.size() / (channels_ * sizeof(std::uint16_t)))};
  };
  if (is_held()) return true;
  if (const std::optional<Listed> block = listed_at(sample)) {
    if (const std::optional<Rows> row = sound_row(*block)) hold(block->range.first, row->blob(0));
    return is_held();
  }
  Rows row = database_.query(
      "SELECT first_sample, codes FROM samples WHERE first_sample <= ? ORDER BY 1 DESC LIMIT 1",
      sample);
  // In a gap, this is the block before it, which is to be read only by way of its checksum.
  if (row.next() && !listed_at(count_in(row, 0))) hold(count_in(row, 0), row.blob(1));
  return is_held();
}

std::vector<std::uint16_t> SampleBlocks::codes(SampleIndex first, std::int64_t wanted) {
  const std::size_t sample_bytes = channels_ * sizeof(std::uint16_t);
  const SampleIndex end = first + wanted;
  std::vector<std::uint16_t> codes;
  for (SampleIndex next = first; next < end && hold_block_at(next); next = held_.end) {
    const auto skipped = static_cast<std::size_t>(next - held_.first);
    const auto count = static_cast<std::size_t>(std::min(held_.end, end) - next);
    const std::size_t filled = codes.size();
    codes.resize(filled + count * channels_);
    std::memcpy(&codes[filled], &held_bytes_[skipped * sample_bytes], count * sample_bytes);
  }
  return codes;
}

std::optional<SampleIndex> SampleBlocks::next_after(SampleIndex sample) {
  const auto first_of = [&](const char* sql) {
    Rows row = database_.query(sql, sample);
    return row.next() ? std::optional(count_in(row, 0)) : std::nullopt;
  };
  try {
    return first_of("SELECT first_sample FROM samples WHERE first_sample > ? ORDER BY 1 LIMIT 1");
  } catch (const DatabaseError&) {
    if (!has_checksums_) throw;
    return first_of("SELECT first_sample FROM checksums WHERE first_sample > ? ORDER BY 1 LIMIT 1");
  }
}

bool SampleBlocks::is_damaged(SampleIndex sample) {
  const std::optional<Listed> block = listed_at(sample);
  return block && !sound_row(*block);
}

SampleBlocks::Survey SampleBlocks::survey() {
  Survey found;
  if (!has_checksums_) return found;
  std::vector<SampleRange>& damaged = found.damaged;
  try {
    for (Rows row = database_.query("SELECT first_sample, count, crc32 FROM checksums ORDER BY 1");
         row.next();) {
      const Listed block{{count_in(row, 0), count_in(row, 0) + count_in(row, 1)}, row.integer(2)};
      // What is damaged may be the count.
      if (!damaged.empty()) damaged.back().end = std::min(damaged.back().end, block.range.first);
      if (sound_row(block)) continue;
      if (damaged.empty() || damaged.back().end != block.range.first)
        damaged.push_back(block.range);
      damaged.back().end = block.range.end;
    }
  } catch (const DatabaseError&) {
    found.whole = false;
  }
  return found;
}

}  // namespace photorig

#include "host/session/waveform_blocks.h"

#include <isa-l/crc64.h>

#include <algorithm>
#include <cstring>

#include "host/session/counts.h"
#include "host/session/sample_blocks.h"

namespace photorig {
namespace {

constexpr std::size_t kBlockLevels = std::size_t{1} << 15;
constexpr int kBlocksInOneCommit = 8;
constexpr std::size_t kMostHeldLevels = std::size_t{1} << 23;

std::shared_ptr<const Waveform> read_waveform(Database& database, std::int64_t number) try {
  auto waveform = std::make_shared<Waveform>();
  std::size_t count = 0;
  Rows whole =
      database.query("SELECT count, samples_per_level FROM waveforms WHERE waveform = ?", number);
  if (!whole.next()) return nullptr;
  read_columns(whole, count, waveform->samples_per_level);
  std::vector<std::uint16_t>& levels = waveform->levels;
  for (Rows block = database.query(
           "SELECT first_level, crc32, levels FROM waveform_blocks WHERE waveform = ? ORDER BY 1",
           number);
       block.next();) {
    const std::span<const std::byte> bytes = block.blob(2);
    const std::size_t filled = levels.size();
    if (count_in<std::size_t>(block, 0) != filled || bytes.empty() ||
        bytes.size() % sizeof(std::uint16_t) != 0 || checksum_of(bytes) != block.integer(1)) {
      return nullptr;
    }
    levels.resize(filled + bytes.size() / sizeof(std::uint16_t));
    std::memcpy(&levels[filled], bytes.data(), bytes.size());
  }
  if (levels.size() != count || count == 0 || waveform->samples_per_level == 0) return nullptr;
  return waveform;
} catch (const DatabaseError&) {
  return nullptr;
}

}  // namespace

std::int64_t WaveformWriter::number_of(Database& database,
                                       const std::shared_ptr<const Waveform>& waveform) {
  if (const auto found = seen_.find(waveform); found != seen_.end()) return found->second;
  std::erase_if(seen_, [](const auto& each) { return each.first.expired(); });
  const std::vector<std::uint16_t>& levels = waveform->levels;
  const Likeness likeness(levels.size(), waveform->samples_per_level,
                          crc64_ecma_refl(0, reinterpret_cast<const unsigned char*>(levels.data()),
                                          std::span(levels).size_bytes()));
  const auto [numbered, is_new] = numbers_.try_emplace(likeness, std::ssize(numbers_) + 1);
  const std::int64_t number = numbered->second;
  if (is_new) {
    database.execute("INSERT INTO waveforms VALUES (?, ?, ?)", number, levels.size(),
                     waveform->samples_per_level);
    if (!levels.empty()) unwritten_.push_back({number, waveform});
  }
  return seen_[waveform] = number;
}

void WaveformWriter::write_block(Database& database) {
  Unwritten& next = unwritten_.front();
  const auto rest = std::span(next.waveform->levels).subspan(next.next_level);
  const std::size_t count = std::min(rest.size(), kBlockLevels);
  const std::span<const std::byte> bytes = std::as_bytes(rest.first(count));
  database.execute("INSERT INTO waveform_blocks VALUES (?, ?, ?, ?, ?)", next.number,
                   next.next_level, count, checksum_of(bytes), bytes);
  next.next_level += count;
  if (count == rest.size()) unwritten_.pop_front();
}

void WaveformWriter::write_some(Database& database) {
  for (int i = 0; i < kBlocksInOneCommit && !unwritten_.empty(); ++i) write_block(database);
}

void WaveformWriter::write_all(Database& database) {
  while (!unwritten_.empty()) write_block(database);
}

std::shared_ptr<const Waveform> WaveformReader::waveform(Database& database, std::int64_t number) {
  if (const auto found = held_.find(number); found != held_.end()) return found->second;
  if (held_levels_ > kMostHeldLevels) {
    held_.clear();
    held_levels_ = 0;
  }
  std::shared_ptr<const Waveform> read = read_waveform(database, number);
  if (read) held_levels_ += read->levels.size();
  return held_[number] = std::move(read);
}

}  // namespace photorig

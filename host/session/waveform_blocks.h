// The tables `waveforms` and `waveform_blocks`.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <tuple>

#include "host/session/database.h"
#include "protocols/stimulus/epoch.h"

namespace photorig {

// Stores each waveform once, and a long one bit by bit, so that no commit is kept waiting for it.
class WaveformWriter {
 public:
  // From 1. Waveforms that are alike have one number.
  std::int64_t number_of(Database& database, const std::shared_ptr<const Waveform>& waveform);
  // Called with each commit, this stays far ahead of any board.
  void write_some(Database& database);
  void write_all(Database& database);

 private:
  struct Unwritten {
    std::int64_t number = 0;
    std::shared_ptr<const Waveform> waveform;
    std::size_t next_level = 0;
  };
  // The count of levels, the samples of each, and a CRC of 64 bits.
  using Likeness = std::tuple<std::size_t, std::uint16_t, std::uint64_t>;

  void write_block(Database& database);

  std::map<std::weak_ptr<const Waveform>, std::int64_t, std::owner_less<>> seen_;
  std::map<Likeness, std::int64_t> numbers_;
  std::deque<Unwritten> unwritten_;
};

class WaveformReader {
 public:
  // None if it is damaged, or not all there.
  std::shared_ptr<const Waveform> waveform(Database& database, std::int64_t number);

 private:
  std::map<std::int64_t, std::shared_ptr<const Waveform>> held_;
  std::size_t held_levels_ = 0;
};

}  // namespace photorig

// What went in and out during a session: its samples, the program that was played, where the axes
// stood, and what of all that is damaged. Sessions of either format give the same.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "host/recording/sweep.h"
#include "host/session/sample_blocks.h"
#include "host/session/waveform_blocks.h"

namespace photorig {

class SignalWriter {
 public:
  explicit SignalWriter(const Apparatus& apparatus);

  void add_samples(Database& database, SampleIndex first,
                   std::span<const std::uint16_t> codes) const;
  void add_epochs(Database& database, SegmentNumber first, const Epochs& epochs);
  // A whole sweep takes all of its waveforms to the disk with it.
  void add_sweep(Database& database, const Sweep& sweep);
  WaveformWriter& waveforms() { return waveforms_; }

 private:
  std::size_t channels_;
  std::vector<std::string> axes_;
  WaveformWriter waveforms_;
};

// Its functions throw DatabaseError.
class StoredSignals {
 public:
  StoredSignals(Database& database, std::int64_t format, std::size_t channels);

  SampleBlocks& samples() { return samples_; }
  // None if one of their waveforms is damaged.
  std::optional<Epochs> epochs(SegmentNumber first, std::int64_t count);
  std::vector<Mark> marks(SegmentNumber first, std::int64_t count);
  AxisPositions axes(std::int64_t sweep);

  struct DamagedSweep {
    std::int64_t number = 0;
    int experiment = 0;
    bool was_ok = false;
  };
  struct Damage {
    SampleBlocks::Survey samples;
    std::vector<std::int64_t> waveforms;  // that whole sweeps played
    std::vector<DamagedSweep> sweeps;     // in order
  };
  // Reads every block.
  Damage survey();

 private:
  bool add_courses(SegmentNumber first, Epochs& epochs);

  Database& database_;
  bool is_format_1_;
  bool has_axes_;
  SampleBlocks samples_;
  WaveformReader waveforms_;
};

}  // namespace photorig

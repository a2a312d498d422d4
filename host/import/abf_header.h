// What the headers of ABF1 and ABF2 say, in one form. None of it is checked yet.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "host/import/byte_source.h"

namespace photorig {

struct AbfChannel {
  std::string name;
  std::string unit;
  double volts_a_unit = 1;  // at the converter: the product of all gains
  double offset = 0;
};

// Counts of samples are over all channels, which take turns in the data.
struct AbfHeader {
  enum Mode { kVariableEvents = 1, kFixedEvents, kGapFree, kOscilloscope, kEpisodic };
  enum SampleType { kInt16 = 0, kFloat32 };

  int version = 0;
  int mode = 0;
  int sample_type = 0;
  double interval_us = 0;  // of one channel
  double range_volts = 0;
  double range_codes = 0;
  std::vector<AbfChannel> channels;
  std::string mended;  // a warning, if a missing value was supplied

  std::int64_t data_offset = 0;
  std::int64_t samples = 0;
  std::int64_t episodes = 0;
  std::int64_t samples_an_episode = 0;
  // The synch array has a start and a length for each sweep, of four bytes each.
  std::int64_t synch_offset = 0;
  std::int64_t synch_entries = 0;
};

// Throws InputError.
AbfHeader read_abf_header(const ByteSource& file);

// From the holding level and back to it. Times are in samples of one channel.
struct AbfStep {
  std::string unit;
  std::int64_t onset = 0;
  std::int64_t samples = 0;
  double size = 0;    // in the first sweep
  double growth = 0;  // from sweep to sweep
};

// None unless the protocol of an ABF2 file has one such step, and nothing else, on its outputs.
std::optional<AbfStep> read_abf_step(const ByteSource& file, const AbfHeader& header);

[[noreturn]] void refuse_abf(const ByteSource& file, std::string_view damage);

}  // namespace photorig

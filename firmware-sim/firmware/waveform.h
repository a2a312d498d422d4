// From a segment's level and sinusoid to a converter code, in integers.
#pragma once

#include <stdint.h>

#include "protocols/wire/signals.h"

namespace photorig {
namespace firmware {

// |sin| of a phase in 1/65536 turns, scaled to 32767. The error is below 1.5e-4.
inline uint16_t sine_magnitude(uint16_t phase) {
  static const uint16_t kQuarter[66] = {
      0,     804,   1608,  2410,  3212,  4011,  4808,  5602,  6393,  7179,  7962,
      8739,  9512,  10278, 11039, 11793, 12539, 13279, 14010, 14732, 15446, 16151,
      16846, 17530, 18204, 18868, 19519, 20159, 20787, 21403, 22005, 22594, 23170,
      23731, 24279, 24811, 25329, 25832, 26319, 26790, 27245, 27683, 28105, 28510,
      28898, 29268, 29621, 29956, 30273, 30571, 30852, 31113, 31356, 31580, 31785,
      31971, 32137, 32285, 32412, 32521, 32609, 32678, 32728, 32757, 32767, 32767};
  auto folded = static_cast<uint16_t>(phase & 0x7FFFU);
  if (folded > 0x4000U) folded = static_cast<uint16_t>(0x8000U - folded);
  const auto index = static_cast<uint8_t>(folded >> 8);
  const auto rise = static_cast<uint16_t>(kQuarter[index + 1] - kQuarter[index]);
  const uint32_t part = static_cast<uint32_t>(rise) * static_cast<uint8_t>(folded);
  return static_cast<uint16_t>(kQuarter[index] + ((part + 128) >> 8));
}

// One turn of a stimulus that the host has sent, with 32768 as 0.
struct WaveTable {
  static_assert(wire::kWavePoints == 512, "the shifts below");
  uint16_t points[wire::kWavePoints] = {};

  uint16_t at(uint16_t phase) const {
    const auto index = static_cast<uint16_t>(phase >> 7);
    const auto fraction = static_cast<uint8_t>(phase << 1);
    const uint16_t from = points[index];
    const uint16_t to = points[(index + 1U) & (wire::kWavePoints - 1U)];
    const auto distance = static_cast<uint16_t>(to > from ? to - from : from - to);
    const auto part = static_cast<uint16_t>((static_cast<uint32_t>(distance) * fraction) >> 8);
    return static_cast<uint16_t>(to > from ? from + part : from - part);
  }
};

inline bool plays_wave(const wire::Segment& light) { return light.has(wire::Segment::kPlayWave); }
inline bool plays_wave(const wire::Course& course) { return course.shape == wire::Shape::kWave; }

// level + amplitude times the sine or the wave, of a Segment or a Course. The board accepts only
// those for which this stays in range.
template <class Periodic>
inline uint16_t modulated(const Periodic& segment, const WaveTable& wave) {
  const auto turn = static_cast<uint16_t>(segment.phase >> 16);
  bool negative = (turn & 0x8000U) != 0;
  uint16_t magnitude = 0;
  if (plays_wave(segment)) {
    const uint16_t value = wave.at(turn);
    negative = value < 0x8000U;
    magnitude = static_cast<uint16_t>(negative ? 0x8000U - value : value - 0x8000U);
  } else {
    magnitude = sine_magnitude(turn);
  }
  const auto doubled = static_cast<uint16_t>(magnitude << 1);
  const auto swing =
      static_cast<uint16_t>((static_cast<uint32_t>(segment.amplitude) * doubled + 0x8000U) >> 16);
  return static_cast<uint16_t>(negative ? segment.level - swing : segment.level + swing);
}

// Turns levels into codes for a converter of `DacBits` bits.
template <uint8_t DacBits>
class Lineariser {
 public:
  Lineariser() {
    for (uint8_t i = 0; i < wire::kTablePoints - 1; ++i) {
      table_.drive[i] = static_cast<uint16_t>(static_cast<uint16_t>(i) << 10);
    }
    table_.drive[wire::kTablePoints - 1] = wire::kFullLevel;
  }

  // False, and no change, unless the drive never falls.
  bool load(const wire::Table& table) {
    for (uint8_t i = 1; i < wire::kTablePoints; ++i) {
      if (table.drive[i] < table.drive[i - 1]) return false;
    }
    table_ = table;
    return true;
  }

  // What the converter cannot resolve is carried to the next sample, so that the mean light is
  // right to 16 bits.
  uint16_t code(uint16_t level) {
    if (level == 0) {
      carry_ = 0;
      return 0;
    }
    const auto index = static_cast<uint8_t>(static_cast<uint8_t>(level >> 8) >> 2);
    const auto fraction = static_cast<uint16_t>(level << 6);
    const auto rise = static_cast<uint16_t>(table_.drive[index + 1] - table_.drive[index]);
    const auto drive = static_cast<uint16_t>(table_.drive[index] +
                                             ((static_cast<uint32_t>(rise) * fraction) >> 16));
    auto wanted = static_cast<uint16_t>(drive + carry_);
    if (wanted < drive) wanted = wire::kFullLevel;
    carry_ = static_cast<uint16_t>(wanted & ((1U << (16 - DacBits)) - 1));
    return static_cast<uint16_t>(wanted >> (16 - DacBits));
  }

 private:
  wire::Table table_;
  uint16_t carry_ = 0;
};

}  // namespace firmware
}  // namespace photorig

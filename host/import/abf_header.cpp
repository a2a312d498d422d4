// Comments give each field's name in Axon's own headers.
#include "host/import/abf_header.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/import/binary_fields.h"

namespace photorig {
namespace {

constexpr std::int64_t kBlockBytes = 512;

// What stands between the preparation and the converter.
struct Amplifiers {
  double instrument_gain;     // fInstrumentScaleFactor
  double instrument_offset;   // fInstrumentOffset
  double telegraphed_gain;    // fTelegraphAdditGain, or 1 without a telegraph
  double conditioner_gain;    // fSignalGain
  double conditioner_offset;  // fSignalOffset
  double converter_gain;      // fADCProgrammableGain
};

// A protocol keeps a signal conditioner's settings while none is in use (nSignalType is 0).
AbfChannel channel_behind(const Amplifiers& its, bool conditioned, std::string name,
                          std::string unit) {
  return {.name = std::move(name),
          .unit = std::move(unit),
          .volts_a_unit = its.converter_gain * its.instrument_gain *
                          (conditioned ? its.conditioner_gain : 1) * its.telegraphed_gain,
          .offset = its.instrument_offset - (conditioned ? its.conditioner_offset : 0)};
}

AbfHeader read_version_1(const ByteSource& file) {
  constexpr int kInputs = 16;
  constexpr std::int64_t kShortBytes = 2048;
  constexpr std::int64_t kLongBytes = 6144;
  const BinaryFields start(file, 0, kShortBytes);
  const double version = start.f32(4);  // fFileVersionNumber
  if (std::floor(version) != 1) refuse_abf(file, fmt::format("its version is {:g}", version));
  const std::int64_t data_block = start.i32(40);  // lDataSectionPtr
  // Before 1.6 the header was short, and samples lie where the telegraphs came to be.
  const bool is_long = version > 1.599 && data_block * kBlockBytes >= kLongBytes;
  const BinaryFields fields(file, 0, is_long ? kLongBytes : kShortBytes);
  const int channels = fields.i16(120);  // nADCNumChannels
  if (channels < 1 || channels > kInputs)
    refuse_abf(file, fmt::format("it has {} channels", channels));
  AbfHeader header{.version = 1,
                   .mode = fields.i16(8),                                // nOperationMode
                   .sample_type = fields.i16(100),                       // nDataFormat
                   .interval_us = fields.f32(122) * channels,            // fADCSampleInterval
                   .range_volts = fields.f32(244),                       // fADCRange
                   .range_codes = static_cast<double>(fields.i32(252)),  // lADCResolution
                   .samples = fields.i32(10),                            // lActualAcqLength
                   .episodes = fields.i32(16),                           // lActualEpisodes
                   .samples_an_episode = fields.i32(138),                // lNumSamplesPerEpisode
                   .synch_offset = fields.i32(92) * kBlockBytes,         // lSynchArrayPtr
                   .synch_entries = fields.i32(96)};                     // lSynchArraySize
  // Only gap-free files start with samples to pass over. In others the count means nothing.
  const int ignored = header.mode == AbfHeader::kGapFree ? fields.i16(14) : 0;  // nNumPointsIgnored
  if (data_block * kBlockBytes < kShortBytes || ignored < 0) {
    refuse_abf(file, "its samples start inside it");
  }
  header.data_offset = data_block * kBlockBytes +
                       std::int64_t{ignored} * (header.sample_type == AbfHeader::kFloat32 ? 4 : 2);
  // As Axon's reader mends them.
  if (header.synch_offset <= 0 || header.synch_entries <= 0) header.synch_offset = 0;
  if (header.range_volts <= 1e-10) {
    header.range_volts = 10;
    header.mended = "the header gives the converter no range. It is taken as 10 V, as pCLAMP does";
  }
  const double second_interval = fields.f32(126);  // fADCSecondSampleInterval
  if (header.mode == AbfHeader::kEpisodic && second_interval > 0 &&
      second_interval != fields.f32(122)) {
    file.refuse(
        "the sample rate changes within each sweep (a split clock). Save it from Clampfit as ATF");
  }
  for (std::size_t i = 0; i < static_cast<std::size_t>(channels); ++i) {
    // Everything about a channel is filed under the number of its socket.
    const int socket = fields.i16(410 + 2 * i);  // nADCSamplingSeq
    if (socket < 0 || socket >= kInputs) {
      refuse_abf(file, fmt::format("channel {} is at input {}", i, socket));
    }
    const auto input = static_cast<std::size_t>(socket);
    const auto number = [&](std::size_t table) { return fields.f32(table + 4 * input); };
    double telegraphed = 1;
    // Below 1.70 the old fields of one input rule over the table of telegraphs, even if they are
    // off.
    if ((!is_long || version < 1.699) && fields.i16(264) == socket) {  // nAutosampleADCNum
      if (fields.i16(262) != 0) telegraphed = fields.f32(268);         // ...Enable, ...AdditGain
    } else if (is_long && fields.i16(4512 + 2 * input) != 0) {         // nTelegraphEnable
      telegraphed = number(4576);
    }
    header.channels.push_back(channel_behind(
        {number(922), number(986), telegraphed, number(1050), number(1114), number(730)},
        fields.i16(1410) != 0, padded_name(fields.letters(442 + 10 * input, 10)),
        padded_name(fields.letters(602 + 8 * input, 8))));
  }
  return header;
}

struct Section {
  enum Index : std::size_t {
    kProtocol = 0,
    kAdc = 1,
    kDac = 2,
    kEpochs = 5,
    kUserList = 6,
    kStrings = 9,
    kData = 10,
    kSynchArray = 15
  };

  Section(const BinaryFields& start, Index index)
      : offset(start.u32(76 + 16 * index) * kBlockBytes),
        entry_bytes(start.u32(80 + 16 * index)),
        entries(start.i64(84 + 16 * index)) {}

  std::int64_t offset;
  std::int64_t entry_bytes;
  std::int64_t entries;
};

// The section is "SSCH", 40 bytes of counts, and strings that each end in a zero.
class Strings {
 public:
  Strings(const ByteSource& file, const Section& section) {
    constexpr std::int64_t kCountsBytes = 44;
    constexpr std::int64_t kMostBytes = 1 << 20;
    if (section.entries == 0) return;
    if (section.entry_bytes < kCountsBytes || section.entry_bytes > kMostBytes) {
      refuse_abf(file, fmt::format("its names take {} bytes", section.entry_bytes));
    }
    text_ = file.read(static_cast<std::uint64_t>(section.offset),
                      static_cast<std::size_t>(section.entry_bytes));
    if (!text_.starts_with("SSCH")) refuse_abf(file, "its names are not where it says");
    text_.erase(0, kCountsBytes);
  }

  // Counted from 1. Empty if there is no such string.
  std::string at(std::int64_t number) const {
    std::string_view rest = text_;
    for (std::int64_t i = 1; i < number && !rest.empty(); ++i) {
      rest.remove_prefix(std::min(rest.find('\0'), rest.size() - 1) + 1);
    }
    return number < 1 ? std::string() : padded_name(rest);
  }

 private:
  std::string text_;
};

AbfHeader read_version_2(const ByteSource& file) {
  constexpr std::int64_t kMostChannels = 256;
  constexpr std::int64_t kProtocolBytes = 140;
  constexpr std::int64_t kAdcBytes = 82;
  const BinaryFields start(file, 0, kBlockBytes);
  const Section protocol_section(start, Section::kProtocol);
  const Section adc(start, Section::kAdc);
  const Section data(start, Section::kData);
  const Section synch(start, Section::kSynchArray);
  if (protocol_section.offset == 0 || protocol_section.entry_bytes < kProtocolBytes) {
    refuse_abf(file, "it has no protocol");
  }
  if (adc.entries < 1 || adc.entries > kMostChannels) {
    refuse_abf(file, fmt::format("it has {} channels", adc.entries));
  }
  if (adc.offset == 0 || adc.entry_bytes < kAdcBytes) refuse_abf(file, "it describes no channel");
  if (synch.entries != 0 && synch.entry_bytes != 8)
    refuse_abf(file, "its list of sweeps is unknown");
  const BinaryFields protocol(file, protocol_section.offset, kProtocolBytes);
  AbfHeader header{.version = 2,
                   .mode = protocol.i16(0),                                // nOperationMode
                   .sample_type = start.i16(30),                           // nDataFormat
                   .interval_us = protocol.f32(2),                         // fADCSequenceInterval
                   .range_volts = protocol.f32(110),                       // fADCRange
                   .range_codes = static_cast<double>(protocol.i32(118)),  // lADCResolution
                   .data_offset = data.offset,
                   .samples = data.entries,
                   .episodes = start.u32(12),               // lActualEpisodes
                   .samples_an_episode = protocol.i32(22),  // lNumSamplesPerEpisode
                   .synch_offset = synch.offset,
                   .synch_entries = synch.entries};
  if (data.entries != 0 && data.offset == 0) refuse_abf(file, "its samples start inside it");
  if (data.entries != 0 &&
      data.entry_bytes != (header.sample_type == AbfHeader::kFloat32 ? 4 : 2)) {
    refuse_abf(file, fmt::format("samples of type {} cannot take {} bytes", header.sample_type,
                                 data.entry_bytes));
  }
  // bEnableFileCompression, uFileCompressionRatio
  if (protocol.i8(6) != 0 && protocol.u32(10) > 1) {
    file.refuse("the file was recorded with data compression. Save it from Clampfit as ATF");
  }
  const Strings strings(file, Section(start, Section::kStrings));
  for (std::int64_t i = 0; i < adc.entries; ++i) {
    const BinaryFields input(file, adc.offset + i * adc.entry_bytes, kAdcBytes);
    const double telegraphed = input.i16(2) != 0 ? input.f32(6) : 1;  // nTelegraphEnable
    header.channels.push_back(channel_behind(
        {input.f32(40), input.f32(44), telegraphed, input.f32(48), input.f32(52), input.f32(28)},
        protocol.i16(138) != 0,
        strings.at(input.i32(74)),    // lADCChannelNameIndex
        strings.at(input.i32(78))));  // lADCUnitsIndex
  }
  return header;
}

}  // namespace

AbfHeader read_abf_header(const ByteSource& file) {
  const std::string signature = file.start(4);
  if (signature == "ABF2") return read_version_2(file);
  if (signature == "ABF ") return read_version_1(file);
  file.refuse("this ABF file has the byte order of an old Macintosh. Save it again from Clampfit");
}

std::optional<AbfStep> read_abf_step(const ByteSource& file, const AbfHeader& header) {
  constexpr std::int64_t kMostEntries = 1000;
  constexpr std::int64_t kProtocolBytes = 184;
  constexpr std::int64_t kDacBytes = 46;
  constexpr std::int64_t kEpochBytes = 22;
  // Clampex holds the outputs for this part of each sweep, before the first epoch.
  constexpr std::int64_t kHeldPart = 64;
  if (header.version != 2 || header.mode != AbfHeader::kEpisodic) return std::nullopt;
  const BinaryFields start(file, 0, kBlockBytes);
  const Section protocol(start, Section::kProtocol);
  const Section dacs(start, Section::kDac);
  const Section epochs(start, Section::kEpochs);
  if (protocol.entry_bytes < kProtocolBytes || dacs.entry_bytes < kDacBytes ||
      epochs.entry_bytes < kEpochBytes || std::max(dacs.entries, epochs.entries) > kMostEntries ||
      Section(start, Section::kUserList).entries != 0 ||
      BinaryFields(file, protocol.offset, kProtocolBytes).i16(182) != 0) {  // nAlternateDAC...
    return std::nullopt;
  }
  std::optional<AbfStep> step;
  for (std::int64_t i = 0; i < dacs.entries; ++i) {
    const BinaryFields dac(file, dacs.offset + i * dacs.entry_bytes, kDacBytes);
    if (dac.i16(40) == 0 || dac.i16(42) == 0) continue;  // nWaveformEnable, nWaveformSource
    if (dac.i16(42) != 1 || dac.i16(44) != 0) return std::nullopt;  // a file; nInterEpisodeLevel
    std::int64_t at = header.samples_an_episode / std::ssize(header.channels) / kHeldPart;
    for (std::int64_t j = 0; j < epochs.entries; ++j) {
      const BinaryFields epoch(file, epochs.offset + j * epochs.entry_bytes, kEpochBytes);
      if (epoch.i16(2) != dac.i16(0) || epoch.i16(4) == 0) continue;     // nDACNum, nEpochType
      if (epoch.i16(4) != 1 || epoch.i32(18) != 0) return std::nullopt;  // lEpochDurationInc
      const double size = epoch.f32(6) - dac.f32(12);  // fEpochInitLevel, fDACHoldingLevel
      const double growth = epoch.f32(10);             // fEpochLevelInc
      const std::int64_t samples = epoch.i32(14);      // lEpochInitDuration
      if (samples > 0 && (size != 0 || growth != 0)) {
        if (step) return std::nullopt;
        const Strings strings(file, Section(start, Section::kStrings));
        step = AbfStep{strings.at(dac.i32(28)), at, samples, size, growth};  // lDACChannelUnits...
      }
      at += samples;
    }
  }
  return step;
}

void refuse_abf(const ByteSource& file, std::string_view damage) {
  file.refuse(fmt::format("the ABF header is damaged: {}", damage));
}

}  // namespace photorig

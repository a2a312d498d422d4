#include "host/import/abf.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/import/abf_header.h"

namespace photorig {
namespace {

using Lengths = std::vector<std::size_t>;

bool is_positive(double value) { return std::isfinite(value) && value > 0; }

// No count from the header is multiplied or allocated before it has passed this.
void require_room(const ByteSource& file, std::int64_t offset, std::int64_t count,
                  std::int64_t bytes_each, std::string_view what) {
  if (count < 0 || offset < 0)
    refuse_abf(file, fmt::format("it has {} {} at byte {}", count, what, offset));
  const std::int64_t room =
      std::max<std::int64_t>(static_cast<std::int64_t>(file.size()) - offset, 0) / bytes_each;
  if (count > room) {
    file.refuse(fmt::format(
        "the file is cut off or damaged: its header tells of {} {}, but there is room for {}",
        count, what, room));
  }
}

void check(const ByteSource& file, const AbfHeader& header) {
  if (header.mode < AbfHeader::kVariableEvents || header.mode > AbfHeader::kEpisodic) {
    refuse_abf(file, fmt::format("its acquisition mode is {}", header.mode));
  }
  if (header.sample_type != AbfHeader::kInt16 && header.sample_type != AbfHeader::kFloat32) {
    refuse_abf(file, fmt::format("its samples are of type {}", header.sample_type));
  }
  if (std::isnan(header.interval_us) || header.interval_us < 1e-3 || header.interval_us > 1e10) {
    refuse_abf(file, fmt::format("its sample interval is {:g} us", header.interval_us));
  }
  if (header.samples == 0) {
    file.refuse(
        "the file holds no samples. It may be a protocol, or a recording that was never closed");
  }
  require_room(file, header.data_offset, header.samples,
               header.sample_type == AbfHeader::kFloat32 ? 4 : 2, "samples");
  if (header.samples % std::ssize(header.channels) != 0) {
    refuse_abf(file, fmt::format("{} samples do not divide among {} channels", header.samples,
                                 header.channels.size()));
  }
  if (header.synch_offset != 0)
    require_room(file, header.synch_offset, header.synch_entries, 8, "sweeps");
}

void require_few(const ByteSource& file, std::int64_t sweeps) {
  if (static_cast<std::size_t>(sweeps) <= kMaxImportedSweeps) return;
  file.refuse(
      fmt::format("the file has {} sweeps, and the most is {}", sweeps, kMaxImportedSweeps));
}

// Empty unless the synch array accounts for every sample.
Lengths listed_lengths(const ByteSource& file, const AbfHeader& header) {
  if (header.synch_offset == 0) return {};
  require_few(file, header.synch_entries);
  std::vector<std::int32_t> synch(2 * static_cast<std::size_t>(header.synch_entries));
  file.read(static_cast<std::uint64_t>(header.synch_offset), synch.data(), 4 * synch.size());
  Lengths lengths;
  std::int64_t total = 0;
  for (std::size_t i = 1; i < synch.size(); i += 2) {
    if (synch[i] <= 0 || synch[i] % std::ssize(header.channels) != 0) return {};
    total += synch[i];
    lengths.push_back(static_cast<std::size_t>(synch[i]) / header.channels.size());
  }
  return total == header.samples ? lengths : Lengths();
}

Lengths sweep_lengths(const ByteSource& file, const AbfHeader& header,
                      std::vector<std::string>& warnings) {
  const std::int64_t channels = std::ssize(header.channels);
  Lengths listed = listed_lengths(file, header);
  if (header.mode == AbfHeader::kGapFree) {
    if (listed.size() > 1) {
      warnings.push_back(fmt::format(
          "{}: the recording was paused, and its {} parts are joined without the pauses",
          file.name(), listed.size()));
    }
    return {static_cast<std::size_t>(header.samples / channels)};
  }
  if (header.mode == AbfHeader::kVariableEvents) {
    if (listed.empty()) refuse_abf(file, "the lengths of its sweeps do not add up to its samples");
    return listed;
  }
  if (!listed.empty() && std::ssize(listed) == header.episodes) return listed;
  const std::int64_t each = header.samples_an_episode;
  if (each <= 0 || each % channels != 0 || header.episodes < 1 ||
      header.episodes != header.samples / each) {
    refuse_abf(file, fmt::format("{} sweeps of {} samples do not make its {} samples",
                                 header.episodes, each, header.samples));
  }
  if (header.samples % each != 0) {
    warnings.push_back(fmt::format("{}: the last {} samples are no whole sweep, and are left out",
                                   file.name(), header.samples % each / channels));
  }
  require_few(file, header.episodes);
  Lengths lengths(static_cast<std::size_t>(header.episodes),
                  static_cast<std::size_t>(each / channels));
  return lengths;
}

RecordedChannel scaled(const ByteSource& file, const AbfHeader& header, const AbfChannel& input) {
  RecordedChannel channel{.name = input.name, .unit = input.unit};
  // Floats are in the channel's unit already.
  if (header.sample_type == AbfHeader::kFloat32) return channel;
  const bool has_gain = input.volts_a_unit != 0;
  if (!has_gain) {
    channel.warnings.push_back(fmt::format(
        "{}: the header gives this channel a gain of 0. It is taken as 1, as pCLAMP does, so the "
        "values may be volts at the converter",
        file.name()));
  }
  channel.scale = header.range_volts / header.range_codes / (has_gain ? input.volts_a_unit : 1);
  channel.offset = input.offset;
  if (!is_positive(header.range_volts) || !is_positive(header.range_codes) ||
      !is_positive(std::abs(channel.scale)) || !std::isfinite(channel.offset)) {
    refuse_abf(file, fmt::format("a channel has the gain {:g} and the offset {:g}, on a converter "
                                 "with {:g} steps to {:g} V",
                                 input.volts_a_unit, input.offset, header.range_codes,
                                 header.range_volts));
  }
  return channel;
}

template <class Sample>
class AbfRecording final : public Recording {
 public:
  AbfRecording(ByteSource file, const AbfHeader& header)
      : file_(std::move(file)), data_offset_(static_cast<std::uint64_t>(header.data_offset)) {
    name = file_.name();
    format = fmt::format("ABF{}", header.version);
    interval_s = header.interval_us / 1e6;
    gap_free = header.mode == AbfHeader::kGapFree;
    if (!header.mended.empty()) warnings.push_back(fmt::format("{}: {}", name, header.mended));
    const Lengths lengths = sweep_lengths(file_, header, warnings);
    starts_.resize(lengths.size());
    std::exclusive_scan(lengths.begin(), lengths.end(), starts_.begin(), std::size_t{0});
    for (const AbfChannel& input : header.channels) {
      channels.push_back(scaled(file_, header, input));
      channels.back().sweep_lengths = lengths;
    }
  }

  Samples read(std::size_t channel, std::size_t sweep, std::size_t first,
               std::size_t count) override {
    const std::size_t stride = channels.size();
    buffer_.resize(std::max(buffer_.size(), count * stride));
    file_.read(data_offset_ + (starts_[sweep] + first) * stride * sizeof(Sample), buffer_.data(),
               count * stride * sizeof(Sample));
    return {buffer_.data() + channel, stride};
  }

 private:
  ByteSource file_;
  std::uint64_t data_offset_;
  Lengths starts_;
  std::vector<Sample> buffer_;
};

}  // namespace

bool is_abf(const ByteSource& file) {
  const std::string start = file.start(64);
  // A table's title may begin with the same letters, but has no zero among its first bytes.
  const bool titled =
      start.find('\0') == std::string::npos && file.start(4096).find('\n') != std::string::npos &&
      std::ranges::none_of(start, [](unsigned char byte) { return byte < '\t' || byte == 0xFF; });
  return !titled &&
         (start.starts_with("ABF ") || start.starts_with("ABF2") || start.starts_with(" FBA"));
}

std::unique_ptr<Recording> open_abf(ByteSource file) {
  const AbfHeader header = read_abf_header(file);
  check(file, header);
  if (header.sample_type == AbfHeader::kFloat32) {
    return std::make_unique<AbfRecording<float>>(std::move(file), header);
  }
  return std::make_unique<AbfRecording<std::int16_t>>(std::move(file), header);
}

}  // namespace photorig

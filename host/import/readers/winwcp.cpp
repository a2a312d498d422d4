#include "host/import/readers/winwcp.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "host/import/binary_fields.h"
#include "host/import/readers/traces.h"
#include "protocols/text/cells.h"
#include "protocols/text/number_table.h"

namespace photorig {
namespace {

constexpr std::size_t kSectorBytes = 512;
constexpr std::size_t kMostHeaderBytes = 64 * kSectorBytes;
constexpr std::size_t kMostChannels = 128;
constexpr std::size_t kMostRecords = 1'000'000;
// A record opens with its status, type, group, time and interval, then a range for each channel.
constexpr std::size_t kTypeAt = 8;
constexpr std::size_t kIntervalAt = 20;
constexpr std::size_t kRangesAt = 24;

[[noreturn]] void refuse_damage(const ByteSource& file, std::string_view damage) {
  file.refuse(fmt::format("the WinWCP file is damaged: {}", damage));
}

bool is_status(std::string_view letters) {
  const std::string word = lower_case(letters.substr(0, 4));
  return word == "acce" || word == "reje";
}

class Keys {
 public:
  // NBH has counted bytes in some versions and sectors in others. So the header ends at the first
  // record's status, as WinWCP itself has it.
  explicit Keys(const ByteSource& file) : file_(file) {
    const std::string start = file.start(kMostHeaderBytes + 4);
    while (bytes_ < start.size() && !is_status(std::string_view(start).substr(bytes_)))
      bytes_ += kSectorBytes;
    if (bytes_ >= start.size()) file.refuse("this WinWCP file holds no record, or is cut off");
    std::string_view text = std::string_view(start).substr(0, std::min(bytes_, start.find('\0')));
    while (!text.empty()) {
      const std::string_view line = take_line(text);
      const std::size_t value = line.find_first_not_of('=', line.find('='));
      if (value != line.npos)
        values_.emplace(line.substr(0, line.find('=')), padded_name(line.substr(value)));
    }
  }

  std::size_t bytes() const { return bytes_; }
  std::string text(const std::string& key) const {
    return values_.contains(key) ? values_.at(key) : "";
  }
  // With the decimal mark of the computer that recorded.
  double number(const std::string& key, std::optional<double> otherwise = {}) const {
    std::string plain = text(key);
    std::ranges::replace(plain, ',', '.');
    const std::optional<double> value = plain.empty() ? otherwise : parse_number(plain);
    if (!value) refuse_damage(file_, fmt::format("its header has no number for {}", key));
    return *value;
  }
  std::size_t count(const std::string& key, std::size_t least, std::size_t most,
                    std::optional<double> otherwise = {}) const {
    const double value = number(key, otherwise);
    if (value < static_cast<double>(least) || value > static_cast<double>(most) ||
        value != std::floor(value)) {
      file_.refuse(fmt::format("the WinWCP header has {}={:g}, and it must be from {} to {}", key,
                               value, least, most));
    }
    return static_cast<std::size_t>(value);
  }

 private:
  const ByteSource& file_;
  std::size_t bytes_ = kSectorBytes;
  std::map<std::string, std::string, std::less<>> values_;
};

class WcpRecording final : public Recording {
 public:
  explicit WcpRecording(ByteSource file) : file_(std::move(file)) {
    name = file_.name();
    format = "WinWCP";
    const Keys keys(file_);
    // Older ones have other units of time and gain, and samples with an offset.
    if (const double version = keys.number("VER"); version < 8) {
      refuse(
          fmt::format("this WinWCP file is of version {:g}. Open it once in a current WinWCP, "
                      "which converts it",
                      version));
    }
    read_layout(keys);
    sort_records(count_records(keys));
    for (std::size_t rate = 0; rate < rates_.size(); ++rate) {
      for (std::size_t input = 0; input < inputs_; ++input) add_channel(keys, rate, input);
    }
  }

  // As codes of the channel's first record, whose range the others need not share.
  Samples read(std::size_t channel, std::size_t sweep, std::size_t first,
               std::size_t count) override {
    const std::size_t input = channel % inputs_;
    const std::size_t record = rates_[channel / inputs_].records[sweep];
    codes_.resize(count * inputs_);
    file_.read(offset_of(record) + analysis_bytes_ + 2 * first * inputs_, codes_.data(),
               2 * codes_.size());
    const double factor = range_volts(heading(record), input) / first_ranges_volts_[channel];
    values_.resize(count);
    for (std::size_t i = 0; i < count; ++i)
      values_[i] = factor * codes_[i * inputs_ + places_[input]];
    return {values_.data()};
  }

 private:
  // The records of one sample interval.
  struct Rate {
    double interval_s;
    std::vector<std::size_t> records;
    std::vector<std::size_t> set_aside;
  };

  std::uint64_t offset_of(std::size_t record) const {
    return header_bytes_ + record * (analysis_bytes_ + data_bytes_);
  }
  BinaryFields heading(std::size_t record) const {
    return {file_, static_cast<std::int64_t>(offset_of(record)), kRangesAt + 4 * inputs_};
  }
  // An amplifier's telegraphed gain is part of it.
  static double range_volts(const BinaryFields& heading, std::size_t input) {
    const double own = heading.f32(kRangesAt + 4 * input);
    return std::abs(own == 0 ? heading.f32(kRangesAt) : own);
  }

  void read_layout(const Keys& keys) {
    header_bytes_ = keys.bytes();
    inputs_ = keys.count("NC", 1, kMostChannels);
    analysis_bytes_ = kSectorBytes * keys.count("NBA", 1, 1 << 12, 2);
    data_bytes_ = kSectorBytes * keys.count("NBD", 1, 1 << 22);
    const std::size_t room = data_bytes_ / 2 / inputs_;
    length_ = keys.count("NP", 1, room, static_cast<double>(room));
    for (std::size_t input = 0; input < inputs_; ++input) {
      // Unless the header says otherwise, the last channel's sample comes first.
      places_.push_back(keys.count(fmt::format("YO{}", input), 0, inputs_ - 1,
                                   static_cast<double>(inputs_ - 1 - input)));
    }
  }

  std::size_t count_records(const Keys& keys) {
    const std::size_t told = keys.count("NR", 0, kMostRecords);
    const std::size_t whole = (file_.size() - header_bytes_) / (analysis_bytes_ + data_bytes_);
    if (whole < std::max<std::size_t>(told, 1)) {
      refuse(
          fmt::format("the file is cut off or damaged: its header tells of {} records, but "
                      "there is room for {}",
                      told, whole));
    }
    if (told > 0) return told;
    if (whole > kMostRecords)
      refuse(fmt::format("the file has more than {} records", kMostRecords));
    warnings.push_back(
        fmt::format("{}: the header counts no record, as after a crash. The {} whole ones are read",
                    name, whole));
    return whole;
  }

  void sort_records(std::size_t count) {
    for (std::size_t record = 0; record < count; ++record) {
      const BinaryFields its = heading(record);
      const double stored_s = its.f32(kIntervalAt);
      bool is_sound = is_status(its.letters(0, 4)) && stored_s >= 1e-9 && stored_s <= 1e4;
      for (std::size_t input = 0; input < inputs_; ++input)
        is_sound = is_sound && std::isnormal(range_volts(its, input));
      if (!is_sound)
        refuse_damage(file_, fmt::format("record {} has no status, interval or range", record + 1));
      auto rate = std::ranges::find_if(rates_, [&](const Rate& each) {
        return is_same_rate(each.interval_s, stored_s, length_);
      });
      if (rate == rates_.end()) {
        require_few_channels(*this, (rates_.size() + 1) * inputs_);
        // 0.001 as it was meant, and not the float that is nearest to it.
        rate =
            rates_.insert(rate, {*parse_number(fmt::format("{}", static_cast<float>(stored_s)))});
      }
      if (lower_case(its.letters(0, 4)) == "reje" || lower_case(its.letters(kTypeAt, 4)) == "leak")
        rate->set_aside.push_back(rate->records.size());
      rate->records.push_back(record);
    }
  }

  void add_channel(const Keys& keys, std::size_t number, std::size_t input) {
    const Rate& rate = rates_[number];
    const auto key = [&](const char* start) { return fmt::format("{}{}", start, input); };
    const std::string repeat = number == 0 ? "" : fmt::format(" #{}", number + 1);
    first_ranges_volts_.push_back(range_volts(heading(rate.records[0]), input));
    const double largest_code = static_cast<double>(keys.count("ADCMAX", 1, 32768, 2047));
    RecordedChannel channel{
        .name = keys.text(key("YN")) + repeat,
        .unit = keys.text(key("YU")),
        .scale = first_ranges_volts_.back() / largest_code / keys.number(key("YG")),
        .sweep_lengths = std::vector(rate.records.size(), length_),
        .clock = ChannelClock{.part = repeat, .interval_s = rate.interval_s},
        .set_aside = rate.set_aside};
    if (!(std::abs(channel.scale) > 1e-30 && std::abs(channel.scale) < 1e30))
      refuse_damage(file_, fmt::format("channel {} has the gain {}", input, keys.text(key("YG"))));
    // A negative YR means that the zero level is fixed, and not measured in each record.
    if (const double zero = keys.number(key("YZ"), 0); zero != 0 && keys.number(key("YR"), 0) < 0) {
      channel.warnings.push_back(
          fmt::format("{}: WinWCP shows this channel from a zero level of {:.5g} {}, which is not "
                      "taken off here",
                      name, zero * channel.scale, channel.unit));
    }
    if (rates_.size() > 1) {
      channel.warnings.push_back(fmt::format(
          "{}: only the {} records at {:g} Hz are taken, and counted from 1. --list shows those at "
          "other rates as channels of their own",
          name, rate.records.size(), 1 / rate.interval_s));
    }
    channels.push_back(std::move(channel));
  }

  ByteSource file_;
  std::size_t header_bytes_ = 0;
  std::size_t analysis_bytes_ = 0;
  std::size_t data_bytes_ = 0;
  std::size_t inputs_ = 0;
  std::size_t length_ = 0;
  std::vector<std::size_t> places_;  // of each input among the samples of one moment
  std::vector<Rate> rates_;
  std::vector<double> first_ranges_volts_;  // of each channel
  std::vector<std::int16_t> codes_;
  std::vector<double> values_;
};

}  // namespace

bool is_winwcp(const ByteSource& file) {
  const std::string start = file.start(1024);
  return start.starts_with("VER=") && start.find("\nNBD=") != std::string::npos;
}

std::unique_ptr<Recording> open_winwcp(ByteSource file) {
  return std::make_unique<WcpRecording>(std::move(file));
}

}  // namespace photorig

// Makes ABF files of either version, for tests and benchmarks.
#pragma once

#include <cstdint>
#include <cstring>
#include <string>
#include <vector>

namespace photorig::test {

struct AbfInput {
  std::string name = "IN 0";
  std::string unit = "mV";
  int socket = 0;
  float volts_a_unit = 1;
  float programmable_gain = 1;
  float signal_gain = 1;
  float telegraphed_gain = 1;
  bool telegraph = false;
  float instrument_offset = 0;
  float signal_offset = 0;
};

// The converter has 32768 steps to 10 V.
struct AbfLayout {
  float version = 2;  // or 1.83, or 1.5 for the short header
  int mode = 5;       // episodic
  bool floats = false;
  float interval_us = 100;
  std::vector<AbfInput> inputs = {{}};
  std::vector<int> sweep_lengths;
  bool conditioner = true;  // in use, so that the signal's gain and offset count
};

template <class Number>
void put(std::string& bytes, std::size_t at, Number number) {
  std::memcpy(bytes.data() + at, &number, sizeof number);
}

class AbfWriter {
 public:
  explicit AbfWriter(AbfLayout layout) : layout_(std::move(layout)) {
    for (const int length : layout_.sweep_lengths) samples_ += length * channels();
  }

  // The samples, with the channels taking turns, go between these two.
  std::string header() const { return layout_.version < 2 ? version_1() : version_2(); }
  std::string trailer() const {
    std::string bytes((512 - data_bytes() % 512) % 512, '\0');
    std::int32_t start = 0;
    for (const int length : layout_.sweep_lengths) {
      bytes.append(8, '\0');
      put(bytes, bytes.size() - 8, start);
      put(bytes, bytes.size() - 4, length * channels());
      start += length * channels();
    }
    return bytes;
  }

  // sample(channel, sweep, index) gives each code or value.
  template <class Sample>
  std::string file(Sample sample) const {
    std::string bytes = header();
    for (int sweep = 0; sweep < sweeps(); ++sweep) {
      for (int i = 0; i < layout_.sweep_lengths[static_cast<std::size_t>(sweep)]; ++i) {
        for (int channel = 0; channel < channels(); ++channel) {
          const std::size_t at = bytes.size();
          bytes.append(sample_bytes(), '\0');
          if (layout_.floats) put(bytes, at, static_cast<float>(sample(channel, sweep, i)));
          if (!layout_.floats) put(bytes, at, static_cast<std::int16_t>(sample(channel, sweep, i)));
        }
      }
    }
    return bytes + trailer();
  }

 private:
  int channels() const { return static_cast<int>(layout_.inputs.size()); }
  int sweeps() const { return static_cast<int>(layout_.sweep_lengths.size()); }
  std::size_t sample_bytes() const { return layout_.floats ? 4 : 2; }
  std::size_t data_bytes() const { return static_cast<std::size_t>(samples_) * sample_bytes(); }
  int blocks_with_data(const std::string& header) const {
    return static_cast<int>((header.size() + data_bytes() + 511) / 512);
  }
  static void put16(std::string& bytes, std::size_t at, int number) {
    put(bytes, at, static_cast<std::int16_t>(number));
  }

  std::string version_1() const {
    const bool is_long = layout_.version > 1.55F;
    std::string bytes(is_long ? 6144 : 2048, '\0');
    bytes.replace(0, 4, "ABF ");
    put(bytes, 4, layout_.version);
    put16(bytes, 8, layout_.mode);
    put(bytes, 10, samples_);
    put(bytes, 16, sweeps());
    put(bytes, 40, static_cast<int>(bytes.size() / 512));
    put(bytes, 92, blocks_with_data(bytes));
    put(bytes, 96, sweeps());
    put16(bytes, 100, layout_.floats ? 1 : 0);
    put16(bytes, 120, channels());
    put(bytes, 122, layout_.interval_us / static_cast<float>(channels()));
    put(bytes, 138, layout_.sweep_lengths.front() * channels());
    put(bytes, 244, 10.0F);
    put(bytes, 252, 32768);
    put16(bytes, 1410, layout_.conditioner ? 1 : 0);
    bytes.replace(410, 32, 32, '\xFF');
    for (std::size_t i = 0; i < layout_.inputs.size(); ++i) {
      const AbfInput& input = layout_.inputs[i];
      const auto socket = static_cast<std::size_t>(input.socket);
      put16(bytes, 410 + 2 * i, input.socket);
      bytes.replace(442 + 10 * socket, 10, (input.name + std::string(10, ' ')).substr(0, 10));
      bytes.replace(602 + 8 * socket, 8, (input.unit + std::string(8, ' ')).substr(0, 8));
      put(bytes, 730 + 4 * socket, input.programmable_gain);
      put(bytes, 922 + 4 * socket, input.volts_a_unit);
      put(bytes, 986 + 4 * socket, input.instrument_offset);
      put(bytes, 1050 + 4 * socket, input.signal_gain);
      put(bytes, 1114 + 4 * socket, input.signal_offset);
      if (layout_.version > 1.69F) {
        put16(bytes, 4512 + 2 * socket, input.telegraph ? 1 : 0);
        put(bytes, 4576 + 4 * socket, input.telegraphed_gain);
      } else if (input.telegraph) {
        put16(bytes, 262, 1);
        put16(bytes, 264, input.socket);
        put(bytes, 268, input.telegraphed_gain);
      }
    }
    return bytes;
  }

  std::string version_2() const {
    std::string bytes(std::size_t{512} * 8, '\0');
    const auto section = [&](std::size_t index, int block, std::size_t size, std::int64_t count) {
      put(bytes, 76 + 16 * index, block);
      put(bytes, 80 + 16 * index, static_cast<std::uint32_t>(size));
      put(bytes, 84 + 16 * index, count);
    };
    bytes.replace(0, 4, "ABF2");
    bytes[7] = 2;
    put(bytes, 12, sweeps());
    put(bytes, 16, 20260101);
    put16(bytes, 30, layout_.floats ? 1 : 0);
    put16(bytes, 512, layout_.mode);
    put(bytes, 512 + 2, layout_.interval_us);
    put(bytes, 512 + 22, layout_.sweep_lengths.front() * channels());
    put(bytes, 512 + 110, 10.0F);
    put(bytes, 512 + 118, 32768);
    put16(bytes, 512 + 138, layout_.conditioner ? 1 : 0);
    std::string strings = "SSCH" + std::string(40, '\0') + "Clampex" + '\0';
    for (std::size_t i = 0; i < layout_.inputs.size(); ++i) {
      const AbfInput& input = layout_.inputs[i];
      const std::size_t at = 1024 + 128 * i;
      put16(bytes, at, input.socket);
      put16(bytes, at + 2, input.telegraph ? 1 : 0);
      put(bytes, at + 6, input.telegraphed_gain);
      put(bytes, at + 28, input.programmable_gain);
      put(bytes, at + 40, input.volts_a_unit);
      put(bytes, at + 44, input.instrument_offset);
      put(bytes, at + 48, input.signal_gain);
      put(bytes, at + 52, input.signal_offset);
      put(bytes, at + 74, static_cast<int>(2 + 2 * i));
      put(bytes, at + 78, static_cast<int>(3 + 2 * i));
      strings += input.name + '\0' + input.unit + '\0';
    }
    bytes.replace(std::size_t{512} * 6, strings.size(), strings);
    section(0, 1, 512, 1);
    section(1, 2, 128, channels());
    section(9, 6, strings.size(), 1 + 2 * channels());
    section(10, 8, sample_bytes(), samples_);
    section(15, blocks_with_data(bytes), 8, sweeps());
    return bytes;
  }

  AbfLayout layout_;
  std::int32_t samples_ = 0;
};

}  // namespace photorig::test

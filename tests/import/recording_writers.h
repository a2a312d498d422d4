// Lays the same sweeps out as WinWCP, MATLAB, LabChart, Espion, HEKA and Spike2 would.
#pragma once

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <cstring>
#include <string>
#include <vector>

namespace photorig::test {

// Of each channel and sweep, in mV, with a sample each ms.
struct LabSweeps {
  std::vector<std::vector<std::vector<double>>> mv;

  std::size_t channels() const { return mv.size(); }
  std::size_t sweeps() const { return mv[0].size(); }
  std::size_t samples() const { return mv[0][0].size(); }
};

inline const LabSweeps kTwoByTwo = {
    {{{0, 0.5, -4, -10}, {1, 1.5, -5, -12}}, {{0, 50, 50, 0}, {0, 50, 0, 0}}}};

using TextRows = std::vector<std::vector<std::string>>;

inline std::string cell_of(double number) { return fmt::format("{}", number); }
inline std::string seconds_at(std::size_t ms) { return cell_of(static_cast<double>(ms) / 1000); }

inline std::string tab_separated(const TextRows& rows) {
  std::string text;
  for (const auto& row : rows) text += fmt::format("{}\r\n", fmt::join(row, "\t"));
  return text;
}

inline TextRows labchart_rows(const LabSweeps& data) {
  TextRows rows;
  for (std::size_t sweep = 0; sweep < data.sweeps(); ++sweep) {
    TextRows header = {
        {"Interval=", "0.001 s"}, {"TimeFormat=", "StartOfBlock"}, {"ChannelTitle="}, {"Range="}};
    for (std::size_t channel = 0; channel < data.channels(); ++channel) {
      header[2].push_back(fmt::format("Channel {}", channel + 1));
      header[3].emplace_back("200.00 mV");
    }
    rows.insert(rows.end(), header.begin(), header.end());
    for (std::size_t i = 0; i < data.samples(); ++i) {
      rows.push_back({seconds_at(i)});
      for (const auto& channel : data.mv) rows.back().push_back(cell_of(channel[sweep][i]));
      if (i == 1) rows.back().emplace_back("#* flash");
    }
  }
  return rows;
}

// Each result is its channel's first trial.
inline TextRows espion_rows(const LabSweeps& data) {
  TextRows rows(std::max(data.samples() + 2, data.channels() + 2), std::vector<std::string>(12));
  rows[0] = {"Table", "Left",   "Top",  "Right",  "Bottom", "",
             "Step",  "Column", "Chan", "Result", "Column", "Trials"};
  rows[1].emplace_back("Time (ms)");
  for (std::size_t i = 0; i < data.samples(); ++i) rows[i + 2].push_back(std::to_string(i));
  for (std::size_t channel = 0; channel < data.channels(); ++channel) {
    const std::vector<std::size_t> index = {
        1, 13, channel + 1, 1, rows[1].size() + 1, data.sweeps()};
    for (std::size_t i = 0; i < index.size(); ++i)
      rows[channel + 2][6 + i] = std::to_string(index[i]);
    for (std::size_t column = 0; column <= data.sweeps(); ++column) {
      rows[1].emplace_back(column == 0 ? "Result (mV)" : "Trial (mV)");
      for (std::size_t i = 0; i < data.samples(); ++i)
        rows[i + 2].push_back(cell_of(data.mv[channel][column == 0 ? 0 : column - 1][i]));
    }
  }
  return rows;
}

inline TextRows heka_rows(const LabSweeps& data) {
  TextRows rows = {{"Series_1_1"}};
  for (std::size_t sweep = 0; sweep < data.sweeps(); ++sweep) {
    rows.push_back({fmt::format("Sweep_1_1_{}", sweep + 1), "10", "12:00:00"});
    rows.push_back({"Index"});
    for (std::size_t channel = 0; channel < data.channels(); ++channel)
      rows.back().insert(rows.back().end(), {"Time[s]", fmt::format("Adc-{}[mV]", channel)});
    for (std::size_t i = 0; i < data.samples(); ++i) {
      rows.push_back({std::to_string(i)});
      for (const auto& channel : data.mv)
        rows.back().insert(rows.back().end(), {seconds_at(i), cell_of(channel[sweep][i])});
    }
    rows.emplace_back();
  }
  return rows;
}

// With a stretch every second.
inline TextRows spike2_rows(const LabSweeps& data) {
  TextRows rows;
  for (std::size_t channel = 0; channel < data.channels(); ++channel) {
    const std::string number = std::to_string(channel + 1);
    const TextRows header = {{"CHANNEL", number}, {"Waveform"}, {"No comment"},
                             {"In" + number},     {},           {"mV", "1000"}};
    rows.insert(rows.end(), header.begin(), header.end());
    for (std::size_t sweep = 0; sweep < data.sweeps(); ++sweep) {
      if (sweep > 0) rows.push_back({"GAP"});
      rows.push_back({"START", std::to_string(sweep), "0.00100"});
      for (const double value : data.mv[channel][sweep]) rows.push_back({cell_of(value)});
    }
  }
  return rows;
}

template <class Number>
std::string bytes_of_number(Number number, bool big_endian = false) {
  std::string bytes(sizeof number, '\0');
  std::memcpy(bytes.data(), &number, sizeof number);
  if (big_endian) std::ranges::reverse(bytes);
  return bytes;
}

struct WcpRecord {
  std::string status = "ACCEPTED";
  std::string type = "TEST";
  float interval_s = 0.001F;
  float range_volts = 10;  // at which a code is 1/8 mV
};

// The channels' samples take turns from the last to the first.
inline std::string wcp_file(const LabSweeps& data, std::vector<WcpRecord> records = {}) {
  records.resize(data.sweeps());
  const std::size_t sectors = (2 * data.channels() * data.samples() + 511) / 512;
  std::string file =
      fmt::format("VER=9\r\nADCMAX=32000\r\nNC={}\r\nNBA=2\r\nNBD={}\r\nNP={}\r\nNR={}\r\n",
                  data.channels(), sectors, data.samples(), data.sweeps());
  for (std::size_t i = 0; i < data.channels(); ++i) {
    file += fmt::format("YO{0}={1}\r\nYU{0}=mV\r\nYN{0}=In{0}\r\nYG{0}=0,0025\r\n", i,
                        data.channels() - 1 - i);
  }
  file.resize(1024);
  for (std::size_t sweep = 0; sweep < data.sweeps(); ++sweep) {
    const WcpRecord& its = records[sweep];
    std::string record =
        its.status + its.type + std::string(8, '\0') + bytes_of_number(its.interval_s);
    for (std::size_t i = 0; i < data.channels(); ++i) record += bytes_of_number(its.range_volts);
    record.resize(1024);
    for (std::size_t i = 0; i < data.samples(); ++i) {
      for (std::size_t channel = data.channels(); channel-- > 0;) {
        record += bytes_of_number(
            static_cast<std::int16_t>(data.mv[channel][sweep][i] * 80 / its.range_volts));
      }
    }
    record.resize(1024 + 512 * sectors);
    file += record;
  }
  return file;
}

// Version 5.
struct MatWriter {
  bool big_endian = false;
  bool compressed = false;

  std::string word(std::size_t number) const {
    return bytes_of_number(static_cast<std::uint32_t>(number), big_endian);
  }
  std::string element(std::size_t type, const std::string& bytes) const {
    return word(type) + word(bytes.size()) + bytes + std::string((8 - bytes.size() % 8) % 8, '\0');
  }
  std::string array(std::size_t its_class, const std::string& name, std::size_t rows,
                    std::size_t columns, const std::string& contents) const {
    return element(14, element(6, word(its_class) + word(0)) +
                           element(5, word(rows) + word(columns)) + element(1, name) + contents);
  }
  std::string matrix(const std::string& name,
                     const std::vector<std::vector<double>>& columns) const {
    std::string values;
    for (const auto& column : columns) {
      for (const double value : column) values += bytes_of_number(value, big_endian);
    }
    return array(6, name, columns[0].size(), columns.size(), element(9, values));
  }
  std::string text(const std::string& letters) const {
    return array(4, "", 1, letters.size(), element(16, letters));
  }
  std::string cells(const std::string& name, const std::vector<std::string>& arrays) const {
    return array(1, name, 1, arrays.size(), fmt::format("{}", fmt::join(arrays, "")));
  }

  std::string file(const std::vector<std::string>& arrays) const {
    std::string bytes = fmt::format("{:124}", "MATLAB 5.0 MAT-file") +
                        bytes_of_number(std::uint16_t{0x100}, big_endian) +
                        (big_endian ? "MI" : "IM");
    for (const std::string& each : arrays) bytes += compressed ? deflated(each) : each;
    return bytes;
  }
  std::string deflated(const std::string& plain) const {
    uLongf size = compressBound(plain.size());
    std::string packed(size, '\0');
    compress(reinterpret_cast<Bytef*>(packed.data()), &size,
             reinterpret_cast<const Bytef*>(plain.data()), plain.size());
    return word(15) + word(size) + packed.substr(0, size);
  }

  std::string plain_file(const LabSweeps& data) const {
    std::vector<std::string> arrays = {matrix("rate_hz", {{1000.0}})};
    std::vector<double> times_ms(data.samples());
    for (std::size_t i = 0; i < times_ms.size(); ++i) times_ms[i] = static_cast<double>(i);
    arrays.push_back(matrix("time_ms", {times_ms}));
    for (std::size_t i = 0; i < data.channels(); ++i)
      arrays.push_back(matrix(fmt::format("input{}_mV", i), data.mv[i]));
    return file(arrays);
  }

  // The first input is off.
  std::string biosyst_file(const LabSweeps& data) const {
    std::vector<std::vector<double>> columns;
    for (std::size_t sweep = 0; sweep < data.sweeps(); ++sweep) {
      for (const auto& channel : data.mv) columns.push_back(channel[sweep]);
    }
    const std::string one = matrix("", {{1.0}});
    std::vector<double> is_on(data.channels() + 1, 1);
    is_on[0] = 0;
    std::vector<std::string> units(is_on.size(), text("mV"));
    units[0] = text("nA");
    const std::string names = cells("", {text("Current"), text("Voltage")});
    return file(
        {matrix("DATAFILE", columns), cells("RECORD_INFO", {one, one, matrix("", {{1000.0}})}),
         cells("SETTINGS_INFO", {one, names, one, one, cells("", units), matrix("", {is_on})})});
  }
};

}  // namespace photorig::test

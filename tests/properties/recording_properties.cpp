// Other programs' recordings: what is written is what is read, and damage gives no wrong number.
#include "host/import/recording.h"
#include "protocols/errors.h"
#include "tests/import/recording_writers.h"
#include "tests/properties/property.h"

namespace photorig::test {
namespace {

LabSweeps any_sweeps() {
  const std::size_t samples = 2 + any_below(30);
  const std::size_t sweeps = 1 + any_below(5);
  LabSweeps data;
  data.mv.resize(1 + any_below(4), std::vector(sweeps, std::vector<double>(samples)));
  for (auto& channel : data.mv) {
    for (auto& sweep : channel) {
      // In quarters, so that no comma could mark thousands.
      for (double& value : sweep) value = static_cast<double>(any_from(-4000, 4000)) / 4;
    }
  }
  return data;
}

TextRows any_export(const LabSweeps& data) {
  return any_of({&labchart_rows, &espion_rows, &heka_rows, &spike2_rows})(data);
}

std::string saved_in_any_way(TextRows rows) {
  const char separator = any_of({'\t', ';', ','});
  const char* line_end = any_of<const char*>({"\n", "\r\n", "\r"});
  const bool quoted = perhaps();
  const bool decimal_comma = (separator != ',' || quoted) && perhaps();
  // A spreadsheet makes all rows as wide as the widest.
  const std::size_t width =
      perhaps() ? std::ranges::max(rows, {}, &TextRows::value_type::size).size() : 0;
  std::string text;
  for (auto& row : rows) {
    row.resize(std::max(row.size(), width));
    for (std::string& cell : row) {
      if (decimal_comma) std::ranges::replace(cell, '.', ',');
      if (quoted) cell = fmt::format("\"{}\"", cell);
    }
    text += fmt::format("{}{}", fmt::join(row, std::string(1, separator)), line_end);
  }
  const std::size_t encoding = any_below(4);
  std::string bytes = std::array{"", "\xEF\xBB\xBF", "\xFF\xFE", "\xFE\xFF"}[encoding];
  for (const char letter : text) {
    if (encoding == 3) bytes += '\0';
    bytes += letter;
    if (encoding == 2) bytes += '\0';
  }
  return bytes;
}

LabSweeps sweeps_in(Recording& recording) {
  LabSweeps data;
  for (std::size_t channel = 0; channel < recording.channels.size(); ++channel) {
    auto& sweeps = data.mv.emplace_back();
    for (const std::size_t length : recording.channels[channel].sweep_lengths) {
      std::vector<double> values;
      recording.read_values(channel, sweeps.size(), 0, length, values);
      // A gain that is no power of two leaves a last bit.
      for (double& value : values) value = std::round(value * 1e9) / 1e9;
      sweeps.push_back(values);
    }
  }
  return data;
}

void insist_reads_as(const std::string& bytes, const LabSweeps& data) {
  const auto recording = open_recording({"f", bytes});
  RC_ASSERT(sweeps_in(*recording).mv == data.mv);
  for (std::size_t channel = 0; channel < data.channels(); ++channel) {
    RC_ASSERT(recording->channels[channel].unit == "mV");
    RC_ASSERT(std::abs(recording->interval_of(channel) - 0.001) < 1e-15);
  }
  RC_ASSERT(recording->warnings.empty());
}

std::unique_ptr<Recording> opened_if_taken(const std::string& bytes) {
  try {
    return open_recording({"f", bytes});
  } catch (const InputError&) {
    return nullptr;
  }
}

}  // namespace

TEST_CASE("a text export reads as it was written, however it was saved since") {
  holds_always([] {
    const LabSweeps data = any_sweeps();
    insist_reads_as(saved_in_any_way(any_export(data)), data);
  });
}

TEST_CASE("WinWCP and MAT files read as they were written") {
  holds_always([] {
    const LabSweeps data = any_sweeps();
    std::vector<WcpRecord> records(data.sweeps());
    for (WcpRecord& each : records) each.range_volts = any_of({2.5F, 5.0F, 10.0F, 20.0F});
    insist_reads_as(wcp_file(data, records), data);
    const MatWriter writer{.big_endian = perhaps(), .compressed = perhaps()};
    insist_reads_as(writer.plain_file(data), data);
    insist_reads_as(writer.biosyst_file(data), data);
  });
}

TEST_CASE("a text export that is cut off gives a refusal, a warning, or only true samples") {
  holds_always([] {
    const LabSweeps data = any_sweeps();
    const std::string text = tab_separated(any_export(data));
    const auto recording = opened_if_taken(text.substr(0, any_below(text.size())));
    if (!recording || !recording->warnings.empty()) return;
    const LabSweeps read = sweeps_in(*recording);
    for (std::size_t channel = 0; channel < read.channels(); ++channel) {
      for (std::size_t sweep = 0; sweep < read.mv[channel].size(); ++sweep) {
        std::vector<double> start = data.mv.at(channel).at(sweep);
        start.resize(read.mv[channel][sweep].size());
        RC_ASSERT(read.mv[channel][sweep] == start);
      }
    }
  });
}

TEST_CASE("a WinWCP or Biosyst file that is cut off anywhere is refused") {
  holds_always([] {
    const LabSweeps data = any_sweeps();
    const std::string file =
        perhaps() ? wcp_file(data) : MatWriter{.compressed = perhaps()}.biosyst_file(data);
    RC_ASSERT(!opened_if_taken(file.substr(0, any_below(file.size()))));
  });
}

TEST_CASE("one changed bit in a compressed MAT file gives a refusal, or the same numbers") {
  holds_always([] {
    const LabSweeps data = any_sweeps();
    std::string file = MatWriter{.compressed = true}.plain_file(data);
    char& byte = file[any_below(file.size())];
    byte = static_cast<char>(byte ^ (1 << any_below(8)));
    if (const auto recording = opened_if_taken(file))
      RC_ASSERT(sweeps_in(*recording).mv == data.mv);
  });
}

}  // namespace photorig::test

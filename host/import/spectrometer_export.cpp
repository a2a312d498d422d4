#include "host/import/spectrometer_export.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/import/recording.h"
#include "protocols/errors.h"
#include "protocols/text/cells.h"
#include "protocols/text/spectrum_rows.h"

namespace photorig {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t kHeaderBytes = 1 << 14;
constexpr std::string_view kPunctuation = "\t ,;|:=\"->";

bool has(std::string_view text, std::string_view part) { return text.find(part) != text.npos; }

// What follows `key` in the first line that starts with it.
std::optional<std::string_view> field(std::string_view header, std::string_view key) {
  while (!header.empty()) {
    std::string_view line = without_separators(take_line(header));
    if (!line.starts_with(key)) continue;
    line.remove_prefix(key.size());
    if (line.empty() || !has(kPunctuation, line.substr(0, 1))) continue;
    return line.substr(std::min(line.find_first_not_of(kPunctuation), line.size()));
  }
  return std::nullopt;
}

std::optional<double> number_field(std::string_view header, std::string_view key) {
  const std::string_view text = field(header, key).value_or("");
  return parse_number(text, has(text, ",") ? ',' : '.');
}

// AvaSoft 7 and others pad a name in the title with zeros. Among the rows, zeros are damage.
void blank_padding(std::string& bytes) {
  const std::string_view head = std::string_view(bytes).substr(0, kHeaderBytes);
  const auto is_control = [](char byte) { return byte > 0 && byte < '\t'; };
  if (has(head.substr(0, 4), "\0"sv) || head.starts_with("\xFF\xFE") ||
      head.starts_with("\xFE\xFF") || std::ranges::any_of(head, is_control)) {
    return;
  }
  for (std::size_t start = 0; start < head.size();) {
    const std::size_t end = std::min(head.find_first_of("\r\n", start), head.size());
    const std::string_view line = head.substr(start, end - start);
    const std::size_t first = line.find_first_not_of(" \t\0"sv);
    const bool is_row = first != line.npos &&
                        line.find_first_not_of("0123456789.,;|+-eE \t\"\0"sv) == line.npos &&
                        line.find_first_of(",;| \t", first) != line.npos;
    if (is_row) return;
    std::replace(&bytes[start], &bytes[end], '\0', ' ');
    start = end + 1;
  }
}

SourceText decoded(ByteSource file) {
  if (file.size() == 0) file.refuse("the file is empty");
  if (is_recording(file))
    file.refuse("this is a recording, not a spectrum. See `photorig average`");
  std::string name = file.name();
  std::string bytes = std::move(file).text_bytes();
  blank_padding(bytes);
  try {
    return decode_text(name, std::move(bytes));
  } catch (const InputError&) {
    throw InputError(fmt::format(
        "{}: this is not a text file. Export the spectrum as text from the spectrometer's program",
        name));
  }
}

// The file names no unit, but its totals over the spectrum show which it is.
SpectrumUnit li180_unit(std::string_view header, const NumberTable& table) {
  const std::vector<double>& values = table.columns.back().values;
  const double sum = std::accumulate(values.begin(), values.end(), 0.0);
  const auto matches = [&](std::string_view key, double total) {
    const std::optional<double> stated = number_field(header, key);
    return stated && std::abs(total - *stated) < 0.05 * *stated;
  };
  if (matches("irr", sum / 1000)) return spectrum_unit_in("mW/m2/nm");
  if (matches("pfd", sum)) return spectrum_unit_in("umol/m2/s/nm");
  return {};
}

SpectrumUnit stated_unit(std::string_view header, const NumberTable& table) {
  for (const std::string_view key : {"mode/unit"sv, "##yunits"sv, "#yaxisunit"sv, "#type"sv}) {
    SpectrumUnit unit = spectrum_unit_in(field(header, key).value_or(""));
    // These makers' spectra are for each nanometre, though they do not say so.
    if (unit.size) unit.doubt.clear();
    if (unit.quantity != Quantity::kUnknown) return unit;
  }
  if (has(field(header, "model name").value_or(""), "li-180")) return li180_unit(header, table);
  if (has(field(header, "rem").value_or(""), "(qntm)")) return spectrum_unit_in("umol/m2/s/nm");
  const std::string_view title = trimmed(header).substr(0, trimmed(header).find('\n'));
  if (has(title, "jaz absolute irradiance")) return spectrum_unit_in("uW/cm2/nm");
  // OceanView names the file after the step that made it.
  if (without_separators(title).starts_with("data from")) {
    if (has(title, "absoluteirradiance")) return spectrum_unit_in("uW/cm2/nm");
    if (has(title, "relativeirradiance")) return {Quantity::kEnergy};
    if (has(title, "_transmission_") || has(title, "_reflection_") || has(title, "_absorbance_")) {
      return {Quantity::kRatio};
    }
  }
  if (field(header, "reference spectrum present") == "yes") return {Quantity::kRatio};
  return {};
}

}  // namespace

SpectrometerExport read_spectrometer_export(ByteSource file) {
  SourceText source = decoded(std::move(file));
  const std::string header = lower_case(std::string_view(source.text).substr(0, kHeaderBytes));
  if (has(header, "optical power monitor") ||
      (has(header, "time of day") && has(header, "power ("))) {
    throw InputError(
        fmt::format("{}: this is a power meter's log of power against time, not a spectrum: it has "
                    "no column of wavelengths",
                    source.name));
  }
  if (number_field(header, "##xfactor").value_or(1) != 1 ||
      number_field(header, "##yfactor").value_or(1) != 1 || has(header, "##xydata")) {
    throw InputError(fmt::format("{}: packed JCAMP-DX is not read. Export the spectrum as columns",
                                 source.name));
  }
  for (const std::string_view key : {"xaxis mode"sv, "##xunits"sv, "#xaxisunit"sv}) {
    const std::string_view axis = field(header, key).value_or("nm");
    if (axis.starts_with("nm") || axis.starts_with("nanomet") || axis.starts_with("wavelength"))
      continue;
    throw InputError(
        fmt::format("{}: the spectrum is against {}, not wavelength in nm", source.name, axis));
  }
  if (field(header, "#yaxisunit").value_or("").starts_with("db")) {
    throw InputError(
        fmt::format("{}: the spectrum is in decibels. Export it on a linear scale", source.name));
  }
  keep_spectrum_rows(source);

  SpectrometerExport exported{.read = parse_labelled_table(source)};
  exported.unit = stated_unit(header, exported.read.table);
  for (const std::string_view kind : {"spectrum"sv, "processed spectrum"sv, "file"sv}) {
    if (!exported.pixels)
      exported.pixels = number_field(header, fmt::format("number of pixels in {}", kind));
  }
  return exported;
}

}  // namespace photorig

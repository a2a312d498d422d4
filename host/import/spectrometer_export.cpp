#include "host/import/spectrometer_export.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/import/recording.h"
#include "protocols/errors.h"
#include "protocols/text/cells.h"

namespace photorig {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t kHeaderBytes = 1 << 14;
constexpr std::string_view kPunctuation = "\t ,;|:=\"->";

bool has(std::string_view text, std::string_view part) { return text.find(part) != text.npos; }

std::string_view bare(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of("\t ,;|\""), text.size()));
  return text.substr(0, text.find_last_not_of("\t ,;|\"") + 1);
}

// What follows `key` in the first line that starts with it.
std::optional<std::string_view> field(std::string_view header, std::string_view key) {
  while (!header.empty()) {
    std::string_view line = bare(take_line(header));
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

// Ocean Optics' ">>>>>Begin Spectral Data<<<<<" in any language, Thorlabs' "[Data]", and the
// JCAMP-DX that SpectraSuite writes, whose first block is the processed spectrum.
bool opens_data(std::string_view line) {
  return line.starts_with(">>>>>") || line == "[data]" || line.starts_with("##xypoints");
}

bool closes_data(std::string_view line) {
  return line.starts_with(">>>>>") || line == "[endoffile]" || line.starts_with("##end");
}

// The lines between the marks, each in its old place. None if there is no mark.
std::optional<std::string> marked_data(std::string_view text) {
  std::string data;
  std::string opening;
  while (!text.empty()) {
    const std::string_view line = take_line(text);
    const std::string mark = lower_case(bare(line).substr(0, 16));
    if (!opening.empty() && closes_data(mark)) break;
    if (opening.empty()) {
      if (opens_data(mark)) opening = mark;
    } else if (const std::size_t comma = line.find(", "); opening[0] == '#' && comma != line.npos) {
      // JCAMP-DX keeps this separator even beside decimal commas.
      data += fmt::format("{}\t{}", line.substr(0, comma), line.substr(comma + 2));
    } else {
      data += line;
    }
    data += '\n';
  }
  return opening.empty() ? std::nullopt : std::optional(std::move(data));
}

// A row that begins "380nm", or "Spectral Data 380[nm]".
struct LabelledRow {
  std::string_view name;
  std::string_view wavelength;
  std::string_view rest;  // from the separator on
};

std::optional<LabelledRow> labelled_row(std::string_view line) {
  line.remove_prefix(std::min(line.find_first_not_of("\t ,;|\""), line.size()));
  const std::size_t start = line.find_first_of("0123456789\t,;|");
  const std::size_t end = line.find_first_not_of("0123456789.", start);
  const std::size_t unit = line.find_first_not_of(" [(", end);
  if (unit == line.npos || end == start || lower_case(line.substr(unit, 2)) != "nm")
    return std::nullopt;
  const std::size_t rest = line.find_first_not_of("])\":=", unit + 2);
  if (rest == line.npos || !has("\t ,;|", line.substr(rest, 1))) return std::nullopt;
  return LabelledRow{line.substr(0, start), line.substr(start, end - start), line.substr(rest)};
}

// Of lines, counted from 0.
struct LabelledBlock {
  std::string_view name;
  std::size_t first = 0;
  std::size_t last = 0;
  std::size_t rows = 0;
};

// Sekonic gives the spectrum twice, in steps of 5 nm and of 1 nm. None if most rows are plain.
std::optional<LabelledBlock> longest_labelled_block(std::string_view text) {
  constexpr std::size_t kFewestNamedRows = 5;
  constexpr int kMostValues = 20;
  LabelledBlock longest;
  LabelledBlock block;
  std::string_view first_wavelength;
  std::size_t plain_rows = 0;
  for (std::size_t number = 0; !text.empty(); ++number) {
    const std::string_view line = take_line(text);
    const std::optional<LabelledRow> row = labelled_row(line);
    if (!row) {
      if (bare(line).find_first_of("0123456789") == 0) ++plain_rows;
      continue;
    }
    if (block.rows == 0 || row->name != block.name || row->wavelength == first_wavelength) {
      block = {row->name, number};
      first_wavelength = row->wavelength;
    }
    block.last = number;
    // A row of many values is the spectrum of "LED 470 nm".
    const auto cells =
        std::ranges::count_if(row->rest, [](char letter) { return has("\t,;|", {&letter, 1}); });
    if (block.name.empty() || cells <= kMostValues) ++block.rows;
    if (block.rows > longest.rows) longest = block;
  }
  const bool is_enough =
      longest.name.empty() ? longest.rows >= 2 : longest.rows >= kFewestNamedRows;
  return is_enough && longest.rows >= plain_rows ? std::optional(longest) : std::nullopt;
}

// The LI-180 and Sekonic write such rows amid other figures, each with its name. Each row keeps its
// line.
std::optional<std::string> labelled_data(std::string_view text) {
  const std::optional<LabelledBlock> block = longest_labelled_block(text);
  if (!block) return std::nullopt;
  std::string data;
  for (std::size_t number = 0; !text.empty(); ++number, data += '\n') {
    const std::string_view line = take_line(text);
    const std::optional<LabelledRow> row = labelled_row(line);
    const bool is_within = number >= block->first && number <= block->last;
    if (row && is_within) {
      data += fmt::format("{}{}", row->wavelength, row->rest);
      continue;
    }
    const bool is_beside = !row && (number + 1 == block->first || number == block->last + 1);
    const bool is_header =
        number + 1 == block->first && lower_case(bare(line)).starts_with("wavelength");
    // A damaged row is left to the table reader, which names it.
    if (is_within || is_header || (is_beside && bare(line).find_first_of("0123456789") == 0))
      data += line;
  }
  return data;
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
  if (bare(title).starts_with("data from")) {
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
  std::optional<std::string> data = marked_data(source.text);
  if (!data) data = labelled_data(source.text);
  if (data) source.text = std::move(*data);

  SpectrometerExport exported{.read = parse_labelled_table(source)};
  exported.unit = stated_unit(header, exported.read.table);
  for (const std::string_view kind : {"spectrum"sv, "processed spectrum"sv, "file"sv}) {
    if (!exported.pixels)
      exported.pixels = number_field(header, fmt::format("number of pixels in {}", kind));
  }
  return exported;
}

}  // namespace photorig

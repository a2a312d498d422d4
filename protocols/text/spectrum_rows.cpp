#include "protocols/text/spectrum_rows.h"

#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <string>

#include "protocols/text/cells.h"

namespace photorig {
namespace {

bool is_among(std::string_view letters, char letter) {
  return letters.find(letter) != letters.npos;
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
    const std::string mark = lower_case(without_separators(line).substr(0, 16));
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
  if (rest == line.npos || !is_among("\t ,;|", line[rest])) return std::nullopt;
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
      if (without_separators(line).find_first_of("0123456789") == 0) ++plain_rows;
      continue;
    }
    if (block.rows == 0 || row->name != block.name || row->wavelength == first_wavelength) {
      block = {row->name, number};
      first_wavelength = row->wavelength;
    }
    block.last = number;
    // A row of many values is the spectrum of "LED 470 nm".
    const auto cells =
        std::ranges::count_if(row->rest, [](char letter) { return is_among("\t,;|", letter); });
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
    const bool is_header = number + 1 == block->first &&
                           lower_case(without_separators(line)).starts_with("wavelength");
    // A damaged row is left to the table reader, which names it.
    if (is_within || is_header ||
        (is_beside && without_separators(line).find_first_of("0123456789") == 0))
      data += line;
  }
  return data;
}

}  // namespace

std::string_view without_separators(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of("\t ,;|\""), text.size()));
  return text.substr(0, text.find_last_not_of("\t ,;|\"") + 1);
}

void keep_spectrum_rows(SourceText& source) {
  std::optional<std::string> data = marked_data(source.text);
  if (!data) data = labelled_data(source.text);
  if (data) source.text = std::move(*data);
}

}  // namespace photorig

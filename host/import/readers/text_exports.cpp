#include "host/import/readers/text_exports.h"

#include <algorithm>

namespace photorig {
namespace {

// In lower-case ASCII, whatever the encoding.
std::string text_head(const ByteSource& file) {
  // Zeros and high bytes belong to the encoding and its mark.
  std::string head = file.start(1 << 16);
  std::erase_if(head, [](unsigned char byte) { return byte == 0 || byte >= 0x80; });
  std::ranges::replace(head, '\r', '\n');
  return lower_case(head);
}

}  // namespace

std::optional<TextExport> find_text_export(const ByteSource& file) {
  const std::string head = text_head(file);
  for (const auto& [separator_in, read] :
       {std::pair(&labchart_separator, &read_labchart), std::pair(&espion_separator, &read_espion),
        std::pair(&heka_separator, &read_heka), std::pair(&spike2_separator, &read_spike2),
        std::pair(&spike2_sheet_separator, &read_spike2_sheet)}) {
    if (const std::optional<char> separator = separator_in(head))
      return TextExport{*separator, read, read == &read_spike2_sheet};
  }
  return std::nullopt;
}

}  // namespace photorig

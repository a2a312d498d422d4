// The text exports of acquisition programs. For each, one function tells from its first lines
// whether a file is one, by giving its separator, and one reads it or throws InputError.
#pragma once

#include "host/import/readers/export_text.h"

namespace photorig {

struct TextExport {
  char separator;
  std::unique_ptr<Recording> (*read)(ExportText&);
  bool may_be_table;  // for nothing but its titles sets it apart from one
};

std::optional<TextExport> find_text_export(const ByteSource& file);

std::optional<char> labchart_separator(std::string_view head);
std::unique_ptr<Recording> read_labchart(ExportText& text);

std::optional<char> espion_separator(std::string_view head);
std::unique_ptr<Recording> read_espion(ExportText& text);

std::optional<char> heka_separator(std::string_view head);
std::unique_ptr<Recording> read_heka(ExportText& text);

// One channel after another.
std::optional<char> spike2_separator(std::string_view head);
std::unique_ptr<Recording> read_spike2(ExportText& text);

// One column a channel.
std::optional<char> spike2_sheet_separator(std::string_view head);
std::unique_ptr<Recording> read_spike2_sheet(ExportText& text);

}  // namespace photorig

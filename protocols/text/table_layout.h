// Where in a text its table is: the separator, the header and the rows.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "protocols/text/cells.h"
#include "protocols/text/source_text.h"

namespace photorig {

struct TextLine {
  int number;
  std::string_view text;
};

// Its views are into the source.
struct TableLayout {
  char separator = ',';
  std::vector<TextLine> rows;        // at least one
  std::vector<std::string> headers;  // one for each column; all empty if there is no header
  bool header_is_comment = false;
  std::optional<TextLine> footer;  // its first line
};

// Only a caller that can tell the user of a footer, and do without a header that was just a remark,
// may have these looked for.
enum class TextAroundTable { kNone, kCommentAndFooter };

// Throws InputError.
TableLayout find_layout(const SourceText& source, TextAroundTable surroundings);

// A number, or a number of per cent as it is written.
std::optional<double> cell_number(std::string_view cell, char decimal_mark);
// Empty, or a word for that such as "NA".
bool is_missing(std::string_view cell);

}  // namespace photorig

// Where the makers' programs put the rows of a spectrum among their other text.
#pragma once

#include <string_view>

#include "protocols/text/source_text.h"

namespace photorig {

// Without what a spreadsheet puts at either end of a line.
std::string_view without_separators(std::string_view text);

// Blanks the other lines of an export that marks or labels its rows. A plain table stays as it is.
void keep_spectrum_rows(SourceText& source);

}  // namespace photorig

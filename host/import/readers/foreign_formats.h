// Formats that labs have and photorig does not read.
#pragma once

#include "host/import/byte_source.h"

namespace photorig {

// Throws InputError, with what the file is and how to get a readable one, unless it may be a table.
void refuse_foreign_format(const ByteSource& file);
// For a binary file of no known format.
[[noreturn]] void refuse_as_no_text(const ByteSource& file);

}  // namespace photorig

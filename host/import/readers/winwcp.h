// The files of Strathclyde's WinWCP: a header of "KEY=value" lines, and records of equal length.
#pragma once

#include "host/import/recording.h"

namespace photorig {

bool is_winwcp(const ByteSource& file);
// Checks every record's header before it reads a sample. Throws InputError.
std::unique_ptr<Recording> open_winwcp(ByteSource file);

}  // namespace photorig

// A recording in a MAT file: Biosyst's, or plain matrices with their time or rate.
#pragma once

#include "host/import/recording.h"

namespace photorig {

// Throws InputError.
std::unique_ptr<Recording> open_mat(const ByteSource& file, const ReadingOptions& options);

}  // namespace photorig

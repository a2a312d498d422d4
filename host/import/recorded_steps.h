// The step of current or voltage that a recording's own protocol describes.
#pragma once

#include <map>
#include <string>

#include "host/import/byte_source.h"

namespace photorig {

// As the options that would say the same: --onset-ms, --step-ms, and --current-na or --step-mv
// with a size for each sweep. Empty unless the file tells of one plain step in each sweep.
std::map<std::string, std::string> recorded_step_options(const ByteSource& file);

}  // namespace photorig

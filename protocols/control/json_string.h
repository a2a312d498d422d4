#pragma once

#include <string>
#include <string_view>

namespace photorig {

// In quotes, and escaped. Bytes that are not UTF-8 are replaced.
std::string json_string(std::string_view text);

}  // namespace photorig

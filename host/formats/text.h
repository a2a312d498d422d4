// Text for formats that are strict about it. A file's name, for one, may hold any bytes.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace photorig {

// What is not valid UTF-8, and NUL, become U+FFFD.
std::u32string code_points(std::string_view text);
std::string valid_utf8(std::string_view text);

// What stands between white space, in lower case.
std::vector<std::string> words_of(std::string_view text);

// With "_" for all but ASCII letters and digits: fit for a file, a variable or a group.
std::string plain_name(std::string name);

}  // namespace photorig

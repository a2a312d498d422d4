#include "host/cli/number_argument.h"

#include <fmt/format.h>

#include <charconv>
#include <cmath>

#include "protocols/errors.h"

namespace photorig {

double number_given(const Arguments& arguments, const char* name) {
  const std::string word = arguments.text(name);
  const char* const end = word.data() + word.size();
  double number = 0;
  const auto read = std::from_chars(word.data() + (word.starts_with('+') ? 1 : 0), end, number);
  if (read.ec != std::errc() || read.ptr != end || !std::isfinite(number)) {
    throw InputError(fmt::format("{} must be a number, not \"{}\"", name, word));
  }
  return number;
}

std::string with_leading_zero(const std::string& word) {
  const char* const end = word.data() + word.size();
  double number = 0;
  const bool is_number = std::from_chars(word.data(), end, number).ptr == end;
  return is_number && word.starts_with("-.") ? "-0" + word.substr(1) : word;
}

}  // namespace photorig

#include "host/formats/text.h"

#include <algorithm>
#include <boost/locale/utf.hpp>
#include <iterator>
#include <sstream>

#include "protocols/text/source_text.h"

namespace photorig {
namespace {

namespace utf = boost::locale::utf;

constexpr char32_t kReplacement = 0xFFFD;

}  // namespace

std::u32string code_points(std::string_view text) {
  std::u32string points;
  for (auto next = text.begin(); next != text.end();) {
    const auto start = next;
    const utf::code_point point = utf::utf_traits<char>::decode(next, text.end());
    const bool valid = point != 0 && utf::is_valid_codepoint(point);
    points += valid ? static_cast<char32_t>(point) : kReplacement;
    if (!valid) next = start + 1;
  }
  return points;
}

std::string valid_utf8(std::string_view text) {
  const auto is_ascii = [](unsigned char byte) { return byte > 0 && byte < 0x80; };
  if (std::ranges::all_of(text, is_ascii)) return std::string(text);
  std::string valid;
  for (const char32_t point : code_points(text))
    utf::utf_traits<char>::encode(point, std::back_inserter(valid));
  return valid;
}

std::vector<std::string> words_of(std::string_view text) {
  std::istringstream stream(lower_case(text));
  return {std::istream_iterator<std::string>(stream), std::istream_iterator<std::string>()};
}

std::string plain_name(std::string name) {
  std::ranges::replace_if(
      name,
      [](char c) { return (c < 'a' || c > 'z') && (c < 'A' || c > 'Z') && (c < '0' || c > '9'); },
      '_');
  return name;
}

}  // namespace photorig

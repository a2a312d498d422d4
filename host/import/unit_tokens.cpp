#include "host/import/unit_tokens.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "protocols/text/source_text.h"

namespace photorig {
namespace {

using Kind = UnitToken::Kind;
using Spelling = std::pair<std::string_view, std::string_view>;

// The first that fits counts. Greek's capital mu is what a spreadsheet's UPPER() makes of micro.
constexpr Spelling kSpellings[] = {
    // Micro, and its UTF-8 read as Windows-1252.
    {"\u00B5", "u"},
    {"\u03BC", "u"},
    {"\u039C", "u"},
    {"\u00CE\u00BC", "u"},
    {"\u00C2", ""},
    // Signs.
    {"\u00B7", " "},
    {"\u22C5", " "},
    {"\u2219", " "},
    {"\u2022", " "},
    {"\u00A0", " "},
    {"\u2009", " "},
    {"\u202F", " "},
    {"\u3000", " "},
    {"\u00D7", "*"},
    {"\u2212", "-"},
    {"\u2013", "-"},
    {"\u2215", "/"},
    {"\u2044", "/"},
    {"\uFFFD", "?"},
    {"**", "^"},
    {"\u2081", "1"},
    {"\u2080", "0"},
    {"\u2082", "2"},
    {"\u00C5", "\u00E5"},
    {"\u212B", "\u00E5"},
    // TeX and HTML.
    {"\\mu", "u"},
    {"\\cdot", " "},
    {"\\times", "*"},
    {"\\mathrm", ""},
    {"\\text", ""},
    {"\\,", " "},
    {"\\", ""},
    {"$", ""},
    {"{", ""},
    {"}", ""},
    {"<sup>", "^"},
    {"</sup>", ""},
    {"&micro;", "u"},
    {"&mu;", "u"},
    // The squared units of East Asian fonts.
    {"\u33BC", "uW"},
    {"\u33BD", "mW"},
    {"\u33A0", "cm^2"},
    {"\u33A1", "m^2"},
    {"\u339A", "nm"},
    {"\u339B", "um"},
    {"\u33B2", "us"},
    {"\u33B3", "ms"},
    {"\u33B6", "uV"},
    {"\u33B7", "mV"},
    {"\u3380", "pA"},
    {"\u3381", "nA"},
    // Cyrillic, in small letters and capitals.
    {"мк", "u"},
    {"МК", "u"},
    {"Вт", "w"},
    {"вт", "w"},
    {"ВТ", "w"},
    {"см", "cm"},
    {"СМ", "cm"},
    {"ср", "sr"},
    {"СР", "sr"},
    {"моль", "mol"},
    {"МОЛЬ", "mol"},
    {"мин", "min"},
    {"сек", "s"},
    {"с", "s"},
    {"С", "s"},
    {"м", "m"},
    {"М", "m"},
    {"н", "n"},
    {"Н", "n"},
    {"п", "p"},
    {"П", "p"},
    {"в", "v"},
    {"В", "v"},
    {"а", "a"},
    {"А", "a"}};

constexpr Spelling kSuperscripts[] = {{"⁰", "0"}, {"¹", "1"}, {"²", "2"},   {"³", "3"},  {"⁴", "4"},
                                      {"⁵", "5"}, {"⁶", "6"}, {"⁷", "7"},   {"⁸", "8"},  {"⁹", "9"},
                                      {"⁻", "-"}, {"⁺", "+"}, {"?²", "-2"}, {"?¹", "-1"}};

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }
bool is_capital(char letter) { return letter >= 'A' && letter <= 'Z'; }
bool is_small(char letter) { return letter >= 'a' && letter <= 'z'; }
bool is_letter(char letter) {
  return is_capital(letter) || is_small(letter) || static_cast<unsigned char>(letter) >= 0x80;
}

// ASCII but for the letters of names, with the place that each byte came from.
struct PlainText {
  std::string text;
  std::vector<std::size_t> places;  // one more than bytes
};

// The full-width forms of ASCII, U+FF01 to U+FF5E.
std::optional<char> narrow_form(std::string_view text) {
  if (text.size() < 3 || text[0] != '\xEF') return std::nullopt;
  const int code = ((text[1] & 0x3F) << 6) | (text[2] & 0x3F);
  if (code < 0xF01 || code > 0xF5E) return std::nullopt;
  return static_cast<char>(code - 0xF01 + '!');
}

PlainText plain_text(std::string_view written) {
  PlainText plain;
  bool raised = false;
  for (std::size_t at = 0; at < written.size();) {
    const std::string_view rest = written.substr(at);
    if (is_small(rest[0]) || is_capital(rest[0]) || is_digit(rest[0]) || rest[0] == '_') {
      plain.text += rest[0];
      plain.places.push_back(at++);
      raised = false;
      continue;
    }
    const auto fits = [&](const Spelling& spelling) { return rest.starts_with(spelling.first); };
    const Spelling* high = std::ranges::find_if(kSuperscripts, fits);
    const bool was_raised = std::exchange(raised, high != std::end(kSuperscripts));
    std::size_t length = 1;
    if (raised) {
      if (!was_raised) plain.text += '^';
      plain.text += high->second;
      length = high->first.size();
    } else if (const Spelling* other = std::ranges::find_if(kSpellings, fits);
               other != std::end(kSpellings)) {
      plain.text += other->second;
      length = other->first.size();
    } else if (const std::optional<char> narrow = narrow_form(rest)) {
      plain.text += *narrow;
      length = 3;
    } else {
      plain.text += rest[0];
    }
    plain.places.resize(plain.text.size(), at);
    at += length;
  }
  plain.places.push_back(written.size());
  return plain;
}

class Scanner {
 public:
  explicit Scanner(std::string_view written) : plain_(plain_text(written)) {}

  std::vector<UnitToken> scan() && {
    while (at_ < plain_.text.size()) scan_one();
    return std::move(tokens_);
  }

 private:
  char letter(std::size_t at) const { return at < plain_.text.size() ? plain_.text[at] : '\0'; }
  bool follows(Kind kind) const { return !tokens_.empty() && tokens_.back().kind == kind; }

  void add(Kind kind, std::size_t end, int value = 0) {
    tokens_.push_back({.kind = kind,
                       .text = lower_case(plain_.text.substr(at_, end - at_)),
                       .value = value,
                       .begin = plain_.places[at_],
                       .end = plain_.places[end],
                       .touches_last = !tokens_.empty() && last_end_ == at_,
                       .before_two_dots = letter(end) == '.' && letter(end + 1) == '.'});
    at_ = last_end_ = end;
  }

  struct Whole {
    int value;
    std::size_t end;
  };

  std::optional<Whole> whole_at(std::size_t at) const {
    const bool bracketed = letter(at) == '(';
    if (bracketed) ++at;
    const int sign = letter(at) == '-' ? -1 : 1;
    if (letter(at) == '-' || letter(at) == '+') ++at;
    if (!is_digit(letter(at))) return std::nullopt;
    int value = 0;
    for (; is_digit(letter(at)); ++at)
      value = std::min(10 * value + (letter(at) - '0'), 100'000'000);
    if (bracketed && letter(at++) != ')') return std::nullopt;
    return Whole{sign * value, at};
  }

  void scan_number() {
    const Whole number = whole_at(at_).value_or(Whole{0, at_ + 1});
    const std::string digits = plain_.text.substr(at_, number.end - at_);
    const char next = letter(number.end);
    const bool is_raised =
        next == '^' || ((next == 'e' || next == 'E') && letter(number.end + 1) != '(');
    if (const std::optional<Whole> power = is_raised ? whole_at(number.end + 1) : std::nullopt) {
      // Of those who write 10e12, half mean 1e12.
      const bool is_clear = digits == (next == '^' ? "10" : "1") && std::abs(power->value) <= 30;
      add(is_clear ? Kind::kPowerOfTen : Kind::kOther, power->end, power->value);
    } else if (follows(Kind::kTimes) && digits.starts_with("10") && digits.size() <= 30 &&
               digits.find_first_not_of('0', 1) == digits.npos) {
      add(Kind::kPowerOfTen, number.end, static_cast<int>(digits.size()) - 1);
    } else {
      add(Kind::kNumber, number.end, number.value);
    }
  }

  // "timeMs" and "UWCm" are two words each, and "mV" is one.
  void scan_word() {
    std::size_t end = at_ + 1;
    for (; is_letter(letter(end)); ++end) {
      if (!is_capital(letter(end))) continue;
      if (is_small(letter(end - 1)) ? end - at_ >= 3 : is_small(letter(end + 1))) break;
    }
    add(Kind::kWord, end);
    UnitToken& word = tokens_.back();
    if (word.text[0] == '?') word.text[0] = 'u';
    if (word.text == "per") word.kind = Kind::kPer;
    if (word.text == "x") word.kind = Kind::kTimes;
  }

  // A change of code page leaves "?" for the two signs of "µW/cm²" that ASCII lacks.
  void scan_one() {
    const char first = letter(at_);
    const bool after_word = follows(Kind::kWord);
    if (first == '?' && after_word && last_end_ == at_) return add(Kind::kExponent, at_ + 1, 2);
    if (is_letter(first) || (first == '?' && is_letter(letter(at_ + 1)))) return scan_word();
    if (is_digit(first)) return scan_number();
    if (const std::optional<Whole> power = first == '^' ? whole_at(at_ + 1) : std::nullopt) {
      return add(Kind::kExponent, power->end, power->value);
    }
    if (const auto power = first == '-' && after_word ? whole_at(at_) : std::nullopt) {
      return add(Kind::kExponent, power->end, power->value);
    }
    if (first == '%') return add(Kind::kWord, at_ + 1);
    if (first == '/') return add(Kind::kPer, at_ + 1);
    if (first == '*') return add(Kind::kTimes, at_ + 1);
    if (first == '(' || first == '[') return add(Kind::kOpen, at_ + 1);
    if (first == ')' || first == ']') return add(Kind::kClose, at_ + 1);
    if (std::string_view(" \t_.,:;-#=\"'").find(first) == std::string_view::npos) {
      return add(Kind::kOther, at_ + 1);
    }
    ++at_;
  }

  PlainText plain_;
  std::size_t at_ = 0;
  std::size_t last_end_ = 0;
  std::vector<UnitToken> tokens_;
};

}  // namespace

std::vector<UnitToken> unit_tokens(std::string_view text) {
  return Scanner(text.substr(0, kMaxHeadingBytes)).scan();
}

}  // namespace photorig

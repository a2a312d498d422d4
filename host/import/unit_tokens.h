// A header or a unit as a row of words and signs, whatever script or program it was written in.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace photorig {

// A longer text is no unit, and a longer header has none.
inline constexpr std::size_t kMaxHeadingBytes = 400;

struct UnitToken {
  enum class Kind {
    kWord,
    kNumber,      // digits
    kPowerOfTen,  // "10^12", "1e-3", or the 1000 of "x1000"
    kExponent,    // "^2", "²", or the -2 of "m-2"
    kPer,
    kTimes,
    kOpen,
    kClose,
    kOther
  };

  Kind kind = Kind::kOther;
  std::string text;  // in lower case, with "u" for micro
  int value = 0;     // of a number or an exponent; the decade of a power of ten
  // In the text as written.
  std::size_t begin = 0;
  std::size_t end = 0;
  bool touches_last = false;
  // R turns each sign that it does not like into a dot, "²" among them.
  bool before_two_dots = false;
};

// Looks at the first kMaxHeadingBytes only.
std::vector<UnitToken> unit_tokens(std::string_view text);

}  // namespace photorig

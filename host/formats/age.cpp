#include "host/formats/age.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <span>
#include <vector>

#include "host/formats/text.h"

namespace photorig {
namespace {

struct AgeUnit {
  char letter;
  bool of_the_day;  // stands after the T
  double days;
  std::string_view words;  // "m" may be months or minutes, and is neither
};

constexpr std::array<AgeUnit, 7> kUnits = {{{'Y', false, 365.25, " y yr yrs year years "},
                                            {'M', false, 30.44, " mo mos month months "},
                                            {'W', false, 7, " w wk wks week weeks wpf "},
                                            {'D', false, 1, " d day days dpf "},
                                            {'H', true, 1 / 24.0, " h hr hrs hour hours hpf "},
                                            {'M', true, 1 / 1440.0, " min minute minutes "},
                                            {'S', true, 1 / 86400.0, " second seconds "}}};

struct Duration {
  std::string iso = "P";
  double days = 0;
  const AgeUnit* last = nullptr;

  // Units come in falling order.
  bool add(const std::string& number, const AgeUnit* unit) {
    double value = 0;
    const char* end = number.data() + number.size();
    if (unit == kUnits.end() || (last != nullptr && unit <= last) || number.front() == '.' ||
        number.back() == '.' || std::from_chars(number.data(), end, value).ptr != end) {
      return false;
    }
    if (unit->of_the_day && (last == nullptr || !last->of_the_day)) iso += 'T';
    iso += number + unit->letter;
    days += value * unit->days;
    last = unit;
    return true;
  }
};

using Tokens = std::vector<std::string>;

bool is_figure(char letter) { return (letter >= '0' && letter <= '9') || letter == '.'; }
bool is_letter(char letter) { return letter >= 'a' && letter <= 'z'; }
bool is_number(const std::string& token) { return is_figure(token.front()); }

// Numbers, words and runs of signs. The hyphen of "3-day-old" parts nothing.
Tokens tokens_of(std::string_view text) {
  Tokens tokens;
  for (const std::string& word : words_of(text)) {
    for (std::size_t i = 0; i < word.size(); ++i) {
      const bool goes_on = i > 0 && is_figure(word[i]) == is_figure(word[i - 1]) &&
                           is_letter(word[i]) == is_letter(word[i - 1]);
      if (!goes_on) tokens.emplace_back();
      tokens.back() += word[i];
    }
  }
  for (std::size_t i = 0; i + 1 < tokens.size(); ++i) {
    if (tokens[i] == "-" && is_letter(tokens[i + 1].front()) && tokens[i + 1] != "p")
      tokens[i] = "old";
  }
  std::erase(tokens, "old");
  return tokens;
}

bool strip(Tokens& tokens, const Tokens& phrase) {
  const auto found = std::ranges::search(tokens, phrase);
  if (found.empty()) return false;
  tokens.erase(found.begin(), found.end());
  return true;
}

std::optional<Duration> from_iso(std::span<const std::string> tokens) {
  Duration duration;
  bool of_the_day = tokens.front() == "pt";
  if (tokens.size() % 2 == 0 || tokens.size() == 1) return std::nullopt;
  for (std::size_t i = 1; i < tokens.size(); i += 2) {
    const std::string& letters = tokens[i + 1];
    const bool turns = !of_the_day && letters.substr(1) == "t" && i + 2 < tokens.size();
    const AgeUnit* unit = std::ranges::find_if(kUnits, [&](const AgeUnit& each) {
      return each.letter - 'A' + 'a' == letters.front() && each.of_the_day == of_the_day;
    });
    if (!is_number(tokens[i]) || (letters.size() > 1 && !turns) || !duration.add(tokens[i], unit))
      return std::nullopt;
    of_the_day = of_the_day || turns;
  }
  return duration;
}

std::optional<Duration> duration_of(Tokens tokens, bool is_rodent) {
  if (tokens.empty()) return std::nullopt;
  if (is_rodent && tokens.size() == 2 && (tokens[0] == "p" || tokens[0] == "pnd"))
    tokens = {tokens[1], "days"};
  if (tokens[0] == "p" || tokens[0] == "pt") return from_iso(tokens);
  if (tokens.size() % 2 != 0) return std::nullopt;
  Duration duration;
  for (std::size_t i = 0; i < tokens.size(); i += 2) {
    const AgeUnit* unit = std::ranges::find_if(kUnits, [&](const AgeUnit& each) {
      return each.words.find(" " + tokens[i + 1] + " ") != std::string_view::npos;
    });
    if (!is_number(tokens[i]) || !duration.add(tokens[i], unit)) return std::nullopt;
  }
  return duration;
}

}  // namespace

std::optional<Age> parse_age(std::string_view text, bool is_rodent) {
  Tokens tokens = tokens_of(text);
  Age age{.from_fertilisation = std::ranges::any_of(
              tokens, [](const std::string& token) { return token.ends_with("pf"); })};
  const std::vector<Tokens> no_upper_end = {
      {"at", "least"}, {"older", "than"}, {"or", "older"}, {"over"}, {">"}, {">="}, {"≥"}, {"+"}};
  const bool open =
      std::ranges::any_of(no_upper_end, [&](const Tokens& each) { return strip(tokens, each); });
  if (!tokens.empty() && tokens.back() == "/") {
    const std::optional<Duration> least = duration_of({tokens.begin(), tokens.end() - 1}, false);
    if (least) age.iso = least->iso + "/";
    return least ? std::optional(age) : std::nullopt;
  }
  const Tokens dashes = {"-", "–", "to", "/"};
  const auto dash = std::ranges::find_first_of(tokens, dashes);
  Tokens first(tokens.begin(), dash);
  if (dash == tokens.end()) {
    const std::optional<Duration> only = duration_of(first, is_rodent);
    if (only) age.iso = only->iso + (open ? "/" : "");
    return only ? std::optional(age) : std::nullopt;
  }
  const Tokens second(dash + 1, tokens.end());
  // "2-3 weeks" names its unit once, but "1/2 year" is no range.
  if (first.size() == 1 && second.size() == 2 && *dash != "/") first.push_back(second[1]);
  const std::optional<Duration> least = duration_of(first, is_rodent);
  const std::optional<Duration> most = duration_of(second, is_rodent);
  if (open || !least || !most || least->days >= most->days) return std::nullopt;
  age.iso = fmt::format("{}/{}", least->iso, most->iso);
  return age;
}

}  // namespace photorig

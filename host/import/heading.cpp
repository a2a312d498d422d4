#include "host/import/heading.h"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <numbers>

#include "protocols/text/number_table.h"

namespace photorig {
namespace {

using Kind = UnitToken::Kind;
using Tokens = std::vector<UnitToken>;
using enum BaseUnit;

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> any) {
  return std::ranges::find(any, word) != any.end();
}

bool is_numeral(const std::string& word) { return word[0] >= '0' && word[0] <= '9'; }

// Removes the words that say so.
std::optional<double> take_log_base(std::string_view header, Tokens& tokens) {
  std::optional<double> found;
  for (std::size_t i = 0; i < tokens.size();) {
    for (const char* joined : {"logirr", "logflu", "logpho", "logqua", "logpow", "logsen", "logint",
                               "logene", "lograd", "logrel"}) {
      if (!tokens[i].text.starts_with(joined)) continue;
      tokens[i].text.erase(0, 3);
      found = 10;
    }
    const std::string& word = tokens[i].text;
    const bool is_decibel = is_one_of(word, {"db", "dbm", "decibel", "decibels"});
    if (!is_decibel &&
        !is_one_of(word, {"log", "logs", "lg", "ln", "loge", "logarithm", "logarithmic"})) {
      ++i;
      continue;
    }
    double base = is_decibel                       ? std::pow(10.0, 0.1)
                  : word == "ln" || word == "loge" ? std::numbers::e
                                                   : 10;
    std::size_t end = i + 1;
    if (end < tokens.size() && word == "log") {
      const UnitToken& next = tokens[end];
      if (next.text == "10" || (next.text == "2" && next.touches_last)) base = tokens[end++].value;
      if (next.text == "e" && header.substr(next.begin - 1, 2) == "_e") {
        base = std::numbers::e;
        ++end;
      }
    }
    if (i > 0 && tokens[i - 1].text == "natural") base = std::numbers::e;
    // "ND 2 log units" and "20 dB" tell which light it is, and "R1-6 log S" what the values are.
    const bool after_number =
        i > 0 && !tokens[i - 1].touches_last && tokens[i - 1].kind == Kind::kNumber;
    const bool is_label = (after_number || (i > 0 && tokens[i - 1].kind == Kind::kExponent)) &&
                          (end == tokens.size() || tokens[end].kind != Kind::kWord || is_decibel ||
                           is_one_of(tokens[end].text, {"unit", "units", "nd", "cd"}));
    const std::string_view before = header.substr(0, tokens[i].begin);
    const bool is_negated = before == "-" || before.ends_with(" -") || before.ends_with("(-");
    found = is_label || is_negated || (found && *found != base) ? std::nan("") : base;
    tokens.erase(tokens.begin() + static_cast<std::ptrdiff_t>(i),
                 tokens.begin() + static_cast<std::ptrdiff_t>(end));
  }
  return found;
}

bool is_light(const Unit& unit, bool bracketed) {
  const UnitTerm& first = unit.terms[0];
  if (!std::all_of(unit.terms.begin() + 1, unit.terms.end(),
                   [](auto& term) { return term.power < 0; })) {
    return false;
  }
  if (unit.terms.size() > 1) return first.is_amount_of_light() || (bracketed && first.power < 0);
  // A lone "W" is as likely to mean white, and "pH" and "ERG" are no light.
  return first.is_amount_of_light() &&
         (bracketed || first.base == kMole || (first.base == kWatt && first.decade != 0));
}

// Tokens from `begin` up to `end` are the unit.
struct UnitPlace {
  std::size_t begin;
  std::size_t end;
  Unit unit;
};

class UnitSearch {
 public:
  UnitSearch(std::string_view header, const Tokens& tokens, Sought sought)
      : header_(header), tokens_(tokens), sought_(sought) {
    std::size_t depth = 0;
    for (std::size_t i = 0; i < tokens.size(); ++i) {
      if (depth == 0) starts_.push_back(i);
      if (is(i, Kind::kOpen)) ++depth;
      if (!is(i, Kind::kClose) || depth == 0) continue;
      if (--depth == 0) brackets_.emplace_back(starts_.back(), i + 1);
    }
  }

  std::optional<UnitPlace> find() const {
    const std::size_t size = tokens_.size();
    std::optional<UnitPlace> place = ending_at(size);
    for (std::size_t i = brackets_.size(); !place && i > 0; --i) {
      place = between(brackets_[i - 1].first, brackets_[i - 1].second);
    }
    // pandas and R number the repeats of a name.
    if (!place && size > 1 && is(size - 1, Kind::kNumber) && !tokens_.back().touches_last) {
      place = ending_at(size - 1);
    }
    return place || sought_ == Sought::kLight || !last_bracket().empty() ? place : amid_name();
  }

  // Unless it holds a number, as in "Trial (2)".
  std::string_view last_bracket() const {
    if (brackets_.empty()) return {};
    const auto [begin, end] = brackets_.back();
    const bool is_last =
        end == tokens_.size() || (end + 1 == tokens_.size() && is(end, Kind::kNumber));
    const std::string_view text = written(begin, end);
    return is_last && !parse_number(text) ? text : std::string_view();
  }

  std::string_view written(std::size_t begin, std::size_t end) const {
    const bool bracketed = std::ranges::count(brackets_, std::pair(begin, end)) > 0;
    const std::size_t from = bracketed ? tokens_[begin].end : tokens_[begin].begin;
    const std::size_t to = bracketed ? tokens_[end - 1].begin : tokens_[end - 1].end;
    return trimmed(header_.substr(from, std::max(from, to) - from));
  }

 private:
  bool is(std::size_t i, Kind kind) const { return i < tokens_.size() && tokens_[i].kind == kind; }

  std::optional<UnitPlace> between(std::size_t begin, std::size_t end) const {
    std::optional<Unit> unit = parse_unit(std::span(tokens_).subspan(begin, end - begin));
    if (!unit || !is_sought(*unit, begin)) return std::nullopt;
    return UnitPlace{begin, end, std::move(*unit)};
  }

  bool is_sought(const Unit& unit, std::size_t begin) const {
    const bool bracketed = is(begin, Kind::kOpen);
    if (sought_ == Sought::kLight) return is_light(unit, bracketed);
    if (sought_ == Sought::kTime) return unit.is(kSecond);
    if (sought_ == Sought::kLength) return unit.is(kMetre);
    if (!unit.is(kVolt) && !unit.is(kAmpere)) return false;
    if (header_ == "UV") return false;
    if (bracketed || unit.terms[0].decade != 0) return true;
    // "V" alone is a name, "sweep A" has a sweep B beside it, and an "amp" amplifies.
    const std::string& word = tokens_[begin].text;
    if (unit.is(kVolt)) return begin > 0 || word != "v";
    return begin > 0 && (is(begin - 1, Kind::kPer) ||
                         is_one_of(tokens_[0].text, {"i", "im", "current", "photocurrent"}));
  }

  bool may_start_at(std::size_t begin) const {
    if (is(begin, Kind::kPer) || is(begin, Kind::kClose)) return false;
    const bool after_slash = begin > 0 && is(begin - 1, Kind::kPer);
    if (after_slash) {
      // "U/mV" is a name and its unit. "nA/mV" and "counts per uW" are one unit each.
      if (tokens_[begin - 1].text != "/") return false;
      if (begin > 1 && tokens_[begin - 2].text.size() > 1 && is_unit(tokens_[begin - 2].text))
        return false;
    }
    // "1e-3 (mV)" names a flash's strength.
    const std::size_t factor = is(begin, Kind::kTimes) ? begin + 1 : begin;
    if (!is(factor, Kind::kPowerOfTen)) return factor == begin;
    return !is(factor + 1, Kind::kOpen) && (after_slash || sought_ == Sought::kLight);
  }

  // The longest.
  std::optional<UnitPlace> ending_at(std::size_t end) const {
    for (const std::size_t begin : starts_) {
      if (begin >= end || !may_start_at(begin)) continue;
      if (std::optional<UnitPlace> place = between(begin, end)) return place;
    }
    return std::nullopt;
  }

  // "time_ms_from_flash" or "mV_sweep2", but not "Na_free" or "UV_flash".
  std::optional<UnitPlace> amid_name() const {
    for (const std::size_t i : starts_) {
      const std::string& word = tokens_[i].text;
      if (!is(i, Kind::kWord) || !may_start_at(i) || is(i + 1, Kind::kPer) ||
          is(i + 1, Kind::kExponent))
        continue;
      const std::string_view text = written(i, i + 1);
      const bool is_clear = sought_ == Sought::kResponse
                                ? word.size() == 2 &&
                                      (text.ends_with('V') || text.ends_with('A')) &&
                                      !std::isupper(static_cast<unsigned char>(text[0]))
                                : word.size() > 1 || (i == 1 && word == "s");
      if (std::optional<UnitPlace> place = is_clear ? between(i, i + 1) : std::nullopt)
        return place;
    }
    return std::nullopt;
  }

  std::string_view header_;
  const Tokens& tokens_;
  Sought sought_;
  std::vector<std::size_t> starts_;  // of what is not within brackets
  std::vector<std::pair<std::size_t, std::size_t>> brackets_;
};

// What is left of 10^12 when a program has dropped its sign or made it a dot: "1012" or "10.12".
bool ends_in_lost_power(std::span<const UnitToken> name) {
  if (name.empty() || (name.back().kind != Kind::kNumber && name.back().kind != Kind::kExponent)) {
    return false;
  }
  const UnitToken& last = name.back();
  if (name.size() > 1 && name[name.size() - 2].text == "10") return true;
  return !last.touches_last && last.text.starts_with("10") && last.value > 100;
}

bool qualifies(const Tokens& tokens, const UnitPlace& place) {
  // "M photons" may be millions of them.
  if (place.begin > 0 && tokens[place.begin].kind == Kind::kWord &&
      place.unit.terms[0].base == kPhoton &&
      is_one_of(tokens[place.begin - 1].text, {"k", "m", "g", "t"})) {
    return true;
  }
  if (tokens[place.begin].kind != Kind::kOpen &&
      ends_in_lost_power(std::span(tokens).first(place.begin))) {
    return true;
  }
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    if (i >= place.begin && i < place.end) continue;
    const UnitToken& token = tokens[i];
    const bool is_factor =
        token.kind == Kind::kPowerOfTen || (token.kind == Kind::kOther && is_numeral(token.text)) ||
        (token.kind == Kind::kNumber && i > 1 && tokens[i - 1].kind == Kind::kTimes);
    if (is_factor || (token.kind == Kind::kPer && i + 1 != place.begin) ||
        (token.kind == Kind::kExponent && i == place.end) ||
        is_one_of(token.text,
                  {"hundreds", "thousand", "thousands", "million", "millions", "billion",
                   "billions", "trillion", "trillions", "kilo", "mega", "giga", "tera"})) {
      return true;
    }
  }
  return false;
}

}  // namespace

Heading::Heading(std::string_view header, Sought sought) {
  Tokens tokens = unit_tokens(header);
  if (sought == Sought::kLight) log_base = take_log_base(header, tokens);
  const UnitSearch search(header, tokens, sought);
  std::optional<UnitPlace> place = header.size() > kMaxHeadingBytes ? std::nullopt : search.find();
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    const UnitToken& token = tokens[i];
    if (place && i >= place->begin && i < place->end) continue;
    if (token.kind == Kind::kWord || token.text == "x") {
      words.push_back(token.text);
    } else if (const std::size_t digit = token.text.find_first_of("0123456789");
               digit != token.text.npos) {
      words.push_back(token.text.substr(digit));
    }
  }
  written_unit = place ? search.written(place->begin, place->end) : search.last_bracket();
  if (!place) return;
  is_qualified = qualifies(tokens, *place);
  unit = std::move(place->unit);
}

bool Heading::has(std::initializer_list<std::string_view> any) const {
  return std::ranges::any_of(words, [&](const std::string& word) { return is_one_of(word, any); });
}

bool Heading::has_stem(std::initializer_list<std::string_view> any) const {
  return std::ranges::any_of(words, [&](const std::string& word) {
    return std::ranges::any_of(any, [&](std::string_view stem) { return word.starts_with(stem); });
  });
}

bool Heading::has_number() const { return std::ranges::any_of(words, is_numeral); }

std::vector<std::string> Heading::names() const {
  std::vector<std::string> names = words;
  std::erase_if(names, is_numeral);
  return names;
}

std::string unit_in_name(std::string_view name) {
  const Heading heading(name, Sought::kResponse);
  if (!heading.unit || heading.unit->decade != 0) return heading.written_unit;
  const std::string& symbol = heading.unit->terms[0].symbol;
  // A micro sign stays one.
  for (const std::string_view micro : {"\u00B5", "\u03BC"}) {
    if (heading.written_unit.starts_with(micro)) return std::string(micro) + symbol.substr(1);
  }
  return heading.written_unit.starts_with("\u039C") ? "\u00B5" + symbol.substr(1) : symbol;
}

}  // namespace photorig

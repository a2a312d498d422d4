#include "host/import/units.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <unordered_map>
#include <utility>

#include "protocols/text/cells.h"

namespace photorig {
namespace {

using Kind = UnitToken::Kind;
using enum BaseUnit;

constexpr double kAvogadro = 6.02214076e23;
constexpr std::size_t kMaxTerms = 8;
constexpr int kMaxPower = 3;
constexpr int kWidestBand = 100;

struct KnownUnit {
  std::string_view spellings;  // parted by spaces
  std::string_view symbol;
  BaseUnit base;
  std::string_view prefixes;
  double multiple = 1;
  int decade = 0;
};

constexpr KnownUnit kKnownUnits[] = {
    {"m meter meters metre metres", "m", kMetre, "numc"},
    {"micron microns", "um", kMetre, "", 1, -6},
    {"\u00E5 angstrom angstroms \u00E5ngstr\u00F6m", "\u00C5", kMetre, "", 1, -10},
    {"s sec secs second seconds sek sekunde sekunden seconde secondes", "s", kSecond, "num"},
    {"millis", "ms", kSecond, "", 1, -3},
    {"micros", "us", kSecond, "", 1, -6},
    {"min mins minute minutes", "min", kSecond, "", 60},
    {"h hr hrs hour hours", "h", kSecond, "", 3600},
    {"hz hertz", "Hz", kHertz, "k"},
    {"w watt watts", "W", kWatt, "fpnumk"},
    {"j joule joules", "J", kJoule, "fpnumk"},
    {"erg ergs", "erg", kJoule, "", 1, -7},
    {"ev", "eV", kElectronvolt, ""},
    {"photon photons photonen phot ph quanta quantum quanten q hv", "photons", kPhoton, ""},
    {"mol mols mole moles einstein einsteins", "mol", kMole, "fpnum"},
    {"ue", "umol", kMole, "", 1, -6},
    {"sr ster steradian steradians", "sr", kSteradian, ""},
    {"v volt volts", "V", kVolt, "fpnum"},
    {"a amp amps ampere amperes", "A", kAmpere, "fpnum"},
    {"count counts cts", "counts", kCount, ""}};

struct UnitPrefix {
  char symbol;
  std::string_view name;
  int decade;
};

constexpr UnitPrefix kPrefixes[] = {{'f', "femto", -15}, {'p', "pico", -12}, {'n', "nano", -9},
                                    {'u', "micro", -6},  {'u', "mikro", -6}, {'u', "mu", -6},
                                    {'u', "mc", -6},     {'m', "milli", -3}, {'c', "centi", -2},
                                    {'k', "kilo", 3}};

// A wide table has many thousands of headers to look up.
const KnownUnit* known_unit(std::string_view word) {
  static const auto by_spelling = [] {
    std::unordered_map<std::string_view, const KnownUnit*> all;
    for (const KnownUnit& known : kKnownUnits) {
      for (const std::string_view spelling : split_cells(known.spellings, ' '))
        all[spelling] = &known;
    }
    return all;
  }();
  const auto found = by_spelling.find(word);
  return found == by_spelling.end() ? nullptr : found->second;
}

std::optional<UnitTerm> prefixed_term(std::string_view word, const UnitPrefix* prefix) {
  const KnownUnit* known = known_unit(word);
  if (known == nullptr) return std::nullopt;
  UnitTerm term{known->base, std::string(known->symbol), known->multiple, known->decade};
  if (prefix == nullptr) return term;
  if (known->prefixes.find(prefix->symbol) == std::string_view::npos) return std::nullopt;
  term.symbol.insert(term.symbol.begin(), prefix->symbol);
  term.decade += prefix->decade;
  return term;
}

std::optional<UnitTerm> term_of(std::string_view word) {
  std::optional<UnitTerm> term = prefixed_term(word, nullptr);
  for (const UnitPrefix& prefix : kPrefixes) {
    if (!term && word.starts_with(prefix.name))
      term = prefixed_term(word.substr(prefix.name.size()), &prefix);
    if (!term && word.starts_with(prefix.symbol)) term = prefixed_term(word.substr(1), &prefix);
  }
  return term;
}

// What stands below the line in a unit of light, written without any sign between: the "cm" of
// "uWcm-2", or the "snm" that NumPy makes of "/s/nm".
std::vector<UnitTerm> run_of_divisors(std::string_view word) {
  constexpr std::string_view kDivisors[] = {"sr", "sec", "cm", "mm", "um", "nm", "s", "m"};
  std::vector<UnitTerm> terms;
  while (!word.empty()) {
    const std::string_view* next =
        std::ranges::find_if(kDivisors, [&](auto each) { return word.starts_with(each); });
    const std::optional<UnitTerm> term =
        next == std::end(kDivisors) ? std::nullopt : term_of(*next);
    if (!term) return {};
    terms.push_back(*term);
    word.remove_prefix(next->size());
  }
  return terms;
}

std::vector<UnitTerm> run_of_light(std::string_view word) {
  constexpr std::size_t kLongestAmount = 12;
  for (std::size_t length = std::min(word.size(), kLongestAmount); length > 0; --length) {
    const std::optional<UnitTerm> amount = term_of(word.substr(0, length));
    if (!amount || !amount->is_amount_of_light()) continue;
    std::vector<UnitTerm> terms = run_of_divisors(word.substr(length));
    if (terms.empty()) continue;
    terms.insert(terms.begin(), *amount);
    return terms;
  }
  return {};
}

class UnitParser {
 public:
  explicit UnitParser(std::span<const UnitToken> tokens) : tokens_(tokens) {}

  std::optional<Unit> parse() && {
    // By themselves these are names.
    for (const std::string_view name : {"erg", "ph", "q", "hv", "amp"}) {
      if (tokens_.size() == 1 && tokens_[0].text == name) return std::nullopt;
    }
    while (at_ < tokens_.size()) {
      if (!take() || unit_.terms.size() > kMaxTerms) return std::nullopt;
    }
    if (unit_.terms.empty() || awaits_term_) return std::nullopt;
    const UnitTerm& first = unit_.terms.front();
    // "photons x 1e12" can only mean that many. After any other unit, the factor may as well have
    // been applied to the values.
    if (first.base == kPhoton ? unit_.decade < 0 : has_late_factor_) return std::nullopt;
    // Names in programs have lost their signs, as in "uW_cm2_nm".
    if (!has_signs_ && first.is_amount_of_light()) {
      for (UnitTerm& term : std::span(unit_.terms).subspan(1)) term.power = -term.power;
    }
    return std::move(unit_);
  }

 private:
  const UnitToken* peek(Kind kind, std::size_t ahead = 0) const {
    const std::size_t at = at_ + ahead;
    return at < tokens_.size() && tokens_[at].kind == kind ? &tokens_[at] : nullptr;
  }

  bool is_of_light() const { return !unit_.terms.empty() && unit_.terms[0].is_amount_of_light(); }

  bool take() {
    const UnitToken& token = tokens_[at_++];
    switch (token.kind) {
      case Kind::kWord:
        return take_term(token.text, 1);
      case Kind::kNumber:
        if (token.value == 1 && unit_.terms.empty() && peek(Kind::kPer) != nullptr) return true;
        // A bandwidth, as in "per 5 nm".
        if (token.value < 1 || token.value > kWidestBand || !is_of_light() ||
            peek(Kind::kWord) == nullptr || !take_term(tokens_[at_++].text, token.value)) {
          return false;
        }
        return unit_.terms.back().base == kMetre && std::abs(unit_.terms.back().power) == 1;
      case Kind::kPowerOfTen:
        unit_.decade = token.value;
        has_late_factor_ = !unit_.terms.empty();
        return !awaits_term_ && !std::exchange(has_factor_, true);
      case Kind::kPer:
        below_ = has_signs_ = true;
        return !std::exchange(awaits_term_, true);
      case Kind::kTimes:
      case Kind::kOpen:
      case Kind::kClose:
        return true;
      case Kind::kExponent:
      case Kind::kOther:
        break;
    }
    return false;
  }

  // "micro watt", or the "N V" of a program that spells trial1_nV out.
  std::optional<UnitTerm> take_parted_term(const std::string& word) {
    const UnitToken* next = peek(Kind::kWord);
    const bool is_prefix = std::ranges::any_of(kPrefixes, [&](const UnitPrefix& prefix) {
      return word == prefix.name || (word.size() == 1 && word[0] == prefix.symbol);
    });
    if (!is_prefix || next == nullptr || (word == "m" && !unit_.terms.empty())) return std::nullopt;
    std::optional<UnitTerm> term = term_of(word + next->text);
    // "m s-1" is a speed, and "cone M s" no time.
    if (!term || (word == "m" && (term->base == kSecond || term->base == kMetre)))
      return std::nullopt;
    ++at_;
    return term;
  }

  std::optional<int> take_exponent(const UnitTerm& term, bool is_run) {
    const UnitToken* token = peek(Kind::kExponent);
    if (const UnitToken* number = peek(Kind::kNumber)) {
      // "m.2" is what R makes of "m^2" and of "m-2". In "s.2nm" the number is the next term's.
      const UnitToken* next = peek(Kind::kWord, 1);
      const bool could_be = number->value == 1 || (term.base == kMetre && number->value == 2);
      // "s1" and "V2" count sweeps.
      const bool is_raised = number->touches_last && (!unit_.terms.empty() || below_ || is_run ||
                                                      (term.base == kMetre && number->value > 1));
      if (is_raised || (is_of_light() && could_be && (next == nullptr || !next->touches_last))) {
        token = number;
      }
    }
    if (const UnitToken* word = peek(Kind::kWord); word != nullptr && word->text == "squared") {
      ++at_;
      return 2;
    }
    if (token == nullptr) return std::nullopt;
    ++at_;
    return token->value;
  }

  bool take_term(std::string word, int multiple) {
    bool square = false;
    if ((word == "sq" || word == "square") && peek(Kind::kWord) != nullptr) {
      square = true;
      word = tokens_[at_++].text;
    } else if (word.starts_with("sq")) {
      square = true;
      word.erase(0, 2);
    }
    std::optional<UnitTerm> term = take_parted_term(word);
    if (!term) term = term_of(word);
    std::vector<UnitTerm> terms = term            ? std::vector{*term}
                                  : is_of_light() ? run_of_divisors(word)
                                                  : run_of_light(word);
    if (terms.empty()) return false;
    UnitTerm& last = terms.back();
    // Of "cm²", R leaves "cm.".
    const bool lost_square = tokens_[at_ - 1].before_two_dots && is_of_light() &&
                             last.base == kMetre && last.decade > -9 &&
                             std::ranges::count(unit_.terms, kMetre, &UnitTerm::base) == 0;
    const std::optional<int> exponent = take_exponent(last, terms.size() > 1);
    last.power = exponent.value_or(square || lost_square ? 2 : 1);
    if (last.power == 0 || std::abs(last.power) > kMaxPower || (square && exponent)) return false;
    if (multiple != 1) last.symbol.insert(0, std::to_string(multiple));
    last.multiple *= multiple;
    has_signs_ = has_signs_ || last.power < 0;
    for (UnitTerm& each : terms) add(std::move(each));
    awaits_term_ = false;
    return true;
  }

  void add(UnitTerm term) {
    if (below_) term.power = -std::abs(term.power);
    // "umol photons" says one thing twice.
    if (unit_.terms.size() == 1 && term.power == 1 && unit_.terms[0].power == 1) {
      if (unit_.terms[0].base == kMole && term.base == kPhoton) return;
      if (unit_.terms[0].base == kPhoton && term.base == kMole) unit_.terms.clear();
    }
    unit_.terms.push_back(std::move(term));
  }

  std::span<const UnitToken> tokens_;
  std::size_t at_ = 0;
  Unit unit_;
  bool below_ = false;
  bool awaits_term_ = false;
  bool has_signs_ = false;
  bool has_factor_ = false;
  bool has_late_factor_ = false;
};

// In bases that do not depend on each other. Decades are counted apart, so that a millivolt is
// exactly 1000 microvolts.
struct ReducedUnit {
  explicit ReducedUnit(const Unit& unit) : decade(unit.decade) {
    const auto power_of = [&](BaseUnit base) -> int& {
      return powers.at(static_cast<std::size_t>(base));
    };
    for (const UnitTerm& term : unit.terms) {
      multiple *= std::pow(term.multiple * (term.base == kMole ? kAvogadro : 1), term.power);
      decade += term.decade * term.power;
      if (term.base == kWatt || term.base == kHertz) power_of(kSecond) -= term.power;
      if (term.base == kHertz) continue;
      power_of(term.base == kWatt   ? kJoule
               : term.base == kMole ? kPhoton
                                    : term.base) += term.power;
    }
  }

  std::array<int, static_cast<std::size_t>(kCount) + 1> powers{};
  double multiple = 1;
  int decade;
};

}  // namespace

bool UnitTerm::is_amount_of_light() const {
  return power == 1 && (base == kWatt || base == kJoule || base == kPhoton || base == kMole);
}

bool Unit::is(BaseUnit base) const {
  return terms.size() == 1 && terms[0].base == base && terms[0].power == 1;
}

std::optional<double> Unit::in(const Unit& other) const {
  const ReducedUnit from(*this);
  const ReducedUnit to(other);
  const double factor = from.multiple / to.multiple * std::pow(10.0, from.decade - to.decade);
  if (from.powers != to.powers || !std::isnormal(factor)) return std::nullopt;
  return factor;
}

std::optional<Unit> parse_unit(std::span<const UnitToken> tokens) {
  return UnitParser(tokens).parse();
}

std::optional<Unit> parse_unit(std::string_view text) {
  if (text.size() > kMaxHeadingBytes) return std::nullopt;
  const std::vector<UnitToken> tokens = unit_tokens(text);
  return parse_unit(std::span<const UnitToken>(tokens));
}

bool is_unit(std::string_view text) { return parse_unit(text).has_value(); }

std::optional<double> conversion_factor(std::string_view from, std::string_view to) {
  const std::optional<Unit> first = parse_unit(from);
  const std::optional<Unit> second = parse_unit(to);
  return first && second ? first->in(*second) : std::nullopt;
}

}  // namespace photorig

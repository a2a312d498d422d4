// The one parser of units. It understands a unit wholly, or not at all.
//
// UDUNITS is not used because it reads SI strictly, where headers are written loosely. To it "MV"
// is a megavolt, "W/m2 nm" has the nanometre above the line, and a steradian may be dropped.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "host/import/unit_tokens.h"

namespace photorig {

enum class BaseUnit : std::uint8_t {
  kMetre,
  kSecond,
  kHertz,
  kWatt,
  kJoule,
  kElectronvolt,
  kPhoton,
  kMole,  // of photons
  kSteradian,
  kVolt,
  kAmpere,
  kCount
};

// The "cm-2" of "uW cm-2 nm-1".
struct UnitTerm {
  BaseUnit base = BaseUnit::kCount;
  std::string symbol;  // as we write it: "cm", "uW", or "5nm" for a bandwidth
  // Without its power, it is multiple * 10^decade of its base.
  double multiple = 1;
  int decade = 0;
  int power = 1;

  bool is_amount_of_light() const;
};

struct Unit {
  std::vector<UnitTerm> terms;  // at least one
  int decade = 0;               // of a factor such as 10^12

  // A single term, to the power of 1.
  bool is(BaseUnit base) const;
  // How many of `other` one of this is. None if they measure different things.
  std::optional<double> in(const Unit& other) const;
};

// Letter case does not count, so "MV" is a millivolt: no amplifier or lamp gives mega. All that
// follows a "/" or "per" is below the line.
std::optional<Unit> parse_unit(std::string_view text);
std::optional<Unit> parse_unit(std::span<const UnitToken> tokens);

bool is_unit(std::string_view text);
// What a value in `from` is multiplied by to be in `to`. None unless both are units of one kind.
std::optional<double> conversion_factor(std::string_view from, std::string_view to);

// The unit of a response that a header or a variable's name gives, as in "trial1_nV", "U/mV" and
// "Trial..NV.". Text in brackets that is no voltage or current stays as it is. Empty if none.
std::string unit_in_name(std::string_view name);

}  // namespace photorig

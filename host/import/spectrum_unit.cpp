#include "host/import/spectrum_unit.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "host/import/heading.h"

namespace photorig {
namespace {

using enum BaseUnit;

Quantity quantity_of(const UnitTerm& amount) {
  return amount.base == kPhoton || amount.base == kMole ? Quantity::kQuanta : Quantity::kEnergy;
}

// Amount, time, solid angle, area and bandwidth, in that order.
std::string text_of(const Unit& unit) {
  std::vector<UnitTerm> divisors(unit.terms.begin() + 1, unit.terms.end());
  std::ranges::stable_sort(divisors, {}, [](const UnitTerm& term) {
    return term.base == kSecond ? 0 : term.base != kMetre ? 1 : term.power < -1 ? 2 : 3;
  });
  std::string text = unit.decade == 0 ? "" : fmt::format("1e{} ", unit.decade);
  text += unit.terms[0].symbol;
  for (const UnitTerm& term : divisors) {
    text += fmt::format("/{}{}", term.symbol, term.power == -1 ? "" : std::to_string(-term.power));
  }
  return text;
}

// A spectrum for each unit of frequency, energy or wavenumber has another shape than one a nm.
bool is_other_bandwidth(const UnitTerm& term) {
  return term.base == kHertz || term.base == kElectronvolt ||
         (term.symbol == "cm" && term.power == -1);
}

SpectrumUnit of_light(Unit unit, bool is_qualified) {
  SpectrumUnit light{quantity_of(unit.terms[0]), text_of(unit)};
  std::vector<int> lengths;
  for (const UnitTerm& term : unit.terms) {
    if (term.base == kMetre) lengths.push_back(term.power);
  }
  std::ranges::sort(lengths);
  const bool has_area = !lengths.empty() && lengths[0] < -1;
  if (has_area && std::ranges::any_of(unit.terms, is_other_bandwidth)) {
    return {.text = light.text,
            .doubt = light.text + " is not for a band of wavelengths, so no photons are given"};
  }
  if (is_qualified) {
    light.doubt = fmt::format(
        "the header qualifies {} in a way that is not understood, so no absolute value is given",
        light.text);
    return light;
  }
  const bool lacks_bandwidth = lengths == std::vector{-2};
  if (lacks_bandwidth) unit.terms.push_back({kMetre, "nm", 1, -9, -1});
  const std::optional<Unit> ours =
      parse_unit(light.quantity == Quantity::kEnergy ? "W/cm2/nm" : "photons/s/cm2/nm");
  if (has_area && ours) light.size = unit.in(*ours);
  if (!light.size) {
    const bool is_radiance = std::ranges::count(unit.terms, kSteradian, &UnitTerm::base) > 0;
    light.doubt = fmt::format("{} is {}, so it gives no photons per cm2, s and nm", light.text,
                              is_radiance ? "for each steradian" : "no rate for an area");
  } else if (lacks_bandwidth) {
    light.doubt = fmt::format("{} names no bandwidth, and is taken to be for each nm", light.text);
    light.text = text_of(unit);
  }
  return light;
}

// As far as single words tell.
SpectrumUnit by_words(const Heading& heading, std::string_view header) {
  if (heading.has_stem({"transmi", "reflect", "absorb"})) {
    return {Quantity::kRatio, heading.has({"%"}) ? "%" : ""};
  }
  std::optional<Quantity> quantity;
  const bool is_divided = header.find('/') != header.npos || heading.has({"m", "cm"});
  for (const std::string& word : heading.words) {
    const std::optional<Unit> unit = parse_unit(word);
    if (!unit || quantity || (word.size() < 2 && !is_divided)) continue;
    if (unit->is(kWatt) || unit->is(kMole)) quantity = quantity_of(unit->terms[0]);
  }
  const bool has_amount = quantity.has_value();
  if (!quantity && heading.has_stem({"photon", "quant", "qntm"}) && !heading.has({"quantity"})) {
    quantity = Quantity::kQuanta;
  }
  const bool is_counted = heading.has_stem({"count", "raw", "scope"});
  if (!quantity && heading.has_stem({"energy", "irrad", "radian", "power"}))
    quantity = Quantity::kEnergy;
  if (!quantity) return is_counted ? SpectrumUnit{Quantity::kCounts, "counts"} : SpectrumUnit{};
  SpectrumUnit unit{*quantity};
  if (has_amount || is_divided) {
    unit.doubt = fmt::format(
        "the unit in \"{:.80}\" is not wholly understood, so no absolute value is given", header);
  }
  // A calibration's counts a watt, a spectrum against frequency, or one weighted for the human eye.
  if ((is_counted && has_amount) ||
      heading.has({"hz", "thz", "ev", "wavenumber", "lx", "lux", "cd", "lm"})) {
    unit.quantity = Quantity::kUnknown;
  }
  return unit;
}

std::string_view log_name(double base) {
  return base == 10 ? "log" : base == 2 ? "log2" : base == std::numbers::e ? "ln" : "dB";
}

}  // namespace

std::string_view quantity_name(Quantity quantity) {
  constexpr std::array kNames = {"unknown", "energy", "quanta", "counts", "ratio"};
  return kNames.at(static_cast<std::size_t>(quantity));
}

SpectrumUnit spectrum_unit_in(std::string_view header) {
  Heading heading(header, Sought::kLight);
  if (heading.unit && !heading.unit->terms[0].is_amount_of_light()) {
    // "Photon flux (s-1 m-2 nm-1)" leaves out what is counted.
    if (heading.has({"photon", "photons", "quanta", "quantum"}) &&
        std::ranges::none_of(heading.words,
                             [](const std::string& word) { return word.ends_with("mol"); })) {
      heading.unit->terms.insert(heading.unit->terms.begin(), {kPhoton, "photons"});
    } else {
      heading.unit.reset();
    }
  }
  if (heading.log_base && std::isnan(*heading.log_base)) {
    return {.doubt = fmt::format("\"{:.80}\" does not make clear whether the values are "
                                 "logarithms, so no photons are given",
                                 header)};
  }
  const bool is_relative = heading.has({"rel", "relative", "norm", "normalised", "normalized",
                                        "arb", "arbitrary", "au", "sr", "steradian"});
  SpectrumUnit unit = heading.unit ? of_light(*heading.unit, heading.is_qualified || is_relative)
                                   : by_words(heading, header);
  unit.log_base = heading.log_base;
  if (unit.log_base) {
    unit.text =
        fmt::format("{}{}{}", log_name(*unit.log_base), unit.text.empty() ? "" : " ", unit.text);
  }
  return unit;
}

}  // namespace photorig
